"""The quick search, and the look-up table behind it."""

import itertools
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tascore
from tascore.audio.source import as_source
from tascore.features._planes import to_planes
from tascore.judge.clip import Clip
from tascore.judge.query import Query
from tascore.search import histograms, lookup, scan
from tascore.search._lookup import ClipKeys
from tascore.storage._table import build_table
from tascore.support._pages import Pages

from .. import naive
from ..benchmarks import conditions
from ..sounds import RATE, at, between_programme, join, near, programme, spot, starts

KEY_FRAMES = np.arange(18) % 3 * 2
KEY_BANDS = 8 + np.arange(18)
seeds = st.integers(0, 2**32)


def key_at(bits, frame, steps_per_frame=1):
    return int(bits[frame + steps_per_frame * KEY_FRAMES, KEY_BANDS] @ (1 << np.arange(18)))


def filed_frames(loudness, edges):
    every_fifth = (range(first, stop - 7, 5) for first, stop in itertools.pairwise(edges))
    return [frame for frame in itertools.chain(*every_fifth) if loudness[frame]]


def table_of(words, loudness, edges):
    return build_table(words, loudness, np.array(list(itertools.pairwise(edges))))


def random_values(rng, n_steps):
    """Neighbouring steps are alike, as a clip's are."""
    smooth = np.apply_along_axis(np.convolve, 0, rng.normal(size=(n_steps + 3, 32)), np.ones(4) / 2, "valid")
    return np.ascontiguousarray(127 * np.tanh(smooth), np.int16)


@settings(max_examples=30)
@given(seeds, st.integers(1, 3000))
def test_the_table_files_every_fifth_frame_under_its_key(seed, n_frames):
    rng = np.random.default_rng(seed)
    words = rng.integers(2**32, size=n_frames, dtype=np.uint32)
    loudness = rng.choice([0, 60, 61], n_frames).astype(np.uint8)
    edges = [0, *sorted(rng.integers(n_frames, size=2)), n_frames]
    buckets, entries = table_of(words, loudness, edges)

    keys_per_bucket = 2**18 // (len(buckets) - 1)
    holders = np.repeat(np.arange(len(buckets) - 1), np.diff(buckets[:, 0]))
    frames, rests = np.divmod(entries[:, 1], keys_per_bucket)
    bits = naive.bits_of(words)
    expected = [(frame, key_at(bits, frame), words[frame + 7]) for frame in filed_frames(loudness, edges)]
    assert sorted(zip(frames, holders * keys_per_bucket + rests, entries[:, 0], strict=True)) == expected


def test_a_clips_keys_are_its_likeliest():
    values = random_values(np.random.default_rng(0), 75)
    keys = ClipKeys(values, 100.0, 40)
    flips = naive.bits_of(np.arange(2**18))[:, :18]
    promised = []
    for remainder in range(20):
        chances = {}
        for step in range(remainder, len(values) - 28, 20):
            if np.count_nonzero(abs(values[step + 28]) >= 56) >= 8:
                odds = 2.5 * np.arctanh(abs(values[step + 4 * KEY_FRAMES, KEY_BANDS]) / 127.5)
                chances[step] = np.exp(-np.log1p(np.exp(-odds)).sum() - flips @ odds)
        tried = {(step, key) for step, key in keys.chosen if step % 20 == remainder}
        ours = [chances[step][key ^ key_at(values > 0, step, 4)] for step, key in tried]
        assert sorted(ours) == pytest.approx(np.sort(np.concatenate(list(chances.values())))[-40:], rel=1e-4)
        promised.append(sum(ours))
    assert keys.expected_hits == pytest.approx(min(promised), rel=1e-4)


