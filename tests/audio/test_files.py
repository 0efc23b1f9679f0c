"""Every form of a recording gives the matches of a clean WAV: one spot 4 s in, and again 26 s in."""

import io
import os
import struct
import sys

import numpy as np
import pytest
import soundfile
import soxr

import tascore
from tascore.audio.formats._walk import header_at
from tascore.audio.source import as_source

from .. import sounds
from ..servers import serve
from ..sounds import RATE, at, near, write_with_ffmpeg

CLIP = sounds.spot(0, 6)
AUDIO = sounds.join(sounds.programme(0, 4), CLIP, sounds.programme(1, 16), CLIP, sounds.programme(2, 2)) / 2


def encoded(format, subtype=None, samples=AUDIO, rate=RATE, **options):
    buffer, samples = io.BytesIO(), soxr.resample(samples, RATE, rate)
    with soundfile.SoundFile(buffer, "w", rate, samples[0].size, subtype, format=format, **options) as sound:
        for start in range(0, len(samples), 8192):
            sound.write(samples[start : start + 8192])
    return buffer.getvalue()


def find(recording, **options):
    return tascore.find((CLIP, RATE), recording, **options)


def assert_found(recording, expected=(4, 26), tolerance=0.03, **options):
    matches = find(recording, **options)
    assert sounds.starts(matches) == near(*expected, tolerance=tolerance)
    assert all(match.score > 0.85 for match in matches)


@pytest.fixture
def saved(tmp_path):
    def save(content, name="no extension"):
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return save


def constant_mp3(samples=AUDIO, rate=32_000):
    return encoded("MP3", None, samples, rate, bitrate_mode="CONSTANT", compression_level=0.5)


def without_first_frame(content):
    return content[header_at(content, 0)[2] :]


def id3(content):
    return b"ID3\3\0\0" + bytes(len(content) >> shift & 127 for shift in (21, 14, 7, 0)) + content


