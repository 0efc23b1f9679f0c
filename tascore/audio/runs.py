"""Split an MP3 file into unbroken runs of frames.

Decoders trust the first header of a file. That loses audio when files were joined or the bit rate varies
without a Xing header, and loses time when bytes are damaged. Only a walk over every header tells.
"""

from __future__ import annotations

import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._walk import frame_edges
from .blocks import BREAKS_OFF, DAMAGED, Damage
from .parts import Part, read_at

CHUNK = 1 << 20
# Covers three frames of the largest size, 1,441 bytes.
LOOKAHEAD = 8192
SYNC_OR_TAG = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb]|ID3[\x02-\x04]\x00")
# What a gapless header tells a decoder to trim: the encoder's delay and padding.
MAX_TRIMMED_FRAMES = 4


class Header(NamedTuple):
    n_bytes: int
    sample_rate: int
    n_samples: int
    bit_rate: int


def _all_headers() -> dict[bytes, Header]:
    """Layer III headers, by their first three bytes (ISO 11172-3 and 13818-3)."""
    high = (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320)
    low = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)
    headers = {}
    for version, divisor, n_samples, bit_rates in ((0xFA, 1, 1152, high), (0xF2, 2, 576, low), (0xE2, 4, 576, low)):
        for third in range(0x10, 0xF0):
            if (rate_index := third >> 2 & 3) < 3:
                sample_rate = (44_100, 48_000, 32_000)[rate_index] // divisor
                bit_rate = 1000 * bit_rates[(third >> 4) - 1]
                n_bytes = n_samples // 8 * bit_rate // sample_rate + (third >> 1 & 1)
                for no_checksum in (0, 1):
                    key = bytes([0xFF, version | no_checksum, third])
                    headers[key] = Header(n_bytes, sample_rate, n_samples, bit_rate)
    return headers


HEADERS = _all_headers()


@dataclass
class Run:
    start: int
    stop: int
    header: Header
    #: The count in the run's Xing or VBRI frame, which holds no audio itself.
    promised_frames: int | None
    n_frames: int = 0
    bit_rates: set[int] = field(default_factory=set)

    @property
    def is_complete(self) -> bool:
        return bool(self.promised_frames) and self.n_frames == self.promised_frames

    def seconds_lost_in(self, n_bytes: int) -> float:
        """Damage overwrites frames. At a constant rate, a gap that is not whole frames was inserted instead."""
        frame_bytes = (self.stop - self.start) / max(self.n_frames + (self.promised_frames is not None), 1)
        frame_seconds = self.header.n_samples / self.header.sample_rate
        if len(self.bit_rates) == 1:
            frame_bytes = min(self.bit_rates) * frame_seconds / 8
            if abs(n_bytes - round(n_bytes / frame_bytes) * frame_bytes) > 2:
                return 0.0
        return n_bytes / frame_bytes * frame_seconds


def tag_size(head: bytes) -> int:
    """The length of the ID3v2 tag that ``head`` starts with, or 0."""
    if len(head) < 10 or head[:3] != b"ID3" or max(head[6:10]) > 127:
        return 0
    return 10 + sum(byte << 7 * place for place, byte in enumerate(head[9:5:-1])) + (10 if head[5] & 0x10 else 0)


def _starts_frames(chunk: bytes, at: int, n_frames: int = 3) -> bool:
    for _ in range(n_frames):
        if (header := HEADERS.get(chunk[at : at + 3])) is None:
            return at == len(chunk)
        at += header.n_bytes
    return True


def is_mp3(head: bytes) -> bool:
    """Whether frames fill ``head`` from early on, as they do in a capture that starts in mid-frame."""
    return any(_starts_frames(head, sync.start(), 8) for sync in SYNC_OR_TAG.finditer(head, 0, 1500))