def looked_up(values, chosen, bits, loudness, edges):
    """What ``ClipKeys.find`` gives, but for its stopping early."""
    signs, is_strong, by_key, found = values > 0, abs(values) >= 56, {}, set()
    for frame in filed_frames(loudness, edges):
        by_key.setdefault(key_at(bits, frame), []).append(frame)
    for step, key in chosen:
        for frame in by_key.get(key, []):
            if (bits[frame + 7] != signs[step + 28])[is_strong[step + 28]].mean() > 0.2:
                continue
            position, recording = frame - step // 4, np.searchsorted(edges, frame, "right")
            earliest = max(0, edges[recording - 1] - position)
            latest = min(len(values) // 4, edges[recording] - position)
            first = max(earliest, min(step // 4 - 24, latest - 56))
            frames = np.arange(first, min(first + 56, latest))
            steps = 4 * frames + step % 4
            agreement = (bits[position + frames] == signs[steps])[is_strong[steps]].mean()
            if agreement > 0.75 and (position, recording) not in found:
                found.add((position, recording))
                yield [position, frames[0], frames[-1] + 1]


@settings(max_examples=20)
@given(seeds, st.integers(60, 500))
def test_the_look_up_equals_its_twin(instruction_set, seed, n_steps):
    rng = np.random.default_rng(seed)
    values, bits = random_values(rng, n_steps), rng.integers(2, size=(3000, 32))
    for start in (-5, 700, 1500, 2990 - n_steps // 8):
        copy = (values + rng.normal(0, 25, values.shape) > 0)[rng.integers(4) :: 4][max(-start, 0) : 3000 - start]
        bits[max(start, 0) :][: len(copy)] = copy
    words = np.packbits(bits, axis=1, bitorder="little").view("<u4")[:, 0].copy()
    loudness, edges = np.full(3000, 60, np.uint8), np.array([0, 700 + n_steps // 8, 3000])
    keys = ClipKeys(values, 3.0, 100)
    found = keys.find(*table_of(words, loudness, edges), to_planes(words), edges, np.array([[0, 3000]]), Pages())
    assert found.tolist() == list(looked_up(values, keys.chosen, bits, loudness, edges)) != []


@pytest.fixture
def look_up_alone(monkeypatch):
    monkeypatch.setattr(histograms, "tasks", lambda *_: [])
    monkeypatch.setattr(scan.Scanner, "_tasks", lambda *_: [])


@pytest.mark.parametrize("seconds", [15, 5])
def test_the_look_up_alone_finds_a_radio_airing_however_it_falls_on_the_frames(search, look_up_alone, seconds):
    clip = spot()[: at(seconds)]
    parts = [join(programme(turn % 3)[: at(2.01)], clip) for turn in range(20)]
    tape = conditions.radio(join(*parts), np.random.default_rng(0), RATE)
    expected = [2.01 + turn * (2.01 + seconds) for turn in range(20)]
    assert starts(search(clip, tape, quick=True)) == near(*expected)


def test_a_clip_that_is_mostly_hiss_tries_more_keys():
    def n_keys(samples):
        return lookup.keys_for(Query(Clip(as_source(samples, RATE, "clip"), tascore.Config()))).n_keys

    assert n_keys(np.random.default_rng(0).normal(0, 0.1, at(15))) == 20 * lookup.MOST_KEYS > 2 * n_keys(spot())


def beep():
    return join(*(np.sin(pitch * np.arange(at(0.3))) for pitch in (0.3, 0.4, 0.35, 0.5))).astype(np.float32) / 10


@pytest.mark.parametrize("clip", [spot()[at(3) : at(3.6)], beep()], ids=["short", "tones"])
def test_a_clip_whose_keys_promise_little_is_scanned_for(search, clip):
    tape = join(*(join(programme(turn)[: at(3.01)], clip) for turn in range(8)))
    matches = search(clip, tape, quick=True)
    assert len(matches) == 8
    assert matches == search(clip, tape)


@pytest.mark.parametrize("one_pack", [False, True])
@pytest.mark.parametrize(("seconds", "cuts"), [(8, [24.02]), (2, [21.01]), (8, np.arange(15, 35, 1.013))])
def test_a_quick_search_finds_an_airing_across_joins(tmp_path, seconds, cuts, one_pack):
    clip = spot()[: at(seconds)]
    tape = join(np.tile(programme(7), 0 if one_pack else 10), between_programme(clip))
    lead = 0 if one_pack else 200
    edges = [0, *(at(lead + cut) for cut in cuts), len(tape)]
    index = tascore.Index.create(tmp_path / "a.tas")
    for first, stop in itertools.pairwise(edges):
        began = datetime(2026, 3, 2) + timedelta(seconds=first / RATE)
        index.add(tape[first:stop], sample_rate=RATE, name=str(first), start_time=began, labels={"station": "A"})
    (match,) = index.search(clip, sample_rate=RATE, quick=True)
    assert (match.start_time - datetime(2026, 3, 2)).total_seconds() == pytest.approx(lead + 20, abs=0.05)
    assert match.kind == "whole"


def test_a_quick_search_keeps_to_the_chosen_recordings_and_leaves_out_the_removed(indexed, look_up_alone):
    index = indexed({name: between_programme(spot()) for name in "abc"} | {"long": np.tile(programme(), 30)})
    index.remove("b")
    assert [match.recording for match in index.search(spot(), sample_rate=RATE, quick=True)] == ["a", "c"]
    assert [match.recording for match in index.search(spot(), sample_rate=RATE, quick=True, recordings="c")] == ["c"]


def test_a_quick_search_follows_a_change_of_speed(search, look_up_alone):
    faster = np.interp(np.arange(0, at(15), 1.025), np.arange(at(15)), spot()).astype(np.float32)
    assert starts(search(spot(), between_programme(faster), quick=True, max_speed_change=0.03)) == near(
        20, tolerance=0.1
    )


@pytest.mark.parametrize("name", ["buckets", "entries"])
@pytest.mark.parametrize("damage", [np.zeros_like, np.invert, lambda part: np.roll(part, 8)])
def test_a_damaged_table_is_an_error_and_never_a_miss(indexed, name, damage):
    index = indexed(between_programme(spot()))
    (pack,) = index._store.snapshot().packs
    table = pack.arrays[name].tobytes()
    path = index.path / pack.file.name
    with path.open("r+b") as file:
        file.seek(path.read_bytes().index(table))
        file.write(damage(np.frombuffer(table, np.uint8)).tobytes())
    opened = tascore.Index.open(index.path)
    # Other arrays share the table's pages, and the check of those must not be what catches the damage.
    for checked in opened._store.snapshot().packs:
        checked.pages.trust_all()
    with pytest.raises(tascore.IndexFormatError, match="damaged"):
        opened.search(spot(), sample_rate=RATE, quick=True)
    with pytest.raises(tascore.IndexFormatError, match="damaged"):
        index.verify()