@pytest.mark.parametrize(
    ("format", "subtype"),
    [
        *[("WAV", subtype) for subtype in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW")],
        *[(format, None) for format in ("WAVEX", "RF64", "W64", "AIFF", "AU", "CAF", "FLAC", "MP3")],
        ("OGG", "VORBIS"),
        ("OGG", "OPUS"),
    ],
)
def test_formats_of_libsndfile(saved, format, subtype):
    assert_found(saved(encoded(format, subtype), "wrong.MP4"))


@pytest.mark.parametrize(
    ("format", "codec", "has_video"),
    [
        ("adts", "aac", False),
        ("ipod", "aac", False),
        ("mp2", "mp2", False),
        ("ac3", "ac3", False),
        ("asf", "wmav2", False),
        ("mp4", "aac", True),
        ("matroska", "libmp3lame", True),
        ("mpegts", "mp2", True),
        ("mpegts", "libmp3lame", False),
    ],
)
def test_formats_of_ffmpeg(tmp_path, format, codec, has_video):
    # Some of these cannot record their encoder's delay.
    assert_found(write_with_ffmpeg(tmp_path / "file", [AUDIO], codec, format, 48_000, has_video), tolerance=0.06)


@pytest.mark.parametrize("rate", [8000, 11_025, 44_100, 192_000])
def test_any_sample_rate(saved, rate):
    assert_found(saved(encoded("WAV", rate=rate)))


@pytest.mark.parametrize("gains", [(1, 1), (0, 1), (1, -1), (-0.7, 1), (0, 0, 1, 0, 0, 0), (1, -1, 0, 0, 0.2, -0.2)])
def test_any_channels(saved, gains):
    assert_found(saved(encoded("WAV", samples=np.outer(AUDIO, gains))))


def test_broadcast_wav_with_chunks_before_and_after(saved):
    plain = encoded("WAV")
    body = b"WAVEJUNK" + struct.pack("<I", 27) + bytes(28) + b"bext" + struct.pack("<I", 602) + bytes(602) + plain[12:]
    body += b"LIST" + struct.pack("<I", 4) + b"INFO"
    assert_found(saved(b"RIFF" + struct.pack("<I", len(body)) + body))


@pytest.mark.parametrize("length", [0, 0xFFFFFFFF, 0x7FFFF000, 64_000])
@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24"])
def test_wav_whose_recorder_never_wrote_the_length(saved, length, subtype):
    content, size = encoded("WAV", subtype), struct.pack("<I", length)
    assert_found(saved(b"RIFF" + size + content[8:40] + size + content[44:]))


def test_flac_of_unknown_length(saved):
    content = bytearray(encoded("FLAC"))
    content[21] &= 0xF0
    content[22:26] = bytes(4)
    assert_found(saved(content))


def test_mp3_of_variable_rate_without_a_xing_header(saved):
    # A loud start makes an estimate from the first frame fall short.
    loud = sounds.join(np.random.default_rng(0).normal(0, 0.3, at(1)), AUDIO[at(1) :])
    assert_found(saved(without_first_frame(encoded("MP3", None, loud, 44_100))), tolerance=0.04)


def test_mp3_with_cover_art_that_looks_like_frames(saved):
    art = np.random.default_rng(0).bytes(2_000_000) + constant_mp3(AUDIO[: at(2)])
    assert_found(saved(id3(art) + constant_mp3() + b"TAG" + bytes(125)))


def test_mp3_that_starts_in_mid_frame(saved):
    assert_found(saved(constant_mp3()[700:]), tolerance=0.06)


@pytest.mark.parametrize("rate", [32_000, 22_050])
@pytest.mark.parametrize("between", [b"", b"TAG" + bytes(125) + id3(bytes(5000))])
def test_joined_mp3(saved, rate, between):
    assert_found(saved(constant_mp3(AUDIO[: at(15)]) + between + constant_mp3(AUDIO[at(15) :], rate)))


def test_joined_mp3_without_headers(saved):
    halves = constant_mp3(AUDIO[: at(15)]), constant_mp3(AUDIO[at(15) :], 48_000)
    assert_found(saved(b"".join(map(without_first_frame, halves))), tolerance=0.12)


@pytest.mark.parametrize("subtype", ["VORBIS", "OPUS"])
def test_chained_ogg(saved, subtype):
    assert_found(saved(encoded("OGG", subtype, AUDIO[: at(15)]) + encoded("OGG", subtype, AUDIO[at(15) :], 48_000)))


def test_an_mp3_read_in_blocks_equals_it_read_whole(saved):
    path = saved(constant_mp3())
    blocks = [block.frames[:, 0] for block in as_source(path, None, "").blocks()]
    assert len(blocks) > 5
    np.testing.assert_allclose(np.concatenate(blocks), soundfile.read(path, dtype="float32")[0], atol=1e-6)


def test_the_user_chooses_among_tracks(tmp_path):
    path = write_with_ffmpeg(tmp_path / "two.mkv", [sounds.programme(7, 34), AUDIO], "flac")
    assert not find(path)
    assert_found(path, track=1)
    assert len(find(path, track=1)[0].load().samples) == len(CLIP)
    with pytest.raises(tascore.AudioError, match="no audio track 2"):
        find(path, track=2)


@pytest.mark.parametrize("codec", ["mp2", "aac"])
def test_times_stay_true_after_lost_transport_packets(tmp_path, saved, codec):
    content = write_with_ffmpeg(tmp_path / "whole.ts", [AUDIO], codec, rate=48_000).read_bytes()
    cut = len(content) // 188 * 4 // 10 * 188
    with pytest.warns(tascore.AudioWarning, match=r"lossy\.ts is damaged at 0:00:1"):
        assert_found(saved(content[:cut] + content[cut + 188 * 200 :], "lossy.ts"), tolerance=0.06)


@pytest.mark.parametrize("format", ["WAV", "RF64", "W64", "AIFF", "AU", "FLAC", "OGG", "MP3"])
def test_a_file_that_breaks_off_gives_its_start_and_a_warning(saved, format):
    content = encoded(format)
    with pytest.warns(tascore.AudioWarning, match=r"cut .*breaks off at 0:00:[12]"):
        assert_found(saved(content[: len(content) // 2], "cut"), [4])


@pytest.mark.parametrize("content", [encoded("FLAC"), encoded("OGG"), constant_mp3()], ids=["flac", "ogg", "mp3"])
def test_a_file_damaged_midway_gives_both_ends_and_a_warning(saved, content):
    middle = len(content) // 2
    with pytest.warns(tascore.AudioWarning, match=r"hurt is damaged at 0:00:1"):
        assert_found(saved(content[:middle] + bytes(9000) + content[middle + 9000 :], "hurt"), tolerance=0.1)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"Dear diary\n" * 500, "is not audio"),
        (np.random.default_rng(0).bytes(50_000), "is not audio"),
        (encoded("WAV")[:44], "holds no audio"),
        (encoded("WAV", "FLOAT")[:-4] + struct.pack("<f", np.nan), "NaN.* at 34"),
        (encoded("WAV", rate=500), "sample rate of 500"),
        (encoded("WAV", samples=np.zeros((100, 65))), "65 channels"),
    ],
    ids=range(7),
)
def test_a_bad_file_is_refused_by_name_and_cause(saved, content, cause):
    with pytest.raises(tascore.AudioError, match=rf"bad\.wav .*{cause}"):
        find(saved(content, "bad.wav"))


def test_a_video_without_sound_is_refused(tmp_path):
    with pytest.raises(tascore.AudioError, match=r"mute\.mp4 has no audio track"):
        find(write_with_ffmpeg(tmp_path / "mute.mp4", [], "aac", has_video=True))


@pytest.mark.parametrize("format", ["WAV", "FLAC", "OGG", "MP3", "AIFF"])
@pytest.mark.filterwarnings("ignore::tascore.AudioWarning")
def test_mangled_files_give_audio_or_a_clear_error(saved, format):
    rng, whole, n_read = np.random.default_rng(0), encoded(format, None, AUDIO[: at(8)]), 0
    for _ in range(60):
        content = np.frombuffer(whole, np.uint8).copy()
        content[rng.integers(rng.choice([60, len(content)]), size=3)] = rng.integers(256, size=3)
        try:
            n_read += len(tascore.encode(saved(content.tobytes()))) > 0
        except tascore.AudioError:
            continue
    assert n_read > 10


@pytest.mark.parametrize("name", ["list.m3u8", "list.mp3", "list.ffconcat", "list.mpd"])
def test_a_playlist_reaches_neither_the_network_nor_another_file(saved, name):
    other = saved(constant_mp3(), "other.mp3")
    with serve(constant_mp3()) as (url, requests):
        for target in (url, other.name):
            hls = f"#EXTM3U\n#EXT-X-TARGETDURATION:34\n#EXT-X-MEDIA-SEQUENCE:0\n#EXTINF:34,\n{target}\n#EXT-X-ENDLIST\n"
            dash = f'<MPD profiles="urn:mpeg:dash:profile:isoff-on-demand:2011"><BaseURL>{target}</BaseURL></MPD>'
            for text in (hls, dash, f"ffconcat version 1.0\nfile '{target}'\n"):
                with pytest.raises(tascore.AudioError, match="not audio"):
                    find(saved(text.encode(), name))
        with pytest.raises(FileNotFoundError):
            find(url)
    assert not requests


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse names that are not Unicode")
def test_odd_names_and_bystanders_in_a_folder(tmp_path):
    names = ["a b.WAV", "café", "放送.flac", os.fsdecode(b"\xff\xfe.wav"), "one/same.wav", "two/same.wav"]
    for name, content in {
        **dict.fromkeys(names, encoded("WAV")),
        "cover.jpg": b"\xff\xd8\xff\xe0",
        "notes": b"Hi",
    }.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(content)
    (tmp_path / "one" / "loop").symlink_to(tmp_path)
    report = tascore.Index.create(tmp_path / "inside.tas").add(tmp_path)
    matches = tascore.Index.open(tmp_path / "inside.tas").search((CLIP, RATE))
    assert [match.recording for match in matches] == sorted(str(tmp_path / name) for name in names * 2)
    assert report.ignored == (str(tmp_path / "cover.jpg"), str(tmp_path / "notes"))
    assert find(tmp_path) == matches


@pytest.mark.parametrize(
    "array",
    [
        AUDIO.astype(">f8"),
        AUDIO.astype(np.float16),
        AUDIO * 32_768,
        (AUDIO * 32_767).astype(np.int16),
        (AUDIO * 2**31).astype(np.int32),
        (AUDIO * 127 + 128).astype(np.uint8),
        (AUDIO * 32_767).astype(int).tolist(),
        np.stack([AUDIO, AUDIO]),
        np.broadcast_to(AUDIO[:, None], (len(AUDIO), 2)),
        AUDIO.repeat(2)[::2],
    ],
    ids=range(10),
)
def test_any_array(array):
    assert_found(array, sample_rate=RATE)


@pytest.mark.parametrize(
    ("array", "rate", "cause"),
    [
        (AUDIO, None, "needs sample_rate"),
        (AUDIO, 0, "sample_rate is 0"),
        (AUDIO[:0], RATE, "no audio"),
        (AUDIO.astype(complex), RATE, "real samples"),
        (np.zeros((9, 9, 9)), RATE, "shape"),
        (np.full(9, 1e300), RATE, "infinite"),
        (None, RATE, "path or an array"),
    ],
    ids=range(7),
)
def test_a_bad_array_is_refused(array, rate, cause):
    with pytest.raises(tascore.TascoreError, match=cause):
        find(array, sample_rate=rate)
