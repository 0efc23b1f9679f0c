"""Narrowing a search, and results that say what was searched."""

import csv
import pickle
from pathlib import Path

import pytest

import tascore
from tascore.results.matches import searched, searched_clips, settings_of

from .. import sounds
from .logger import PATTERN, SPOT, every, log, names, noise, tape, write


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stations")
    index = tascore.Index.open(folder / "a.tas", create=True)
    for name, labels in (("nhk", {"station": "NHK", "score": "=1"}), ("nhk2", {"station": "ETV", 'a,"b': "c"})):
        index.add(log(folder / name, tape(), every(35)), time_pattern=PATTERN, labels=labels)
    write(folder / "spots/soap.wav", sounds.spot())
    write(folder / "spots/tea.wav", sounds.spot(9))
    return index


@pytest.fixture
def two(shared, monkeypatch):
    """Two stations of two files, each of which holds spots/soap.wav once."""
    monkeypatch.chdir(shared.path.parent)
    return shared


@pytest.mark.parametrize(
    ("choice", "n_matches", "n_recordings"),
    [
        ({"labels": {"station": "NHK"}}, 2, 2),
        ({"labels": {"station": ["NHK", "ETV"]}}, 4, 4),
        ({"labels": {}}, 4, 4),
        ({"recordings": "nhk"}, 2, 2),
        ({"recordings": iter(["nhk2/", "nhk/20260302_180000.wav"])}, 3, 3),
        ({"start": "2026-03-02 18:00:40"}, 2, 2),
        ({"start": "0:11"}, 0, 4),
        ({"labels": {"station": "ETV"}, "end": "2026-03-02 18:00:35"}, 1, 1),
    ],
)
def test_a_search_covers_what_was_chosen_and_remembers_it(two, choice, n_matches, n_recordings):
    matches = two.search_many(SPOT, **choice)
    assert (len(matches), len(matches.recordings)) == (n_matches, n_recordings)


@pytest.mark.parametrize(
    ("choice", "words"),
    [
        ({"labels": {"station": "nhk"}}, "station=nhk; there is station=ETV, station=NHK"),
        ({"labels": {"<b>": "x"}}, "No recording to search has the labels <b>=x"),
        ({"recordings": []}, "list of recordings"),
        ({"start": "2026-03-02", "end": "2026-03-02"}, "range is empty"),
        ({"clips": []}, "list of clips"),
        ({"start": "09:40:00"}, "the longest lasts 0:00:35.00. A time with no date is a distance"),
        ({"end": "2025-01-01"}, "between 2026-03-02 18:00:00 and 2026-03-02 18:01:10"),
    ],
)
def test_a_choice_of_nothing_is_empty_and_says_why(two, choice, words):
    matches = two.search_many(**{"clips": SPOT, **choice})
    assert matches == []
    assert words in repr(pickle.loads(pickle.dumps(matches)).deduplicate().filter(kind="whole")[:5])
    assert "<b>" not in matches._repr_html_()


def test_an_empty_index_says_so(archive):
    assert "holds no recordings" in repr(archive.search_many(SPOT))


@pytest.mark.parametrize(
    ("values", "count"),
    [
        *(({"clip": clip}, 4) for clip in ("soap.wav", "soap", "./spots/soap.wav", "spots", "so*", ["soap.wav", "x"])),
        ({"recording": "nhk"}, 2),
        ({"recording": ["nhk/20260302_180000.wav", Path("nhk2/20260302_180000.wav")]}, 2),
        ({"labels": {"station": "NHK"}}, 2),
        ({"station": {"NHK", "BBC"}}, 2),
        ({"kind": ("whole", "part")}, 4),
    ],
)
def test_a_filter_takes_what_was_meant(two, values, count):
    assert len(two.search_many("spots").filter(**values)) == count


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"clip": "oap.wav"}, "No clip is called 'oap.wav'"),
        ({"clip": []}, "list for clip is empty"),
        ({"clip": 7}, "No clip is called 7"),
        ({"clip": "tea.wav"}, "kept none of 4"),
        ({"recording": "20260302_180000.wav"}, "could be any of"),
        ({"kind": "hole"}, "there is whole"),
        ({"station": "BBC"}, "station=NHK"),
        ({"labels": "NHK"}, "station=NHK"),
    ],
)
def test_a_filter_that_keeps_nothing_says_why(two, values, words):
    assert words in repr(two.search_many("spots").filter(**values))


def test_what_was_searched_survives_and_no_second_is_listed_twice(two):
    first = two.search_many("spots", recordings="nhk", end=20)
    both = first[:1] + two.search_many("spots/soap.wav", recordings="nhk", start=10, thorough=True).deduplicate()
    both = pickle.loads(pickle.dumps(sum([both, first])))
    soap, tea = searched_clips(both)
    assert [part[1:4] for part in searched(both)] == [(0, 20, (tea,)), (0, 35, (soap,))] * 2
    assert both.recordings == [recording for recording in two.recordings if recording.station == "NHK"]
    assert (settings_of(both)["index"], settings_of(both)["thorough"]) == (str(two.path), (False, True))
    assert dict(both.filter(clip="tea").summary()) == {tea: (0, 0)}
    mixed = both.filter(clip="tea") + two.search("spots/soap.wav", recordings="nhk2")
    assert {(part.recording.station, part.clips) for part in searched(mixed) if part.clips} == {
        ("NHK", (tea,)),
        ("ETV", (soap,)),
    }


@pytest.mark.parametrize(("clip", "count"), [("spots/soap.wav", 4), ("spots/tea.wav", 0)])
def test_labels_become_columns_even_if_nothing_aired(two, clip, count):
    matches, columns = two.search(clip), ['a,"b', "label_score", "station"]
    frame, reader = (
        matches.to_pandas(expand_labels=True),
        csv.DictReader(matches.to_csv(expand_labels=True).splitlines()),
    )
    # A field that is newer than the labels' columns follows them, so that none of those has moved.
    *fields, newest = matches.to_pandas().columns
    assert list(frame.columns) == reader.fieldnames == [*fields, *columns, newest]
    assert frame["station"].tolist() == ["NHK", "NHK", "ETV", "ETV"][:count]
    assert [row["label_score"] for row in reader] == ["'=1", "'=1", "", ""][:count]


def test_removing_a_folder_removes_what_is_under_it_even_if_it_is_gone(archive):
    paths = [write(name, noise(number)) for number, name in enumerate(["a/1.wav", "a/b/2.wav", "ab/3.wav"])]
    archive.add(paths)
    Path("a").rename("gone")
    archive.remove("a")
    assert names(archive) == ["ab/3.wav"]
    with pytest.raises(KeyError, match=r"It has .*3\.wav"):
        archive.remove("3.wav")


def test_open_creates_only_when_asked_and_never_over_something_else(archive):
    archive.add(write("sounds/a.wav", noise(1)))
    assert len(tascore.Index.open("a.tas", create=True).recordings) == 1
    with pytest.raises(FileNotFoundError):
        tascore.Index.open("b.tas")
    with pytest.raises(tascore.IndexFormatError):
        tascore.Index.open("sounds", create=True)
    assert [path.name for path in Path("sounds").iterdir()] == ["a.wav"]
