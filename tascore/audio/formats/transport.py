"""Follow one audio track through an MPEG transport stream (ISO 13818-1).

PyAV sees only the streams and codecs that it meets at the start, and none of the flags that mark a splice. So the
track is cut into sections, each a small transport stream with one PID and one codec, for FFmpeg to open in turn.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import missing_track
from .ogg import crc
from .signatures import find_packets

Packets = NDArray[np.uint8]

PACKET_BYTES, SYNC = 188, 0x47
AUDIO_TYPES = frozenset(b"\x03\x04\x0f\x11\x1c\x81\x87\x8a")
BLU_RAY_AUDIO_TYPES = frozenset(b"\x80\x82\x83\x84\x85\x86\xa1\xa2")
PRIVATE_TYPE = 6
REGISTRATION, LANGUAGE = 0x05, 0x0A
AUDIO_DESCRIPTORS = frozenset(b"\x6a\x7a\x7b\x7c")
AUDIO_REGISTRATIONS = (b"AC-3", b"EAC3", b"DTS", b"BSSD", b"Opus")
# The search for the first tables ends here, or when they have come round this often.
MAX_HEAD_PACKETS, MAX_HEAD_TABLES = 30_000, 8
# In PES packets: a PID that has this many while ours has none took over, unless the two ever ran together.
TAKEOVER, MIN_TAKEOVER, TOGETHER = 40, 3, 3


class Track(NamedTuple):
    pid: int
    stream_type: int
    descriptors: bytes
    programme: int
    clock_pid: int
    programme_descriptors: bytes

    @property
    def codec(self) -> object:
        return self.stream_type, _descriptors(self.descriptors).keys() & AUDIO_DESCRIPTORS


def _descriptors(data: bytes) -> dict[int, bytes]:
    found = {}
    while len(data) >= 2:
        found[data[0]], data = data[2 : 2 + data[1]], data[2 + data[1] :]
    return found


def _is_audio(track: Track) -> bool:
    if track.stream_type != PRIVATE_TYPE:
        is_blu_ray = b"HDMV" in track.programme_descriptors or b"HDPR" in track.programme_descriptors
        return track.stream_type in AUDIO_TYPES or (is_blu_ray and track.stream_type in BLU_RAY_AUDIO_TYPES)
    found = _descriptors(track.descriptors)
    is_named = found.keys() & AUDIO_DESCRIPTORS or found.get(REGISTRATION, b"").startswith(AUDIO_REGISTRATIONS)
    return bool(is_named) or found.keys() <= {LANGUAGE}


def _field(data: bytes, at: int, n_bits: int) -> int:
    return int.from_bytes(data[at : at + 2]) % (1 << n_bits)


def _payload(packet: bytes) -> bytes:
    return packet[5 + packet[4] :] if packet[3] & 0x20 else packet[4:]


def _timestamp(packet: bytes) -> float | None:
    head = _payload(packet)
    if len(head) < 14 or head[:3] != b"\0\0\1" or not head[7] & 0x80:
        return None
    return ((head[9] >> 1 & 7) << 30 | _field(head, 10, 16) >> 1 << 15 | _field(head, 12, 16) >> 1) / 90_000


def _table_packets(pid: int, table: int, body: bytes) -> bytes:
    section = bytes([table]) + (0xB000 + len(body) + 9).to_bytes(2) + b"\0\1\xc1\0\0" + body
    data = b"\0" + section + crc(section, 0xFFFFFFFF).to_bytes(4)
    return b"".join(
        bytes([SYNC, pid >> 8 | (0 if at else 0x40), pid & 0xFF, 0x10 + number])
        + data[at : at + 184].ljust(184, b"\xff")
        for number, at in enumerate(range(0, len(data), 184))
    )


def _tables_for(track: Track) -> bytes:
    """The tables of a stream that holds nothing but this track."""
    map_pid, pid = 0x1000 + (track.pid == 0x1000), (0xE000 + track.pid).to_bytes(2)
    shared, own = ((0xF000 + len(data)).to_bytes(2) + data for data in (track.programme_descriptors, track.descriptors))
    association = _table_packets(0, 0, b"\0\1" + (0xE000 + map_pid).to_bytes(2))
    return association + _table_packets(map_pid, 2, pid + shared + bytes([track.stream_type]) + pid + own)


class Tables:
    """The programmes that the stream lists now, and their audio tracks."""

    def __init__(self) -> None:
        self.map_pids: dict[int, int] = {}
        self.programmes: dict[int, list[Track]] = {}
        self.n_read = 0
        self._partial: dict[int, bytes] = {}
        self._latest: dict[tuple[int, bytes], bytes] = {}

    @property
    def tracks(self) -> list[Track]:
        return [track for tracks in self.programmes.values() for track in tracks]

    def read(self, pid: int, packet: bytes) -> bool:
        """Take a packet of a table, and return whether anything changed."""
        data = _payload(packet)
        if not packet[1] & 0x40:
            return pid in self._partial and self._gather(pid, self._partial.pop(pid) + data)
        if not data:
            return False
        has_changed = pid in self._partial and self._gather(pid, self._partial.pop(pid) + data[1 : 1 + data[0]])
        return self._gather(pid, data[1 + data[0] :]) or has_changed

    def _gather(self, pid: int, data: bytes) -> bool:
        self._partial.pop(pid, None)
        has_changed = False
        while data and data[0] != 0xFF:
            if len(data) < (n_bytes := 3 + _field(data, 1, 12)):
                self._partial[pid] = data
                break
            section, data = data[:n_bytes], data[n_bytes:]
            self.n_read += pid == 0
            key = pid, section[3:5] if pid else b""
            if section != self._latest.get(key) and n_bytes >= 12 and section[5] & 1 and not crc(section, 0xFFFFFFFF):
                self._latest[key] = section
                has_changed |= self._take(pid, section[:-4])
        return has_changed

    def _take(self, pid: int, section: bytes) -> bool:
        if pid == 0 and section[0] == 0:
            listed = {_field(section, at, 16): _field(section, at + 2, 13) for at in range(8, len(section) - 3, 4)}
            self.map_pids = {number: pid for number, pid in listed.items() if number}
            self.programmes = {number: tracks for number, tracks in self.programmes.items() if number in listed}
            self._latest = {key: latest for key, latest in self._latest.items() if not key[0]}
            return True
        if section[0] != 2:
            return False
        number, at = _field(section, 3, 16), 12 + _field(section, 10, 12)
        shared, tracks = (number, _field(section, 8, 13), section[12:at]), []
        while at + 5 <= len(section):
            end = at + 5 + _field(section, at + 3, 12)
            tracks.append(Track(_field(section, at + 1, 13), section[at], section[at + 5 : end], *shared))
            at = end
        self.programmes[number] = list(filter(_is_audio, tracks))
        return True


def _pids(packets: Packets) -> NDArray[np.signedinteger]:
    return (packets[:, 1] & 0x1F).astype(np.int16) << 8 | packets[:, 2]


class Follower:
    """Reads the bytes of a transport stream once, and gives the sections of one track.

    Where the packets break off, ``is_other_file`` tells from the position whether to stop or to search on.
    """

    def __init__(
        self, name: str, chunks: Iterable[bytes], track: int, is_other_file: Callable[[int], bool] = lambda _: False
    ) -> None:
        self._name, self._chunks, self._number, self._is_other_file = name, chunks, track, is_other_file
        #: The timestamps, in seconds, that follow a discontinuity flag.
        self.flagged: list[float] = []
        #: Where the last whole packet so far ends, and whether any bytes between packets were passed over.
        self.end, self.met_junk = 0, False
        self.packet_size = PACKET_BYTES
        self._tables, self._section, self._is_flagged = Tables(), 0, False
        self._others: dict[int, list[bytes]] = {}
        self._n_starts: Counter[int] = Counter()
        self._together: Counter[frozenset[int]] = Counter()
        self._has_spoken = False

    def sections(self) -> Iterator[tuple[Iterator[bytes], int]]:
        """Yield the bytes of each section, and which of the audio tracks in them to read."""
        batches = self._packets()
        head = self._read_head(batches)
        batches = itertools.chain(head, batches)
        if not (tracks := self._tables.tracks):
            # FFmpeg can guess at a stream that has no tables.
            yield (packets.tobytes() for packets in batches), self._number
            return
        if self._number >= len(tracks):
            raise missing_track(self._name, self._number, len(tracks))
        self._track = tracks[self._number]
        self._place = self._tables.programmes[self._track.programme].index(self._track)
        for _, pieces in itertools.groupby(self._pieces(batches), lambda piece: piece[0]):
            yield itertools.chain([_tables_for(self._track)], (data for _, data in pieces)), 0

    def _packets(self) -> Iterator[Packets]:
        rest, position, size = b"", 0, 0
        for chunk in itertools.chain(self._chunks, [b""]):
            rest += chunk
            # At the very end, the last packet needs none of the bytes that some formats put between packets.
            while len(rest) >= (size if chunk and size else PACKET_BYTES):
                if not size or rest[0] != SYNC:
                    if size and self._is_other_file(self.end):
                        return
                    if not (found := find_packets(rest, 5)):
                        n_passed = max(0, len(rest) - 5 * 204)
                        rest, position, size = rest[n_passed:], position + n_passed, 0
                        break
                    self.met_junk |= self.end > 0 or position + found[0] > 204
                    rest, position, size = rest[found[0] :], position + found[0], found[1]
                    self.packet_size = size
                n_packets = max(len(rest) // size, 1)
                packets = np.frombuffer(rest.ljust(size), np.uint8, n_packets * size).reshape(-1, size)
                if not (is_sound := packets[:, 0] == SYNC).all():
                    n_packets = int(is_sound.argmin())
                self.end = position + (n_packets - 1) * size + PACKET_BYTES
                rest, position = rest[n_packets * size :], position + n_packets * size
                yield packets[:n_packets, :PACKET_BYTES]

    def _read_head(self, batches: Iterator[Packets]) -> list[Packets]:
        """Read as far as the first tables, so that the audio before them is not lost."""
        head, tables, n_packets = [], self._tables, 0
        for packets in batches:
            head.append(packets)
            for row, pid in enumerate(_pids(packets).tolist()):
                if pid == 0 or pid in tables.map_pids.values():
                    tables.read(pid, packets[row].tobytes())
                    is_whole = tables.map_pids.keys() <= tables.programmes.keys() and tables.tracks
                    if is_whole or (tables.n_read > MAX_HEAD_TABLES and tables.tracks):
                        return head
            if (n_packets := n_packets + len(packets)) > MAX_HEAD_PACKETS:
                break
        return head

    def _pieces(self, batches: Iterable[Packets]) -> Iterator[tuple[int, bytes]]:
        for packets in batches:
            while len(packets):
                section = self._section
                kept, n_read, next_track = self._sift(packets)
                if kept:
                    yield section, b"".join(kept)
                if next_track:
                    yield from self._move_to(next_track)
                packets = packets[n_read:]
        if next_track := self._successor(MIN_TAKEOVER):
            yield from self._move_to(next_track)

    def _sift(self, packets: Packets) -> tuple[list[bytes], int, Track | None]:
        """Read up to the first change. Return the track's packets, how many were read, and any track to move to."""
        ours, pids = self._track, _pids(packets)
        table_pids = {0, *self._tables.map_pids.values()}
        siblings = {track.pid for track in self._tables.programmes.get(ours.programme, ())}
        wanted = np.zeros(1 << 13, bool)
        wanted[[ours.pid, *table_pids]] = True
        wanted[[pid for pid in siblings if self._together[frozenset((pid, ours.pid))] < TOGETHER]] = True
        flags = (packets[:, 3] & 0x20 > 0) & (packets[:, 4] > 0) & (packets[:, 5] & 0x80 > 0)
        flags &= ((pids == ours.pid) | (pids == ours.clock_pid)) & (packets[:, 1] < 0x80)
        rows = np.flatnonzero(wanted[pids] | flags)
        data, kept = packets[rows].tobytes(), []
        for number, (pid, is_flagged) in enumerate(zip(pids[rows].tolist(), flags[rows].tolist(), strict=True)):
            packet = data[number * PACKET_BYTES : (number + 1) * PACKET_BYTES]
            self._is_flagged |= is_flagged
            if pid == ours.pid:
                kept.append(packet)
                if packet[1] & 0x40:
                    self._note_start(packet)
            elif pid in table_pids:
                if self._tables.read(pid, packet):
                    return kept, int(rows[number]) + 1, self._listed_track()
            elif pid in siblings and self._has_spoken:
                self._others.setdefault(pid, []).append(packet)
                self._n_starts[pid] += packet[1] >> 6 & 1
                if self._n_starts[pid] == TAKEOVER and (successor := self._successor(TAKEOVER)):
                    return kept, int(rows[number]) + 1, successor
                if self._n_starts[pid] > TAKEOVER:
                    self._others[pid].clear()
        return kept, len(packets), None

    def _note_start(self, packet: bytes) -> None:
        self._has_spoken = True
        if self._is_flagged and (timestamp := _timestamp(packet)) is not None:
            self.flagged.append(timestamp)
            self._is_flagged = False
        if self._others:
            self._together.update(frozenset((pid, self._track.pid)) for pid in self._others)
            self._others.clear()
            self._n_starts.clear()

    def _successor(self, n_starts: int) -> Track | None:
        for track in self._tables.programmes.get(self._track.programme, ()):
            if (
                self._n_starts[track.pid] >= n_starts
                and self._together[frozenset((track.pid, self._track.pid))] < TOGETHER
            ):
                return track
        return None

    def _listed_track(self) -> Track | None:
        """The track to move to after a change in the tables: the same PID if it is still audio, or its place."""
        ours, tables = self._track, self._tables
        is_listed = ours.programme in tables.map_pids
        tracks = tables.programmes.get(ours.programme, []) if is_listed else tables.tracks
        if not tracks:
            return None
        place = self._place if is_listed else self._number
        track = next((track for track in tracks if track.pid == ours.pid), tracks[place if place < len(tracks) else 0])
        if (track.pid, track.codec) != (ours.pid, ours.codec):
            return track
        self._track = track
        return None

    def _move_to(self, track: Track) -> Iterator[tuple[int, bytes]]:
        waiting = self._others.get(track.pid, [])
        self._track, self._section, self._others, self._n_starts = track, self._section + 1, {}, Counter()
        if waiting:
            self._note_start(waiting[0])
            yield self._section, b"".join(waiting)
