"""The packets of an MPEG transport stream, and the tables that list its programmes (ISO 13818-1, section 2.4)."""

from __future__ import annotations

import re
from typing import NamedTuple

from .ogg import crc

PACKET_BYTES = 188
PAYLOAD_BYTES = 184
SYNC = 0x47
N_PIDS = 1 << 13
# Bits of a packet's second byte, and of its fourth.
HAS_ERROR = 0x80
STARTS_UNIT = 0x40
HAS_ADAPTATION = 0x20
HAS_PAYLOAD = 0x10

# The association table lists the programmes, and each programme's map lists its streams.
ASSOCIATION_PID = 0
ASSOCIATION_TABLE = 0
MAP_TABLE = 2
MIN_TABLE_BYTES = 12
STUFFING = 0xFF

AUDIO_TYPES = frozenset(b"\x03\x04\x0f\x11\x1c\x81\x87\x8a")
BLU_RAY_AUDIO_TYPES = frozenset(b"\x80\x82\x83\x84\x85\x86\xa1\xa2")
PRIVATE_TYPE = 6
REGISTRATION = 0x05
LANGUAGE = 0x0A
AUDIO_DESCRIPTORS = frozenset(b"\x6a\x7a\x7b\x7c")
AUDIO_REGISTRATIONS = (b"AC-3", b"EAC3", b"DTS", b"BSSD", b"Opus")

PES_START = b"\0\0\1"
AUDIO_STREAM_IDS = range(0xC0, 0xE0)
TICKS_PER_SECOND = 90_000
# How a frame of AC-3, DTS, AAC in LATM, AAC in ADTS, or MPEG audio begins.
AUDIO_FRAME = re.compile(
    rb"\x0b\x77|\x7f\xfe\x80\x01|\x56[\xe0-\xe7]|\xff[\xf0\xf1\xf8\xf9]|\xff[\xe2-\xe7\xf2-\xf7\xfa-\xfd][\x10-\xef]"
)


class Programme(NamedTuple):
    number: int
    clock_pid: int
    descriptors: bytes


class Stream(NamedTuple):
    """One stream of a programme: its sound, its picture, or data."""

    pid: int
    type: int
    descriptors: bytes
    programme: Programme

    @property
    def codec(self) -> object:
        return self.type, _descriptors(self.descriptors).keys() & AUDIO_DESCRIPTORS

    @property
    def is_listed_as_audio(self) -> bool:
        if self.type == PRIVATE_TYPE:
            found = _descriptors(self.descriptors)
            is_registered = found.get(REGISTRATION, b"").startswith(AUDIO_REGISTRATIONS)
            return is_registered or bool(found.keys() & AUDIO_DESCRIPTORS)
        is_blu_ray = b"HDMV" in self.programme.descriptors or b"HDPR" in self.programme.descriptors
        return self.type in AUDIO_TYPES or (is_blu_ray and self.type in BLU_RAY_AUDIO_TYPES)

    @property
    def is_unlabelled(self) -> bool:
        """Whether the table leaves open if this is audio or data."""
        return self.type == PRIVATE_TYPE and _descriptors(self.descriptors).keys() <= {LANGUAGE}


def _descriptors(data: bytes) -> dict[int, bytes]:
    found = {}
    while len(data) >= 2:
        end = 2 + data[1]
        found[data[0]] = data[2:end]
        data = data[end:]
    return found


def _field(data: bytes, at: int, n_bits: int) -> int:
    """The low bits of two bytes."""
    return int.from_bytes(data[at : at + 2]) % (1 << n_bits)


def _payload(packet: bytes) -> bytes:
    return packet[5 + packet[4] :] if packet[3] & HAS_ADAPTATION else packet[4:]


def timestamp_of(packet: bytes) -> float | None:
    """The time in seconds that a packet states, if it starts a PES packet with one."""
    head = _payload(packet)
    if not packet[1] & STARTS_UNIT or len(head) < 14 or not head.startswith(PES_START) or not head[7] & 0x80:
        return None
    # It comes in three parts, each followed by a marker bit.
    high = head[9] >> 1 & 7
    middle = _field(head, 10, 16) >> 1
    low = _field(head, 12, 16) >> 1
    return (high << 30 | middle << 15 | low) / TICKS_PER_SECOND


def _starts_audio(packet: bytes) -> bool:
    head = _payload(packet)
    if len(head) < 9 or not head.startswith(PES_START):
        return False
    return head[3] in AUDIO_STREAM_IDS or AUDIO_FRAME.match(head, 9 + head[8]) is not None


def _table_packets(pid: int, table: int, body: bytes) -> bytes:
    section = bytes([table]) + (0xB000 + len(body) + 9).to_bytes(2) + b"\0\1\xc1\0\0" + body
    data = b"\0" + section + crc(section, 0xFFFFFFFF).to_bytes(4)
    packets = []
    for number, at in enumerate(range(0, len(data), PAYLOAD_BYTES)):
        header = bytes([SYNC, pid >> 8 | (0 if at else STARTS_UNIT), pid & 0xFF, HAS_PAYLOAD + number])
        packets.append(header + data[at : at + PAYLOAD_BYTES].ljust(PAYLOAD_BYTES, bytes([STUFFING])))
    return b"".join(packets)


