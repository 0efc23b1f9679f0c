"""Time is the sound as it was heard: only lost audio becomes silence."""

import io
import re

import pytest

from tascore.audio import clock

from ..sounds import RATE, at, near
from .media import PACKET, TAPE, coded, encode, pes_starts, places, read, without

TRANSPORT = ["ts", "ts aac", "ts ac3"]


def assert_as_heard(content, seconds=(2, 12, 25), tolerance=0.25, track=0):
    samples, warning = read(content, track)
    assert places(samples, *seconds) == near(*seconds, tolerance=tolerance)
    assert not warning


def three(kind, *clocks):
    return b"".join(coded(kind, 10 * n, 10 * n + 10, clock=start) for n, start in enumerate(clocks))


@pytest.mark.parametrize("kind", [*TRANSPORT, "ps"])
@pytest.mark.parametrize(
    "clocks",
    [(0, 600, 20), (0, 600, 10), (0, 600, 23), (500, 0, 520), (500, 0, 510), (0, 13, 20), (0, 0, 0), (0, 5000, 20_000)],
    ids=["ahead", "paused", "shorter", "behind", "behind and paused", "just ahead", "resets", "over an hour"],
)
def test_a_splice_or_a_reset_moves_nothing(kind, clocks):
    assert_as_heard(three(kind, *clocks))


def test_a_break_of_adverts_on_several_clocks_moves_nothing():
    clocks = (100, 700, 900, 20, 300, 125)
    assert_as_heard(b"".join(coded("ts", 5 * n, 5 * n + 5, clock=start) for n, start in enumerate(clocks)), (2, 12, 26))


def test_a_flagged_jump_moves_nothing_though_the_old_clock_never_resumes():
    assert_as_heard(coded("ts", 0, 10) + coded("ts", 10, 30, clock=300, mpegts_flags="initial_discontinuity"))


def test_a_jump_that_nothing_explains_is_lost_audio():
    samples, warning = read(coded("ts", 0, 10) + coded("ts", 15, 30, clock=15))
    assert places(samples, 2, 25) == near(2, 25)
    assert re.search(r"it is damaged at 0:00:10.* (4\.9|5\.0)\d s of silence", warning)


@pytest.mark.parametrize("kind", TRANSPORT)
@pytest.mark.parametrize("where", [0, 0.5, 1])
@pytest.mark.parametrize(("byte", "bit"), [(9, 2), (10, 32), (10, 1), (11, 8), (12, 32)])
def test_one_corrupt_timestamp_moves_nothing(kind, where, byte, bit):
    for start in (0, 1400):
        content = bytearray(whole := coded(kind, clock=start))
        starts = pes_starts(content)
        content[starts[round(where * (len(starts) - 1))] + byte] ^= bit
        assert len(read(bytes(content))[0]) == len(read(whole)[0])


def test_one_corrupt_timestamp_in_matroska_or_flv_moves_nothing():
    matroska, flv = bytearray(coded("mkv", cluster_time_limit=1000)), bytearray(coded("flv"))
    # The high byte of a cluster's time, after its ID, size and checksum; the third byte of a tag's.
    matroska[[*re.finditer(rb"(?s)\x1fC\xb6u.{7,9}\xe7\x82", matroska)][5].end()] ^= 0x80
    flv[[*re.finditer(rb"(?s)\x08\0\0.\0..\0\0\0\0\x2a", flv)][300].start() + 4] ^= 1
    for content in (matroska, flv):
        assert_as_heard(bytes(content), (2, 17), 0.06)


@pytest.mark.parametrize("loses_packets", [False, True])
def test_a_wrap_moves_nothing(loses_packets):
    content = coded("ts", clock=clock.WRAP_SECONDS - 11)
    samples, warning = read(without(content, 0.4, 0.6) if loses_packets else content)
    assert places(samples, 2, 17) == near(2, 17)
    assert bool(warning) == loses_packets


@pytest.mark.parametrize("kind", TRANSPORT)
@pytest.mark.parametrize("lossy", range(3))
def test_packets_lost_before_inside_or_after_an_advert_leave_times_true(kind, lossy):
    parts = [coded(kind, 10 * n, 10 * n + 10, clock=start) for n, start in enumerate((0, 600, 20))]
    parts[lossy] = without(parts[lossy], 0.3, 0.5)
    samples, warning = read(b"".join(parts))
    assert places(samples, 7, 17, 27) == near(7, 17, 27, tolerance=0.25)
    assert "s of silence" in warning


def test_jitter_adds_no_silence():
    buffer = io.BytesIO()
    encode(
        buffer, TAPE[: at(20)], "matroska", "mp2", 16_000, stamps=lambda time: time + 0.03 * (round(time / 0.072) % 2)
    )
    assert_as_heard(buffer.getvalue(), (2, 17), 0.05)


@pytest.mark.parametrize("first", ["ts", "ts ac3"])
@pytest.mark.parametrize("second", [*TRANSPORT, "ts mp3"])
@pytest.mark.parametrize(
    "options",
    [{}, {"mpegts_start_pid": 512}, {"mpegts_start_pid": 512, "mpegts_service_id": 7, "mpegts_pmt_start_pid": 99}],
    ids=["pid kept", "pid", "programme"],
)
def test_the_audio_is_followed_to_another_pid_or_codec_and_back(first, second, options):
    assert_as_heard(coded(first, 0, 10) + coded(second, 10, 20, clock=10, **options) + coded(first, 20, 30, clock=20))


@pytest.mark.parametrize("kind", TRANSPORT)
@pytest.mark.parametrize("change", [{"rate": 48_000}, {"layout": "stereo"}])
def test_the_audio_is_followed_to_another_rate_or_layout(kind, change):
    assert_as_heard(coded(kind, 0, 10) + coded(kind, 10, 20, clock=10, **change) + coded(kind, 20, 30, clock=20))


def test_the_audio_is_followed_to_a_pid_that_was_listed_all_along():
    content, moved = coded("ts", 0, 30), bytearray()
    tables = coded("ts", 0, 1, n_tracks=2)[: 3 * PACKET]
    half = pes_starts(content)[40] // PACKET * PACKET
    for start in range(0, len(content), PACKET):
        if int.from_bytes(content[start + 1 : start + 3]) & 0x1FFF == 0x100:
            moved += content[start : start + 2] + bytes([start >= half]) + content[start + 3 : start + PACKET]
    assert_as_heard(tables + moved, tolerance=0.05)


def test_a_second_track_is_kept_across_a_change_and_never_taken_for_the_first():
    content = coded("ts", 0, 10, n_tracks=2) + coded("ts ac3", 10, 30, clock=10, n_tracks=2, mpegts_start_pid=512)
    assert_as_heard(content)
    backwards = read(content, track=1)[0][::-1]
    assert places(backwards, 12, 2) == near(2, 22, tolerance=0.25)


@pytest.mark.parametrize("kind", TRANSPORT)
def test_packets_of_192_bytes_are_read(kind):
    assert_as_heard(coded(kind, 0, 30, mpegts_m2ts_mode=1))


def test_audio_before_the_first_tables_or_without_any_is_read():
    content = coded("ts", pat_period=5)
    packets = [content[start : start + PACKET] for start in range(0, len(content), PACKET)]
    for kept in (packets[3:], [packet for packet in packets if packet[1] & 0x1F == 1]):
        assert len(read(b"".join(kept))[0]) / RATE == pytest.approx(20, abs=0.1)
