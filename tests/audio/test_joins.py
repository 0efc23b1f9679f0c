"""Nothing is dropped: joined files, tags, and formats that are seldom met."""

import io
import struct
import subprocess
import sys

import av
import numpy as np
import pytest
import soundfile
import soxr

from tascore.audio.decode import files
from tascore.audio.formats import ogg

from ..sounds import RATE, at, near
from .media import KINDS, TAPE, coded, encode, id3, places, read

ID3V1 = b"TAG" + bytes(125)


def assert_whole(content, seconds=20, tolerance=0.3):
    samples, warning = read(content)
    assert len(samples) / RATE == pytest.approx(seconds, abs=tolerance)
    assert places(samples, 2, seconds - 3) == near(2, seconds - 3, tolerance=tolerance)
    assert not warning


@pytest.mark.parametrize("kind", KINDS)
def test_files_of_one_format_joined_with_cat(kind):
    assert_whole(coded(kind, 0, 10) + coded(kind, 10, 20, rate=24_000 if kind == "opus" else 44_100))


@pytest.mark.parametrize("first", ["wav", "aiff", "flac", "mp3", "aac", "opus", "m4a", "mkv", "ts"])
@pytest.mark.parametrize("second", ["wav", "flac", "mp3", "ac3", "opus", "m4a", "ts"])
def test_files_of_two_formats_joined_with_cat(first, second):
    assert_whole(coded(first, 0, 10) + coded(second, 10, 20))


@pytest.mark.parametrize("length", [0, 0xFFFFFFFF])
def test_wavs_of_unknown_length_joined_with_cat(length):
    halves = coded("wav", 0, 10), coded("wav", 10, 20, rate=8000)
    assert_whole(
        b"".join(half[: (n := half.index(b"data") + 4)] + struct.pack("<I", length) + half[n + 4 :] for half in halves)
    )


@pytest.mark.parametrize("kind", KINDS)
def test_tags_around_any_format_are_no_damage(kind):
    art = id3(np.random.default_rng(0).bytes(1_200_000) + coded("wav", 0, 1))
    assert_whole(art + coded(kind, 0, 10) + ID3V1, 10)
    assert_whole(id3(bytes(99)) + coded(kind, 0, 10) + ID3V1 + id3(bytes(99)) + coded(kind, 10, 20))


def test_variable_rate_mp3_inside_wav():
    buffer = io.BytesIO()
    loud = np.concatenate([np.random.default_rng(0).normal(0, 0.3, at(1)), TAPE[at(1) : at(20)]])
    soundfile.write(buffer, loud, RATE, format="MP3", bitrate_mode="VARIABLE")
    frames, head = buffer.getvalue().replace(b"Xing", bytes(4)), coded("mp3 in wav")
    assert_whole(head[: head.index(b"data") + 4] + struct.pack("<I", len(frames)) + frames + bytes(len(frames) % 2))


def test_ogg_that_states_a_hundred_samples_too_many_is_not_damaged():
    buffer = io.BytesIO()
    soundfile.write(buffer, TAPE[: at(10)], RATE, format="OGG")
    content = buffer.getvalue()
    page = bytearray(content[(last := content.rindex(b"OggS")) :])
    page[6:14], page[22:26] = struct.pack("<q", at(10) + 600), bytes(4)
    page[22:26] = struct.pack("<I", ogg.crc(bytes(page), 0))
    assert_whole(content[:last] + page, 10)


@pytest.mark.parametrize(
    ("format", "codec"),
    [
        ("sox", "pcm_s32le"),
        ("ircam", "pcm_s16le"),
        ("voc", "pcm_s16le"),
        ("latm", "aac"),
        ("spdif", "ac3"),
        ("nut", "pcm_s64le"),
        ("adx", "adpcm_adx"),
        ("avi", "mp2"),
        ("rm", "ac3"),
    ],
)
def test_rarer_formats(format, codec):
    encode(buffer := io.BytesIO(), TAPE[: at(8)], format, codec, 48_000)
    assert_whole(buffer.getvalue(), 8)


def test_a_codec_with_no_header_is_told_by_its_extension(tmp_path):
    encode(str(tmp_path / "call.g722"), TAPE[: at(8)], "g722", "g722", 16_000)
    assert_whole(tmp_path / "call.g722", 8)


