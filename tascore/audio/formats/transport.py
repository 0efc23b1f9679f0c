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
from .. import clock
from .programmes import (
    HAS_ADAPTATION,
    HAS_ERROR,
    N_PIDS,
    PACKET_BYTES,
    STARTS_UNIT,
    SYNC,
    Stream,
    Tables,
    tables_for,
    timestamp_of,
)
from .signatures import TRANSPORT_PACKET_SIZES, find_packets

# A row of bytes for each packet.
Packets = NDArray[np.uint8]

# A bit of the adaptation field's flags.
IS_DISCONTINUOUS = 0x80
# This many packets in a row show where packets begin.
N_SYNC_PACKETS = 5
LARGEST_PACKET_BYTES = max(TRANSPORT_PACKET_SIZES)
# The search for the first tables never reads more than this.
MAX_HEAD_PACKETS = 30_000
# A map that has not come in this much audio, and this many rounds of the tables, is not in the recording.
# Broadcasters repeat each map every half second, and an audio stream sends packets more often still.
MAX_HEAD_SECONDS = 2.0
MAX_HEAD_TABLES = 8
# In PES packets: a PID that has this many while ours has none took over. Fewer will do at the very end.
N_TO_TAKE_OVER = 40
N_TO_TAKE_OVER_AT_END = 3
# Two PIDs that alternated this often are separate tracks, and neither takes over from the other.
N_TO_RUN_TOGETHER = 3


class Piece(NamedTuple):
    section: int
    data: bytes


class Sifted(NamedTuple):
    """What was found in some packets, up to the first change."""

    kept: list[bytes]
    n_read: int
    next_track: Stream | None = None


def _pids(packets: Packets) -> NDArray[np.signedinteger]:
    high_bits = packets[:, 1] & 0x1F
    low_bits = packets[:, 2]
    return high_bits.astype(np.int16) << 8 | low_bits


def _are_flagged(packets: Packets) -> NDArray[np.bool_]:
    is_intact = packets[:, 1] & HAS_ERROR == 0
    adaptation_length = packets[:, 4]
    adaptation_flags = packets[:, 5]
    has_flags = (packets[:, 3] & HAS_ADAPTATION > 0) & (adaptation_length > 0)
    is_flagged: NDArray[np.bool_] = is_intact & has_flags & (adaptation_flags & IS_DISCONTINUOUS > 0)
    return is_flagged


def _read_head(batches: Iterator[Packets], tables: Tables) -> list[Packets]:
    """Read until the tracks are known. Return all that was read, so that the audio in it is not lost."""
    head = []
    n_packets = 0
    first_times: dict[int, float] = {}
    has_waited = False
    for packets in batches:
        head.append(packets)
        for pid, row in zip(_pids(packets).tolist(), packets, strict=True):
            packet = row.tobytes()
            if not packet[1] & STARTS_UNIT and pid not in tables.pids:
                continue
            if pid in tables.pids:
                tables.read(pid, packet)
            elif pid in tables.unknown_pids:
                tables.identify(pid, packet)
            elif tables.streams and (time := timestamp_of(packet)) is not None:
                has_waited |= abs(clock.between(first_times.setdefault(pid, time), time)) > MAX_HEAD_SECONDS
            has_maps = tables.has_all_maps or (has_waited and tables.n_associations_read > MAX_HEAD_TABLES)
            if has_maps and (has_waited or not tables.unknown_pids) and tables.tracks:
                return head
        n_packets += len(packets)
        if n_packets > MAX_HEAD_PACKETS:
            break
    return head