def _promised_frames(frame: bytes) -> int | None:
    if found := re.search(rb"(?s)\0(?:Xing|Info)\0\0\0(.)(....)", frame[:52]):
        return int.from_bytes(found[2]) if found[1][0] & 1 else 0
    return int.from_bytes(frame[50:54]) if frame[36:40] == b"VBRI" else None


def _next_run(file: BinaryIO, position: int, size: int) -> tuple[Run | None, bool]:
    """Find where frames start again, and whether a tag lay on the way."""
    met_tag = False
    while position < size:
        chunk = read_at(file, position, 4 * LOOKAHEAD)
        met_tag |= chunk.startswith((b"TAG", b"APETAGEX", b"LYRICS"))
        step = 3 * LOOKAHEAD
        for found in SYNC_OR_TAG.finditer(chunk, 0, step + 4):
            at = found.start()
            if n_tag_bytes := tag_size(chunk[at : at + 10]):
                step, met_tag = at + n_tag_bytes, True
                break
            if _starts_frames(chunk, at):
                header, promised = HEADERS[chunk[at : at + 3]], _promised_frames(chunk[at : at + 64])
                n_info_bytes = 0 if promised is None else header.n_bytes
                return Run(position + at, position + at + n_info_bytes, header, promised), met_tag
        position += step
    return None, met_tag


@functools.cache
def _frame_sizes(sample_rate: int) -> NDArray[np.uint16]:
    sizes = np.zeros((256, 256), np.uint16)
    for key, header in HEADERS.items():
        sizes[key[1], key[2]] = header.n_bytes * (header.sample_rate == sample_rate)
    return sizes


def _count_before_join(chunk: bytes, edges: NDArray[np.int64]) -> int:
    """How many of these frames come before the Xing frame of the next joined file."""
    for found in re.finditer(rb"Xing|Info", chunk) if b"Xing" in chunk or b"Info" in chunk else ():
        frame = int(np.searchsorted(edges, found.start(), "right")) - 1
        if _promised_frames(chunk[edges[frame] : edges[frame] + 64]) is not None:
            return frame
    return len(edges) - 1


def _extend(run: Run, file: BinaryIO) -> None:
    while not run.is_complete:
        chunk = read_at(file, run.stop, CHUNK)
        edges = frame_edges(chunk, _frame_sizes(run.header.sample_rate))
        n_frames = _count_before_join(chunk, edges)
        if run.promised_frames:
            n_frames = min(n_frames, run.promised_frames - run.n_frames)
        if not n_frames:
            return
        run.stop += int(edges[n_frames])
        run.n_frames += n_frames
        # At one sample rate, a frame's size tells its bit rate.
        examples = edges[np.unique(np.diff(edges[: n_frames + 1]), return_index=True)[1]]
        run.bit_rates.update(HEADERS[chunk[at : at + 3]].bit_rate for at in examples)


def split(file: BinaryIO, size: int) -> Iterator[Part | Damage]:
    run, _ = _next_run(file, 0, size)
    audio_start = tag_size(read_at(file, 0, 10))
    while run is not None:
        _extend(run, file)
        following, met_tag = _next_run(file, max(run.stop, run.start + 1), size)
        n_samples = (run.n_frames - (MAX_TRIMMED_FRAMES if run.is_complete else 0)) * run.header.n_samples
        is_unfinished = bool(run.promised_frames) and not run.is_complete
        if run.start == audio_start and following is None and not is_unfinished:
            yield Part(0, size, True, "mp3", n_samples)
        elif run.n_frames > 1:
            yield Part(run.start, run.stop, False, "mp3")
        gap = (following.start if following else size) - run.stop
        is_join = met_tag or run.is_complete or (following is not None and following.promised_frames is not None)
        if following is None and (is_unfinished or (gap and not is_join)):
            yield BREAKS_OFF
        elif following is not None and gap and not is_join:
            yield DAMAGED._replace(lost_seconds=run.seconds_lost_in(gap))
        run = following