def _pid_field(pid: int) -> bytes:
    return (0xE000 + pid).to_bytes(2)


def _with_length(descriptors: bytes) -> bytes:
    return (0xF000 + len(descriptors)).to_bytes(2) + descriptors


def tables_for(track: Stream) -> bytes:
    """The tables of a transport stream that holds nothing but this track."""
    map_pid = 0x1001 if track.pid == 0x1000 else 0x1000
    association = b"\0\1" + _pid_field(map_pid)
    programme = _pid_field(track.pid) + _with_length(track.programme.descriptors)
    stream = bytes([track.type]) + _pid_field(track.pid) + _with_length(track.descriptors)
    association_packets = _table_packets(ASSOCIATION_PID, ASSOCIATION_TABLE, association)
    return association_packets + _table_packets(map_pid, MAP_TABLE, programme + stream)


class Tables:
    """The programmes that a transport stream lists now, and their streams."""

    def __init__(self) -> None:
        #: By the programme's number.
        self.map_pids: dict[int, int] = {}
        self.streams: dict[int, list[Stream]] = {}
        #: The unlabelled streams that have not yet shown what they hold.
        self.unknown_pids: set[int] = set()
        self.n_associations_read = 0
        self._holds_audio: dict[int, bool] = {}
        self._partial: dict[int, bytes] = {}
        self._latest: dict[tuple[int, bytes], bytes] = {}

    @property
    def pids(self) -> set[int]:
        return {ASSOCIATION_PID, *self.map_pids.values()}

    @property
    def has_all_maps(self) -> bool:
        return self.map_pids.keys() <= self.streams.keys()

    @property
    def tracks(self) -> list[Stream]:
        """All audio, by the programme's number: the order of the maps depends on where a recording began."""
        return [track for number in sorted(self.streams) for track in self.tracks_of(number)]

    def tracks_of(self, programme: int) -> list[Stream]:
        return [
            stream
            for stream in self.streams.get(programme, ())
            if stream.is_listed_as_audio or (stream.is_unlabelled and self._holds_audio.get(stream.pid))
        ]

    def identify(self, pid: int, packet: bytes) -> bool:
        """Take a packet of an unknown stream, and return whether that stream has turned out to be audio."""
        if not packet[1] & STARTS_UNIT or packet[1] & HAS_ERROR:
            return False
        self.unknown_pids.discard(pid)
        self._holds_audio[pid] = _starts_audio(packet)
        return self._holds_audio[pid]

    def read(self, pid: int, packet: bytes) -> bool:
        """Take a packet of a table, and return whether anything changed."""
        data = _payload(packet)
        if not packet[1] & STARTS_UNIT:
            return self._continue(pid, data)
        if not data:
            return False
        # The first byte says how much still belongs to the section before.
        start = 1 + data[0]
        has_changed = self._continue(pid, data[1:start])
        return self._gather(pid, data[start:]) or has_changed

    def _continue(self, pid: int, data: bytes) -> bool:
        return pid in self._partial and self._gather(pid, self._partial[pid] + data)

    def _gather(self, pid: int, data: bytes) -> bool:
        self._partial.pop(pid, None)
        has_changed = False
        while data and data[0] != STUFFING:
            n_bytes = 3 + _field(data, 1, 12)
            if len(data) < n_bytes:
                self._partial[pid] = data
                break
            has_changed |= self._take(pid, data[:n_bytes])
            data = data[n_bytes:]
        return has_changed

    def _take(self, pid: int, section: bytes) -> bool:
        is_association = pid == ASSOCIATION_PID
        self.n_associations_read += is_association
        # Several programmes may send their maps on one PID.
        key = pid, b"" if is_association else section[3:5]
        if section == self._latest.get(key) or len(section) < MIN_TABLE_BYTES:
            return False
        is_current = section[5] & 1
        if not is_current or crc(section, 0xFFFFFFFF):
            return False
        self._latest[key] = section
        if is_association and section[0] == ASSOCIATION_TABLE:
            self._take_association(section[:-4])
        elif section[0] == MAP_TABLE:
            self._take_map(section[:-4])
        else:
            return False
        unlabelled = {stream.pid for streams in self.streams.values() for stream in streams if stream.is_unlabelled}
        self.unknown_pids = unlabelled - self._holds_audio.keys()
        return True

    def _take_association(self, section: bytes) -> None:
        listed = {_field(section, at, 16): _field(section, at + 2, 13) for at in range(8, len(section) - 3, 4)}
        # Number 0 stands for the network's own table.
        self.map_pids = {number: pid for number, pid in listed.items() if number}
        self.streams = {number: streams for number, streams in self.streams.items() if number in listed}
        self._latest = {key: latest for key, latest in self._latest.items() if key[0] == ASSOCIATION_PID}

    def _take_map(self, section: bytes) -> None:
        at = 12 + _field(section, 10, 12)
        programme = Programme(_field(section, 3, 16), _field(section, 8, 13), section[12:at])
        streams = []
        while at + 5 <= len(section):
            end = at + 5 + _field(section, at + 3, 12)
            streams.append(Stream(_field(section, at + 1, 13), section[at], section[at + 5 : end], programme))
            at = end
        self.streams[programme.number] = streams
