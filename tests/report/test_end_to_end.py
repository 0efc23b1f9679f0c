"""From a logger's files to findings."""

import numpy as np
import pandas
import pytest
import soundfile

import tascore
from tascore import report

from .. import sounds
from ..benchmarks import audit as benchmark
from ..benchmarks import station
from ..sounds import near
from .made import rows

COLA, SOAP = sounds.spot(0, 10), sounds.spot(1, 10)


@pytest.fixture
def logger(tmp_path):
    """Half-minute files. Cola airs at 10 s, across a join at 25 s, and cut short at 70 s; soap follows it at 35 s."""
    on_air = sounds.join(
        *(sounds.programme(1, 10), COLA, sounds.programme(2, 5), COLA, SOAP, sounds.programme(3, 25)),
        *(COLA[: sounds.at(7)], sounds.programme(4, 13)),
    )
    (tmp_path / "nhk").mkdir()
    for number, time in enumerate(("175930", "180000", "180030")):
        part = on_air[sounds.at(30 * number) : sounds.at(30 * number + 30)]
        soundfile.write(tmp_path / "nhk" / f"20260323_{time}.wav", part, sounds.RATE)
    return tmp_path / "nhk"


def search(logger, cola=COLA, **options):
    index = tascore.Index.create(logger.with_name("tv.tas"))
    index.add(logger, labels={"station": "NHK"}, **options)
    return index.search_many({"cola": cola, "soap": SOAP}, sample_rate=sounds.RATE)


@pytest.mark.parametrize("loose_ends", [0, 2])
def test_a_loggers_files_give_the_true_tally_and_audit(logger, loose_ends):
    other_audio = sounds.speech(7, 4)
    cola = sounds.join(other_audio[: sounds.at(loose_ends)], COLA, other_audio[sounds.at(4 - loose_ends) :])
    matches = search(logger, cola, time_pattern="%Y%m%d_%H%M%S", timezone="Asia/Tokyo")
    table = report.tally(matches, by=["clip", "hour"])
    assert rows(table, "clip", "hour", "airings") == [
        ("cola", 17, 2),
        ("cola", 18, 1),
        ("soap", 17, 0),
        ("soap", 18, 1),
    ]
    assert list(table.hours * 3600) == near(30, 60, 30, 60)
    times = ["17:59:40", "17:59:50", "18:00:40", "18:00:50", "18:30:00"]
    audit = report.audit(matches, pandas.DataFrame({"spot": "cola", "date": "23.03.2026", "time": times}), tolerance=9)
    assert list(audit.verdict) == ["aired", "aired", "cut short", "missed", "not recorded", "unbooked"]
    assert list(audit.offset[:3]) == near(0, 5, 0, tolerance=0.5)


def test_consecutive_files_with_no_clock_give_the_true_breaks(logger):
    table = report.breaks(search(logger, consecutive=True), max_gap=10)
    assert list(table.spots) == [("cola", "cola", "soap"), ("cola",)]
    assert list(table.length) == near(35, 7, tolerance=0.5)


def test_names_that_give_only_the_day_are_warned_of_and_lose_no_airing(tmp_path):
    for part in "ab":
        on_air = sounds.join(sounds.programme(ord(part), 10), COLA, sounds.programme(ord(part) + 9, 10))
        soundfile.write(tmp_path / f"20260323_{part}.wav", on_air, sounds.RATE)
    index = tascore.Index.create(tmp_path / "tv.tas")
    with pytest.warns(tascore.AudioWarning, match="added as consecutive"):
        index.add(sorted(tmp_path.glob("*.wav")), time_pattern="%Y%m%d", labels={"station": "NHK"})
    assert list(report.tally(index.search(COLA, sample_rate=sounds.RATE)).airings) == [2]


def test_an_airing_across_files_that_were_not_joined_is_warned_of(logger):
    with pytest.warns(UserWarning, match="Part of cola ends one recording"):
        report.tally(search(logger))


def test_a_clip_that_is_there_twice_is_warned_of(logger):
    with pytest.warns(UserWarning, match=r"soap \(as cola\)"):
        assert list(report.tally(search(logger, SOAP, consecutive=True)).airings) == [1, 0]


def test_a_known_clip_that_never_aired_has_a_zero_in_discoverys_tally(logger):
    index = tascore.Index.create(logger.with_name("tv.tas"))
    index.add(logger, consecutive=True)
    repeats = index.discover(known={"cola": COLA, "tea": sounds.spot(5, 10)}, sample_rate=sounds.RATE)
    assert rows(report.tally(repeats.matches), "clip", "airings") == [("cola", 3), ("tea", 0)]


@pytest.mark.parametrize("seconds", [0.7, 2])
def test_a_real_crossfade_is_no_cut_but_a_wrong_marker_is(seconds):
    def fading(parts):
        tape, ramp = parts[0], np.linspace(0, 1, sounds.at(seconds))
        for part in parts[1:]:
            both = tape[-len(ramp) :] * ramp[::-1] + part[: len(ramp)] * ramp
            tape = np.concatenate([tape[: -len(ramp)], both, part[len(ramp) :]])
        return tape

    spots = {name: tascore.demo.sound("commercial", 20, seed=seed) for seed, name in enumerate(("whole", "stopped"))}
    music = [tascore.demo.sound("music", 10, seed=seed) for seed in range(10, 13)]
    tape = fading([music[0], spots["whole"], music[1], spots["stopped"][: sounds.at(12)], music[2]])
    matches = tascore.find(spots, tape, sample_rate=sounds.RATE)
    assert rows(report.airings(matches), "clip", "cut_short") == [("whole", False), ("stopped", True)]


def test_every_verdict_on_a_stations_adverts_agrees_with_its_playout_log(tmp_path):
    stations = station.build_small(tmp_path / "stations")
    matches = stations.index(tmp_path / "both.tas").search_many(stations.masters(), thorough=True)
    for layout in benchmark.LAYOUTS.values():
        schedule = layout(stations.log, np.random.default_rng(0))
        assert sum(deserved["aired"] for _, deserved in schedule.lines) > 30
        assert benchmark.disagreements(matches, schedule, tmp_path) == []
