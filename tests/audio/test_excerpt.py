"""An excerpt is what reading from the start would give, but it gets there by seeking."""

import io
import os

import numpy as np
import pytest
import soundfile

import tascore
from tascore.audio import source
from tascore.audio.excerpt import Placed, read_excerpt, read_joined
from tascore.audio.formats import runs
from tascore.audio.source import as_source

from ..sounds import RATE, at
from .media import KINDS, TAPE, coded, encode, place, without


def with_stamps(format, codec, stamps):
    encode(buffer := io.BytesIO(), TAPE, format, codec, 16_000, stamps=stamps)
    return buffer.getvalue()


def with_libsndfile(format, **options):
    with soundfile.SoundFile(buffer := io.BytesIO(), "w", RATE, 1, format=format, **options) as sound:
        for second in range(60):
            sound.write(TAPE[at(second) : at(second + 1)])
    return buffer.getvalue()


def joined(kind, *clocks):
    return b"".join(coded(kind, 10 * n, 10 * n + 10, clock=start) for n, start in enumerate(clocks or [0] * 6))


def zeroed(content):
    return content[:100_000] + bytes(9000) + content[109_000:]


RECORDINGS = {
    **{kind: lambda kind=kind: coded(kind, 0, 60) for kind in KINDS},
    **{f"joined {kind}": lambda kind=kind: joined(kind) for kind in ("wav", "mp3", "aac", "opus", "ts", "ts aac")},
    "vorbis": lambda: with_libsndfile("OGG"),
    "variable mp3": lambda: with_libsndfile("MP3", bitrate_mode="VARIABLE"),
    "mp3 with no header": lambda: coded("mp3", 0, 60, write_xing=0),
    "damaged mp3": lambda: zeroed(coded("mp3", 0, 60)),
    "damaged flac": lambda: zeroed(coded("flac", 0, 60)),
    "wav of unknown length": lambda: coded("wav", 0, 60)[:74] + b"\xff" * 4 + coded("wav", 0, 60)[78:],
    "lossy ts": lambda: without(coded("ts aac", 0, 60), 0.1, 0.2),
    "spliced ts": lambda: joined("ts", 100, 110, 700, 130, 20, 150),
    "drifting mkv": lambda: with_stamps("matroska", "aac", lambda time: 1.01 * time),
}
# These are read from the start, rightly but slowly.
UNSEEKABLE = {"joined flac": lambda: joined("flac"), "joined m4a": lambda: joined("m4a")}


def assert_agrees(content, starts, is_duration_known):
    recording = as_source(io.BytesIO(content), None, "it")
    whole = read_excerpt(recording, 0, 99)
    duration = sum(block.duration for block in recording.blocks(lambda _: None))
    for start in starts:
        samples, rate = read_excerpt(recording, start, start + 3, duration if is_duration_known else None)
        around = whole.samples[round((start - 1) * rate) : round((start + 4) * rate)]
        assert len(samples) == pytest.approx(3 * rate, abs=2)
        for second in (0, 2):
            found = place(samples[second * rate : (second + 1) * rate], around) * RATE / rate
            assert found == pytest.approx(second + 1, abs=0.003)
    return recording, duration


@pytest.mark.parametrize("name", RECORDINGS)
def test_a_seek_lands_on_the_clock_of_indexing(name, monkeypatch):
    monkeypatch.setattr(runs, "CHUNK", 1 << 14)
    recording, duration = assert_agrees(RECORDINGS[name](), (23.3, 38.5, 43, 56.1), True)
    with recording.blocks_near(56, duration) as (seconds, _):
        assert 45 < seconds <= 56


@pytest.mark.parametrize("name", RECORDINGS | UNSEEKABLE)
def test_an_excerpt_is_right_without_the_duration(name):
    assert_agrees((RECORDINGS | UNSEEKABLE)[name](), [48.5], False)


