"""Small generated inputs."""

import functools
from fractions import Fraction

import av
import numpy as np
import pytest

from tascore.audio import synthesis

RATE = synthesis.SAMPLE_RATE


@functools.cache
def _made(kind, seed, seconds):
    samples = getattr(synthesis, kind)(np.random.default_rng([seed, len(kind)]), seconds)
    samples.flags.writeable = False
    return samples


def spot(seed=0, seconds=15):
    return _made("commercial", seed, seconds)


def programme(seed=0, seconds=20):
    return _made("programme", seed, seconds)


def music(seed=0, seconds=15):
    return _made("music", seed, seconds)


def speech(seed=0, seconds=15):
    return _made("speech", seed, seconds)


def join(*parts):
    return np.concatenate(parts)


def at(seconds):
    return round(seconds * RATE)


def between_programme(samples):
    """The samples start 20 s in."""
    return join(programme(1), samples, programme(2))


def starts(matches):
    return [match.start for match in matches]


def near(*seconds, tolerance=0.03):
    return pytest.approx(list(seconds), abs=tolerance)


def write_with_ffmpeg(path, tracks, codec, format=None, rate=RATE, has_video=False, delay=0):
    with av.open(str(path), "w", format) as container:
        streams = [container.add_stream(codec, rate, layout="mono") for _ in tracks]
        if has_video:
            video = container.add_stream("mpeg2video", 25, width=32, height=32)
            for number in range(1 + 25 * delay):
                picture = av.VideoFrame.from_ndarray(np.zeros((32, 32, 3), np.uint8))
                picture.pts = number
                container.mux(video.encode(picture))
            container.mux(video.encode())
        for stream, samples in zip(streams, tracks, strict=True):
            stream.codec_context.bit_rate = 64_000
            frame = av.AudioFrame.from_ndarray(np.array(samples[None], np.float32), "flt", "mono")
            frame.sample_rate, frame.pts, frame.time_base = RATE, at(delay), Fraction(1, RATE)
            container.mux(stream.encode(frame) + stream.encode())
    return path
