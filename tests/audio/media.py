"""Encode generated audio in memory, read it back, and tell where a known stretch of it lies."""

import functools
import io
from fractions import Fraction

import av
import numpy as np
import scipy.signal
import soxr

from tascore.audio.blocks import MonoResampler
from tascore.audio.source import as_source

from .. import sounds
from ..sounds import RATE, at

PACKET = 188
TAPE = sounds.join(sounds.speech(1, 30), sounds.speech(2, 30)) / 2
TAPE += np.random.default_rng(0).normal(0, 0.01, len(TAPE)).astype(np.float32)

# By name: FFmpeg's format and encoder, and a sample rate that the encoder takes.
KINDS = {
    "wav": ("wav", "pcm_s16le", 16_000),
    "aiff": ("aiff", "pcm_s16be", 16_000),
    "au": ("au", "pcm_s16be", 16_000),
    "caf": ("caf", "pcm_s16le", 16_000),
    "w64": ("w64", "pcm_s16le", 16_000),
    "flac": ("flac", "flac", 16_000),
    "wavpack": ("wv", "wavpack", 16_000),
    "tta": ("tta", "tta", 16_000),
    "mp3": ("mp3", "libmp3lame", 22_050),
    "mp3 in wav": ("wav", "libmp3lame", 22_050),
    "mp2": ("mp2", "mp2", 24_000),
    "aac": ("adts", "aac", 16_000),
    "ac3": ("ac3", "ac3", 32_000),
    "eac3": ("eac3", "eac3", 32_000),
    "opus": ("ogg", "libopus", 48_000),
    "m4a": ("ipod", "aac", 16_000),
    "mkv": ("matroska", "mp2", 24_000),
    "flv": ("flv", "libmp3lame", 22_050),
    "wma": ("asf", "wmav2", 16_000),
    "ts": ("mpegts", "mp2", 24_000),
    "ts aac": ("mpegts", "aac", 22_050),
    "ts ac3": ("mpegts", "ac3", 32_000),
    "ts mp3": ("mpegts", "libmp3lame", 24_000),
    "ps": ("mpeg", "mp2", 24_000),
}
QUICK = {"libopus": {"compression_level": "0"}, "libmp3lame": {"compression_level": "9"}, "aac": {"aac_coder": "fast"}}


def encode(target, samples, format, codec, rate, layout="mono", stamps=None, n_tracks=1, **options):
    """``stamps`` maps a packet's time to its timestamp."""
    with av.open(target, "w", format, options={name: str(value) for name, value in options.items()}) as container:
        streams = [container.add_stream(codec, rate, QUICK.get(codec), layout=layout) for _ in range(n_tracks)]
        packets = []
        for number, stream in enumerate(streams):
            stream.codec_context.bit_rate = 64_000 * len(av.AudioLayout(layout).channels)
            sound = soxr.resample(np.asarray(samples[:: -1 if number else 1], np.float32), RATE, rate)
            frame = av.AudioFrame.from_ndarray(sound[None], "flt", "mono")
            frame.sample_rate, frame.pts, frame.time_base = rate, 0, Fraction(1, rate)
            packets += stream.encode(frame) + stream.encode()
        for packet in sorted(packets, key=lambda packet: np.inf if packet.pts is None else packet.pts):
            if stamps and packet.pts is not None:
                tick = float(packet.time_base)
                packet.pts = packet.dts = round(stamps(packet.pts * tick) / tick)
            container.mux(packet)


@functools.cache
def coded(kind, start=0, end=20, rate=None, clock=0, **options):
    """A stretch of the tape, whose timestamps begin at ``clock``."""
    format, codec, usual_rate = KINDS[kind]
    buffer, stamps = io.BytesIO(), (lambda time: time + clock + 1) if format in ("mpegts", "mpeg") or clock else None
    encode(buffer, TAPE[at(start) : at(end)], format, codec, rate or usual_rate, stamps=stamps, **options)
    return buffer.getvalue()


def mono(blocks):
    resampler = MonoResampler(RATE)
    return np.concatenate([*map(resampler.feed, blocks), resampler.flush()])


def read(content, track=0):
    """Return the samples at the tape's rate, and the warning if there was one."""
    warnings = []
    source = as_source(io.BytesIO(content) if isinstance(content, bytes) else content, None, "it", track)
    return mono(source.blocks(warnings.append)), "".join(warnings)


def place(piece, samples):
    return int(scipy.signal.correlate(samples, piece, "valid").argmax()) / RATE


def places(samples, *seconds):
    """Where the tape's audio from each of these seconds lies."""
    return [place(TAPE[at(second) : at(second + 1.5)], samples) for second in seconds]


def id3(content):
    return b"ID3\3\0\0" + bytes(len(content) >> shift & 127 for shift in (21, 14, 7, 0)) + content


def pes_starts(content, pid=0x100):
    """Where each PES header of one PID lies in a transport stream."""
    packets = (at for at in range(0, len(content), PACKET) if int.from_bytes(content[at + 1 : at + 3]) == 0x4000 + pid)
    return [at + 4 + (1 + content[at + 4] if content[at + 3] & 0x20 else 0) for at in packets]


def without(content, start, end):
    """A transport stream less the packets between these shares of it."""
    first, stop = (round(share * len(content) / PACKET) * PACKET for share in (start, end))
    return content[:first] + content[stop:]