@pytest.mark.parametrize("name", UNSEEKABLE)
def test_an_excerpt_is_right_where_no_seek_is_exact(name):
    assert_agrees(UNSEEKABLE[name](), [48.5], True)


@pytest.mark.parametrize("kind", ["wav", "flac", "mp3", "aac", "ts"])
def test_the_end_of_a_long_file_is_reached_without_reading_the_rest(kind, monkeypatch):
    content = coded(kind, 0, 60) * (1 if kind == "flac" else 10)
    recording, n_bytes = as_source(io.BytesIO(content), None, "it"), []
    duration = sum(block.duration for block in recording.blocks())
    read_at = source.FileObject.read_at
    monkeypatch.setattr(source.FileObject, "read_at", lambda *args: n_bytes.append(len(got := read_at(*args))) or got)
    assert len(read_excerpt(recording, duration - 3, duration - 2, duration).samples)
    assert sum(n_bytes) < len(content) * 0.8


@pytest.fixture
def saved(tmp_path):
    def save(name, start, end, offset, rate=RATE):
        tascore.load((TAPE, RATE), start=start, end=end, sample_rate=rate).save(path := tmp_path / f"{name}.wav")
        return Placed(str(path), 0, path.stat().st_size, offset, end - start)

    return save


@pytest.mark.parametrize(("start", "end"), [(25, 27.5), ("25", "0:27.5"), ("0:00:25", "00:00:27.50")])
def test_load_takes_seconds_or_text(saved, start, end):
    excerpt = tascore.load(saved("tape", 0, 30, 0).path, start=start, end=end)
    np.testing.assert_allclose(excerpt.samples, TAPE[at(25) : at(27.5)], atol=1e-4)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"start": "3:75"}, "start is '3:75'"),
        ({"start": -1}, "start is -1"),
        ({"end": float("nan")}, "end is nan"),
        ({"start": 5, "end": 5}, "must be after start"),
        ({"start": "1:00:00"}, "ends at 30.00 s"),
        ({"start": float("inf")}, "must be after start"),
        ({"start": 1e300}, "ends at 30.00 s"),
        ({"track": 1}, "no audio track 1"),
    ],
)
def test_load_refuses_what_is_not_there(saved, options, cause):
    with pytest.raises(tascore.TascoreError, match=cause):
        tascore.load(saved("tape", 0, 30, 0).path, **options)


def test_joined_files_overlap_leave_gaps_and_differ_in_rate(saved):
    files = [saved("c", 12, 20, 7, 44_100), saved("a", 0, 8, -5), saved("b", 30, 35, 1)]
    samples, rate = read_joined(files, 0, 10)
    assert (len(samples), rate) == (at(10), RATE)
    expected = np.concatenate([TAPE[at(5) : at(8)], TAPE[at(32) : at(35)], np.zeros(at(1)), TAPE[at(12) : at(15)]])
    assert np.abs(samples - expected).mean() < 0.002
    assert len(read_joined(files, 14, 99).samples) == 44_100


def test_a_changed_or_missing_file_is_refused(saved):
    file = saved("a", 0, 8, 0)
    with pytest.raises(tascore.AudioError, match="has changed"):
        read_joined([file._replace(size=file.size + 1)], 0, 1)
    with pytest.raises(FileNotFoundError):
        read_joined([file._replace(path=file.path + "x")], 0, 1)


@pytest.mark.parametrize("name", ["spot.wav", "new.wav"])
def test_a_full_disk_leaves_the_old_clip_and_no_part_of_a_new_one(name, tmp_path):
    resource = pytest.importorskip("resource")
    tascore.Excerpt(TAPE[: at(1)], RATE).save(tmp_path / "spot.wav")
    old = (tmp_path / "spot.wav").read_bytes()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2 * len(old), limits[1]))
    try:
        with pytest.raises(tascore.TascoreError, match=name):
            tascore.Excerpt(TAPE, RATE).save(tmp_path / name)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (os.listdir(tmp_path), (tmp_path / "spot.wav").read_bytes()) == (["spot.wav"], old)
