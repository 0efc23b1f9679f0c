"""Which stream of a transport stream is the track."""

import io
import itertools
from fractions import Fraction

import av
import numpy as np
import pytest

from tascore.audio.decode.files import sound_offset
from tascore.audio.formats.ogg import crc

from ..sounds import RATE, near
from .media import PACKET, coded, places, read

VIDEO, MP2, PRIVATE = 2, 3, 6


def packets_of(content, pid, new_pid):
    """The packets of one PID, moved to another."""
    packets = [content[at : at + PACKET] for at in range(0, len(content), PACKET)]
    return [
        bytes([0x47, packet[1] & 0xE0 | new_pid >> 8, new_pid & 0xFF]) + packet[3:]
        for packet in packets
        if int.from_bytes(packet[1:3]) & 0x1FFF == pid
    ]


def sound(pid, start, end, kind="ts", **options):
    return packets_of(coded(kind, start, end, **options), 0x100, pid)


def packet(pid, payload, number=0):
    return b"G" + (0x4000 + pid).to_bytes(2) + bytes([0x10 + number % 16]) + payload.ljust(184, b"\xff")


def table(pid, kind, number, body):
    section = bytes([kind]) + (0xB000 + len(body) + 9).to_bytes(2) + number.to_bytes(2) + b"\xc1\0\0" + body
    return packet(pid, b"\0" + section + crc(section, 0xFFFFFFFF).to_bytes(4))


def association(*numbers):
    return table(0, 0, 1, b"".join(number.to_bytes(2) + (0xF000 + number).to_bytes(2) for number in numbers))


def programme(number, *streams):
    listed = b"".join(bytes([kind]) + (0xE000 + pid).to_bytes(2) + b"\xf0\0" for kind, pid in streams)
    return table(0x1000 + number, 2, number, b"\xff\xff\xf0\0" + listed)


def data(pid, n_packets, content=b"now playing"):
    return [packet(pid, b"\0\0\1\xbd\0\xb2\x80\0\0" + content, number) for number in range(n_packets)]


def mixed(*streams):
    """Each stream's packets, spread evenly."""
    placed = [(number / len(stream), each) for stream in streams for number, each in enumerate(stream)]
    return b"".join(each for _, each in sorted(placed, key=lambda pair: pair[0]))


def assert_holds(content, first_second, seconds, track=0):
    samples, warning = read(content, track)
    assert (len(samples) / RATE, warning) == (pytest.approx(seconds, abs=0.15), "")
    assert places(samples, first_second + 2, first_second + seconds - 2) == near(2, seconds - 2, tolerance=0.15)


@pytest.mark.parametrize(("listed", "sent"), list(itertools.product([(1, 2), (2, 1)], repeat=2)))
def test_tracks_count_by_programme_number_whichever_table_comes_first(listed, sent):
    tables = association(*listed) + b"".join(programme(number, (MP2, 0x200 - number)) for number in sent)
    content = mixed([tables] * 20, sound(0x1FF, 0, 10), sound(0x1FE, 10, 20))
    assert_holds(content, 0, 10)
    assert_holds(content, 10, 10, track=1)


def test_a_map_that_comes_seldom_is_waited_for():
    often = [association(1, 2) + programme(2, (MP2, 0x102))] * 400
    seldom = [b"", *[programme(1, (MP2, 0x101))] * 19]
    assert_holds(mixed(often, seldom, sound(0x101, 0, 10), sound(0x102, 10, 20)), 0, 10)


def test_a_programme_that_is_listed_but_was_not_recorded_is_passed_over():
    assert_holds(mixed([association(1, 2) + programme(2, (MP2, 0x102))] * 50, sound(0x102, 0, 10)), 0, 10)


@pytest.mark.parametrize("order", [1, -1], ids=["audio first", "data first"])
@pytest.mark.parametrize("content", [b"now playing", b""], ids=["text", "stuffing"])
@pytest.mark.parametrize(("n_during", "n_after"), [(0, 0), (0, 5), (2, 50), (500, 5)])
def test_a_private_data_stream_is_no_track_and_no_damage(order, content, n_during, n_after):
    tables = association(1) + programme(1, *[(MP2, 0x101), (PRIVATE, 0x102)][::order])
    during = mixed([tables] * 20, sound(0x101, 0, 10), data(0x102, n_during, content))
    assert_holds(during + b"".join(data(0x102, n_after, content)), 0, 10)


@pytest.mark.parametrize("kind", ["ts ac3", "ts", "ts aac"])
def test_audio_in_an_unlabelled_private_stream_is_a_track(kind):
    tables = association(1) + programme(1, (PRIVATE, 0x101), (MP2, 0x102))
    assert_holds(mixed([tables] * 20, sound(0x102, 10, 20), sound(0x101, 0, 10, kind)), 0, 10)


@pytest.mark.parametrize("pid", [0x101, 0x102])
def test_the_audio_is_followed_into_an_unlabelled_private_stream(pid):
    first = mixed([association(1) + programme(1, (MP2, 0x101))], sound(0x101, 0, 10))
    second = mixed([programme(1, (PRIVATE, pid))], sound(pid, 10, 20, "ts ac3", clock=10))
    assert_holds(first + second, 0, 20)


def picture(pid, clock):
    with av.open(buffer := io.BytesIO(), "w", "mpegts") as container:
        stream = container.add_stream("mpeg2video", 25, width=32, height=32)
        for number in range(50):
            frame = av.VideoFrame.from_ndarray(np.zeros((32, 32, 3), np.uint8))
            frame.pts, frame.time_base = 25 * (clock + 1) + number, Fraction(1, 25)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return packets_of(buffer.getvalue(), 0x100, pid)


def test_the_sound_is_timed_against_its_own_programmes_picture(tmp_path):
    maps = programme(2, (VIDEO, 0x201), (MP2, 0x202)) + programme(1, (VIDEO, 0x101), (MP2, 0x102))
    streams = picture(0x101, 0), sound(0x102, 0, 2, clock=0.5), picture(0x201, 100), sound(0x202, 0, 2, clock=101)
    (path := tmp_path / "two.ts").write_bytes(mixed([association(1, 2) + maps] * 4, *streams))
    assert [sound_offset(str(path), track) for track in (0, 1)] == near(0.5, 1)
