"""Tell a format by its first bytes, and find where a file starts among several that were joined."""

from __future__ import annotations

import re
from collections.abc import Collection

import numpy as np

from ._walk import find_frames, find_word
from .parts import Content

# Four fixed bytes, and a pattern for those that follow. Together they are too long to turn up in audio by chance.
SIGNATURES = {
    "wav": (b"RIFF", rb"....WAVE"),
    "rf64": (b"RF64", rb"....WAVE"),
    "bw64": (b"BW64", rb"....WAVE"),
    "rifx": (b"RIFX", rb"....WAVE"),
    "w64": (b"riff", rb"\x2e\x91\xcf\x11"),
    "aiff": (b"FORM", rb"....AIF[FC]"),
    "caf": (b"caff", rb"\0\x01\0\0desc"),
    "au": (b".snd", rb"\0\0......\0\0\0[\x01-\x1b]\0"),
    "nist": (b"NIST", rb"_1A\n"),
    "flac": (b"fLaC", rb"[\0\x80]\0\0\x22"),
    "ogg": (b"OggS", rb"\0\x02(?:\0{8}|\xff{8})"),
    "mov": (b"ftyp", rb"[ -~]{4}"),
    "matroska": (b"\x1aE\xdf\xa3", rb".{1,40}\x42\x82.{1,8}(?:matroska|webm)"),
    "avi": (b"RIFF", rb"....AVI "),
    "asf": (b"0&\xb2u", rb"\x8e\x66\xcf\x11\xa6\xd9"),
    "flv": (b"FLV\x01", rb"[\0\x01\x04\x05]\0\0\0\x09"),
    "nut": (b"nut/", rb"multimedia"),
    # Every block of WavPack starts with the word; this is the one at sample 0 that holds the first channels.
    "wv": (b"wvpk", rb"....[\x02-\x10]\x04......\0\0\0\0(?!\0\0\0\0).....[\x08-\x0f\x18-\x1f\x88-\x8f\x98-\x9f]"),
    "tta": (b"TTA1", rb"\x01\0.\0.\0"),
    "ape": (b"MAC ", rb".\x0f..\x34\0\0\0"),
    "tak": (b"tBaK", rb"\x01.\0\0"),
    "dsf": (b"DSD ", rb"\x1c\0{7}"),
    "amr": (b"#!AM", rb"R(?:-WB)?\n"),
}
PATTERNS = {kind: re.compile(re.escape(word) + rest, re.DOTALL) for kind, (word, rest) in SIGNATURES.items()}
SIGNATURE_BYTES = 64
# MPEG-PS, RealMedia, MXF, WTV and Flash can hold runs of MP3 or AC-3 frames, but are not such files.
OTHER_CONTAINERS = (b"\0\0\1\xba", b".RMF", b"\x06\x0e\x2b\x34", b"\xb7\xd8\x00\x20", b"FWS", b"RIFF", b"FLV")
TRANSPORT_PACKET_SIZES = (188, 192, 204)
# This many frames, or packets of a transport stream, do not follow each other by chance.
N_IN_A_ROW = 8
# Covers that many frames of any usual size, after a start in mid-frame.
HEAD_BYTES = 1 << 16
MAX_FRAME_BYTES = 4096
CHUNK = 1 << 20


def _lead(kind: str) -> int:
    """How far into the file its signature lies."""
    return 4 if kind == "mov" else 0


def kind_of(head: bytes) -> str | None:
    """A key of ``SIGNATURES``; "mpegts"; "frames" for bare MP3, MP2, AAC or AC-3; or None for FFmpeg to guess."""
    for kind, pattern in PATTERNS.items():
        if pattern.match(head, _lead(kind)):
            return kind
    if head.startswith(b"OggS"):
        return "ogg"
    if head.startswith(OTHER_CONTAINERS) or head.count(b"\0\0\1\xba") > 2:
        return None
    if find_packets(head[:MAX_FRAME_BYTES], N_IN_A_ROW):
        return "mpegts"
    return "frames" if find_frames(head, 0, MAX_FRAME_BYTES, N_IN_A_ROW) >= 0 else None


def kind_at(content: Content, position: int) -> str | None:
    return kind_of(content.read_at(position, HEAD_BYTES))


def find_packets(chunk: bytes, n_packets: int) -> tuple[int, int] | None:
    """Return where that many packets of a transport stream first follow each other, and their size."""
    at = -1
    while (at := chunk.find(b"G", at + 1)) >= 0:
        for size in TRANSPORT_PACKET_SIZES:
            # A run of one letter is no stream: a packet's fourth byte counts, and says that it holds something.
            if chunk[at : at + size * n_packets : size] == b"G" * n_packets and chunk[at + 3] & 0x30:
                return at, size
    return None


def find_in(chunk: bytes, start: int, kinds: Collection[str]) -> int:
    """Return the first place from ``start`` where a file of one of these kinds begins, or -1."""
    words = np.frombuffer(b"".join(SIGNATURES[kind][0] for kind in kinds), np.uint32)
    at = start - 1
    while (at := find_word(chunk, at + 1, words)) >= 0:
        for kind in kinds:
            if at - _lead(kind) >= start and PATTERNS[kind].match(chunk, at):
                return at - _lead(kind)
    return -1


def find_next(content: Content, start: int, stop: int, kinds: Collection[str] = SIGNATURES) -> int:
    """Return where the next file of one of these kinds begins, or ``stop``."""
    for position in range(start, stop, CHUNK):
        if (at := find_in(content.read_at(position, CHUNK + SIGNATURE_BYTES), 0, kinds)) >= 0:
            return min(position + at, stop)
    return stop