class Follower:
    """Reads the bytes of a transport stream once, and gives the sections of one track.

    Where the packets break off, ``is_other_file`` tells from the position whether to stop or to search on.
    """

    _track: Stream
    # The first track's place among those of its programme.
    _place: int

    def __init__(
        self, name: str, chunks: Iterable[bytes], track: int, is_other_file: Callable[[int], bool] = lambda _: False
    ) -> None:
        #: The timestamps, in seconds, that follow a discontinuity flag.
        self.flagged: list[float] = []
        #: Where the last whole packet so far ends.
        self.end = 0
        #: Whether any bytes between packets were passed over.
        self.met_junk = False
        self.packet_size = PACKET_BYTES
        self._name = name
        self._chunks = chunks
        self._number = track
        self._is_other_file = is_other_file
        self._tables = Tables()
        self._section = 0
        self._is_flagged = False
        self._has_started = False
        # What the programme's other tracks have sent since ours last started a PES packet.
        self._others: dict[int, list[bytes]] = {}
        self._n_starts: Counter[int] = Counter()
        self._n_alternations: Counter[frozenset[int]] = Counter()

    def sections(self) -> Iterator[tuple[Iterator[bytes], int]]:
        """Yield the bytes of each section, and which of the audio tracks in them to read."""
        batches = self._packets()
        batches = itertools.chain(_read_head(batches, self._tables), batches)
        if not (tracks := self._tables.tracks):
            # FFmpeg can guess at a stream that has no tables.
            yield (packets.tobytes() for packets in batches), self._number
            return
        if self._number >= len(tracks):
            raise missing_track(self._name, self._number, len(tracks))
        self._track = tracks[self._number]
        self._place = self._siblings().index(self._track)
        for _, pieces in itertools.groupby(self._pieces(batches), lambda piece: piece.section):
            yield itertools.chain([tables_for(self._track)], (piece.data for piece in pieces)), 0

    def first_streams(self) -> list[Stream]:
        """The track, and after it every stream of its programme, as first listed. Empty if there is no such track."""
        _read_head(self._packets(), self._tables)
        for track in self._tables.tracks[self._number : self._number + 1]:
            return [track, *self._tables.streams[track.programme.number]]
        return []

    def _packets(self) -> Iterator[Packets]:
        rest = b""
        position = 0
        # 0 while it is not known where packets begin.
        size = 0
        for chunk in itertools.chain(self._chunks, [b""]):
            rest += chunk
            # At the very end, the last packet needs none of the bytes that some formats put between packets.
            while len(rest) >= (size if chunk and size else PACKET_BYTES):
                if not size or rest[0] != SYNC:
                    if size and self._is_other_file(self.end):
                        return
                    found = find_packets(rest, N_SYNC_PACKETS)
                    n_passed, size = found or (max(0, len(rest) - N_SYNC_PACKETS * LARGEST_PACKET_BYTES), 0)
                    rest = rest[n_passed:]
                    position += n_passed
                    if not found:
                        break
                    self.met_junk |= self.end > 0 or position > LARGEST_PACKET_BYTES
                    self.packet_size = size
                n_packets = max(len(rest) // size, 1)
                packets = np.frombuffer(rest.ljust(size), np.uint8, n_packets * size).reshape(-1, size)
                is_in_step = packets[:, 0] == SYNC
                if not is_in_step.all():
                    n_packets = int(is_in_step.argmin())
                self.end = position + (n_packets - 1) * size + PACKET_BYTES
                rest = rest[n_packets * size :]
                position += n_packets * size
                yield packets[:n_packets, :PACKET_BYTES]

    def _pieces(self, batches: Iterable[Packets]) -> Iterator[Piece]:
        for packets in batches:
            while len(packets):
                sifted = self._sift(packets)
                if sifted.kept:
                    yield Piece(self._section, b"".join(sifted.kept))
                if sifted.next_track:
                    yield from self._move_to(sifted.next_track)
                packets = packets[sifted.n_read :]
        if next_track := self._successor(N_TO_TAKE_OVER_AT_END):
            yield from self._move_to(next_track)

    def _siblings(self) -> list[Stream]:
        """The tracks of our programme, ours included."""
        return self._tables.tracks_of(self._track.programme.number)

    def _may_take_over(self, pid: int) -> bool:
        return self._n_alternations[frozenset((pid, self._track.pid))] < N_TO_RUN_TOGETHER

    def _sift(self, packets: Packets) -> Sifted:
        ours = self._track
        tables = self._tables
        table_pids = tables.pids
        sibling_pids = {track.pid for track in self._siblings()}
        is_wanted = np.zeros(N_PIDS, bool)
        is_wanted[[ours.pid, *table_pids, *tables.unknown_pids, *filter(self._may_take_over, sibling_pids)]] = True
        pids = _pids(packets)
        flags = _are_flagged(packets) & ((pids == ours.pid) | (pids == ours.programme.clock_pid))
        rows = np.flatnonzero(is_wanted[pids] | flags)
        data = packets[rows].tobytes()

        kept: list[bytes] = []
        for number, (pid, is_flagged) in enumerate(zip(pids[rows].tolist(), flags[rows].tolist(), strict=True)):
            packet = data[number * PACKET_BYTES : (number + 1) * PACKET_BYTES]
            self._is_flagged |= is_flagged
            if pid in tables.unknown_pids and tables.identify(pid, packet):
                # This packet is read again, now as audio.
                return Sifted(kept, int(rows[number]), self._listed_track())
            if pid == ours.pid:
                kept.append(packet)
                if packet[1] & STARTS_UNIT:
                    self._note_start(packet)
            elif pid in table_pids:
                if tables.read(pid, packet):
                    return Sifted(kept, int(rows[number]) + 1, self._listed_track())
            elif pid in sibling_pids and self._has_started and (successor := self._note_other(pid, packet)):
                return Sifted(kept, int(rows[number]) + 1, successor)
        return Sifted(kept, len(packets))

    def _note_start(self, packet: bytes) -> None:
        self._has_started = True
        if self._is_flagged and (timestamp := timestamp_of(packet)) is not None:
            self.flagged.append(timestamp)
            self._is_flagged = False
        if self._others:
            self._n_alternations.update(frozenset((pid, self._track.pid)) for pid in self._others)
            self._others.clear()
            self._n_starts.clear()

    def _note_other(self, pid: int, packet: bytes) -> Stream | None:
        """Keep a packet of another track, and return that track if it has taken over."""
        self._others.setdefault(pid, []).append(packet)
        self._n_starts[pid] += bool(packet[1] & STARTS_UNIT)
        if self._n_starts[pid] > N_TO_TAKE_OVER:
            self._others[pid].clear()
        return self._successor(N_TO_TAKE_OVER) if self._n_starts[pid] == N_TO_TAKE_OVER else None

    def _successor(self, n_starts: int) -> Stream | None:
        for track in self._siblings():
            if self._n_starts[track.pid] >= n_starts and self._may_take_over(track.pid):
                return track
        return None

    def _listed_track(self) -> Stream | None:
        """The track to move to after a change in the tables: the same PID if it is still audio, or its place."""
        ours = self._track
        if ours.programme.number in self._tables.map_pids:
            tracks = self._siblings()
            place = self._place
        else:
            tracks = self._tables.tracks
            place = self._number
        if not tracks or ours.pid in self._tables.unknown_pids:
            return None
        in_our_place = tracks[place if place < len(tracks) else 0]
        track = next((track for track in tracks if track.pid == ours.pid), in_our_place)
        if (track.pid, track.codec) != (ours.pid, ours.codec):
            return track
        self._track = track
        return None

    def _move_to(self, track: Stream) -> Iterator[Piece]:
        waiting = self._others.get(track.pid, [])
        self._track = track
        self._section += 1
        self._others = {}
        self._n_starts = Counter()
        if waiting:
            self._note_start(waiting[0])
            yield Piece(self._section, b"".join(waiting))