@pytest.mark.parametrize("rate", [2_822_400, 11_289_600])
def test_dsd(rate):
    # First-order sigma-delta modulation: a bit is set each time the running sum passes a whole number.
    level = (np.repeat(soxr.resample(TAPE[: at(2)], RATE, rate // 64), 64).astype(float) + 1) / 2
    data = np.packbits(np.diff(np.floor(np.cumsum(level)), prepend=0) > 0, bitorder="little").tobytes()
    data += b"\x69" * (-len(data) % 4096)
    head = b"DSD " + struct.pack("<3Q", 28, 92 + len(data), 0)
    head += b"fmt " + struct.pack("<Q6IQ2I", 52, 1, 0, 1, 1, rate, 1, 2 * rate, 4096, 0)
    samples, warning = read(head + b"data" + struct.pack("<Q", 12 + len(data)) + data)
    assert np.corrcoef(samples[: at(1.9)], TAPE[: at(1.9)])[0, 1] > 0.9
    assert not warning


def test_shorten():
    def code(value, n_low_bits):
        return "0" * (value >> n_low_bits) + "1" + (f"{value % (1 << n_low_bits):0{n_low_bits}b}" if n_low_bits else "")

    def long(value):
        return code(value.bit_length(), 2) + code(value, value.bit_length())

    samples, wav = (TAPE[: at(8)] * 32_767).astype(int), io.BytesIO()
    soundfile.write(wav, TAPE[: at(8)], RATE, format="WAV")
    bits = [*map(long, (5, 1, 256, 0, 0, 0)), code(9, 2), code(44, 5), *(code(byte, 8) for byte in wav.getvalue()[:44])]
    for block in samples.reshape(-1, 256).tolist():
        bits += [code(0, 2), code(11, 3), *(code(2 * value if value >= 0 else -2 * value - 1, 12) for value in block)]
    text = "".join([*bits, code(4, 2)])
    text += "0" * (-len(text) % 32)
    assert_whole(b"ajkg\2" + int(text, 2).to_bytes(len(text) // 8), 8)


@pytest.mark.parametrize(("format", "codec"), [("ipod", "aac"), ("wv", "wavpack"), ("matroska", "flac")])
def test_seven_point_one(format, codec):
    encode(buffer := io.BytesIO(), TAPE[: at(6)], format, codec, 16_000, layout="7.1")
    assert_whole(buffer.getvalue(), 6)


def test_a_tag_that_is_not_utf8():
    content = coded("mkv", 0, 10)
    assert b"Lavf" in content
    assert_whole(content.replace(b"Lavf", b"L\xe4\xfff"), 10)


@pytest.mark.skipif(sys.platform == "win32", reason="C's standard error cannot be replaced there")
def test_a_damaged_mp3_frame_gives_our_warning_and_prints_nothing(capfd, tmp_path):
    content = bytearray(coded("mp3", rate=32_000))
    frame = content.index(b"\xff\xfb", len(content) // 2)
    content[frame + 4 : frame + 21] = b"\xff" * 17
    (tmp_path / "hurt.mp3").write_bytes(content)
    soundfile.read(tmp_path / "hurt.mp3")
    assert capfd.readouterr().err
    samples, warning = read(tmp_path / "hurt.mp3")
    assert len(samples) == at(20)
    assert "hurt.mp3 is damaged at 0:00:09" in warning or "hurt.mp3 is damaged at 0:00:10" in warning
    assert not capfd.readouterr().err


@pytest.mark.parametrize("format", ["matroska", "mpegts", "mp4"])
def test_a_video_states_how_late_its_sound_starts(format, tmp_path):
    with av.open(str(tmp_path / "video"), "w", format) as container:
        video, audio = container.add_stream("mpeg2video", 25, width=32, height=32), container.add_stream("mp2", 48_000)
        picture = av.VideoFrame.from_ndarray(np.zeros((32, 32, 3), np.uint8))
        for picture.pts in range(125):
            container.mux(video.encode(picture))
        frame = av.AudioFrame.from_ndarray(TAPE[None, :96_000], "flt", "mono")
        frame.sample_rate, frame.pts = 48_000, 144_000
        container.mux(audio.encode(frame) + audio.encode() + video.encode())
    assert files.sound_offset(str(tmp_path / "video"), 0) == pytest.approx(3, abs=0.05)


def test_plain_audio_has_no_offset_and_needs_no_ffmpeg_to_say_so(tmp_path):
    for kind in ("wav", "flac", "mp3", "aac", "opus", "m4a"):
        (tmp_path / kind).write_bytes(coded(kind, 0, 10))
    script = (
        "import sys; from tascore.audio.decode.files import sound_offset;"
        "print({sound_offset(path, 0) for path in sys.argv[1:]}, 'av' in sys.modules)"
    )
    command = [sys.executable, "-c", script, tmp_path / "gone", *tmp_path.iterdir()]
    assert subprocess.check_output(command, text=True) == "{0.0} False\n"
