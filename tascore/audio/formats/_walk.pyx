"""Step through compressed bytes without the GIL, which other files' decoders need.

The headers are those of ISO 11172-3 and 13818-3 (MPEG audio), ISO 13818-7 (ADTS) and ATSC A/52 (AC-3).
"""

from libc.stdint cimport uint8_t, uint32_t
from libc.string cimport memcmp, memcpy, memset

cdef enum:
    MP3, MP2, ADTS, AC3

cdef enum:
    HEADER_BYTES = 7

cdef struct Header:
    int codec, sample_rate, n_bytes, n_samples, bit_rate

cdef int[3] MPEG_RATES = [44100, 48000, 32000]
# Layers I, II and III of MPEG-1; then layer I, and layers II and III, of MPEG-2.
cdef int[5][14] MPEG_KBITS = [
    [32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448],
    [32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384],
    [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320],
    [32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256],
    [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160],
]
cdef int[13] ADTS_RATES = [96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000, 7350]
cdef int[3] AC3_RATES = [48000, 44100, 32000]
cdef int[19] AC3_KBITS = [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 448, 512, 576, 640]


cdef bint read_mpeg(const uint8_t *at, Header *header) noexcept nogil:
    cdef int version = at[1] >> 3 & 3, layer = 4 - (at[1] >> 1 & 3)
    cdef int speed = at[2] >> 4, rate = at[2] >> 2 & 3, slot = 4 if layer == 1 else 1
    if version == 1 or layer == 4 or speed == 0 or speed == 15 or rate == 3:
        return False
    header.codec = MP3 if layer == 3 else MP2
    header.sample_rate = MPEG_RATES[rate] >> (0 if version == 3 else 1 if version == 2 else 2)
    header.bit_rate = 1000 * MPEG_KBITS[layer - 1 if version == 3 else 3 if layer == 1 else 4][speed - 1]
    header.n_samples = 384 if layer == 1 else 576 if layer == 3 and version != 3 else 1152
    header.n_bytes = slot * (header.n_samples // 8 // slot * header.bit_rate // header.sample_rate + (at[2] >> 1 & 1))
    return True


cdef bint read_adts(const uint8_t *at, Header *header) noexcept nogil:
    cdef int rate = at[2] >> 2 & 15
    if rate > 12:
        return False
    header.codec, header.sample_rate, header.bit_rate = ADTS, ADTS_RATES[rate], 0
    header.n_bytes = (at[3] & 3) << 11 | at[4] << 3 | at[5] >> 5
    header.n_samples = 1024 * ((at[6] & 3) + 1)
    return True


cdef bint read_ac3(const uint8_t *at, Header *header) noexcept nogil:
    cdef int rate = at[4] >> 6, size = at[4] & 63, blocks = at[4] >> 4 & 3, version = at[5] >> 3
    header.codec, header.n_samples, header.bit_rate = AC3, 1536, 0
    if version <= 8:
        if rate == 3 or size > 37:
            return False
        header.sample_rate, header.bit_rate = AC3_RATES[rate], 1000 * AC3_KBITS[size >> 1]
        header.n_bytes = 2 * (96 * header.bit_rate // header.sample_rate + (size & 1 if rate == 1 else 0))
        return True
    if not 10 < version <= 16 or (rate == 3 and blocks == 3):
        return False
    header.sample_rate = AC3_RATES[rate] if rate < 3 else AC3_RATES[blocks] // 2
    header.n_bytes = 2 * (((at[2] & 7) << 8 | at[3]) + 1)
    if at[2] >> 6 == 1 or at[2] >> 3 & 7:
        # Another substream of E-AC-3 adds channels, not time.
        header.n_samples = 0
    elif rate < 3 and blocks < 3:
        header.n_samples = 256 * (blocks + 1)
    return True


cdef bint read_header(const uint8_t[::1] chunk, Py_ssize_t position, Header *header) noexcept nogil:
    if not 0 <= position <= chunk.shape[0] - HEADER_BYTES:
        return False
    cdef const uint8_t *at = &chunk[position]
    cdef bint is_valid = False
    if at[0] == 0xFF and at[1] & 0xF6 == 0xF0:
        is_valid = read_adts(at, header)
    elif at[0] == 0xFF and at[1] >= 0xE0:
        is_valid = read_mpeg(at, header)
    elif at[0] == 0x0B and at[1] == 0x77:
        is_valid = read_ac3(at, header)
    return is_valid and header.n_bytes > HEADER_BYTES


cdef inline bint is_like(const Header *one, const Header *other) noexcept nogil:
    return one.codec == other.codec and one.sample_rate == other.sample_rate


cdef inline bint is_info_frame(const uint8_t *frame, int n_bytes) noexcept nogil:
    """Whether an MP3 frame holds a Xing or VBRI header, which follows 9 to 32 bytes of side information."""
    cdef int at
    for at in range(13, 39):
        if at + 8 <= n_bytes and frame[at - 1] == 0:
            if memcmp(frame + at, b"Xing\0\0\0", 7) == 0 or memcmp(frame + at, b"Info\0\0\0", 7) == 0:
                return True
    return n_bytes >= 54 and memcmp(frame + 36, b"VBRI\0\1", 6) == 0


def header_at(const uint8_t[::1] chunk, Py_ssize_t position):
    """Return a frame's codec, sample rate, bytes, samples and bit rate (0 if it is not stated), or None."""
    cdef Header header
    if not read_header(chunk, position, &header):
        return None
    return header.codec, header.sample_rate, header.n_bytes, header.n_samples, header.bit_rate


def find_frames(const uint8_t[::1] chunk, Py_ssize_t start, Py_ssize_t stop, int n_frames):
    """Return the first place from ``start`` to ``stop`` where frames follow each other, or -1.

    There must be ``n_frames`` of one kind, or two or more that end where the chunk does.
    """
    cdef Header first, header
    cdef Py_ssize_t position, at, found = -1
    cdef int count
    with nogil:
        for position in range(start, min(stop, chunk.shape[0])):
            if read_header(chunk, position, &first):
                at, count = position, 0
                while count < n_frames and read_header(chunk, at, &header) and is_like(&header, &first):
                    at += header.n_bytes
                    count += 1
                if count == n_frames or (count > 1 and at == chunk.shape[0]):
                    found = position
                    break
    return found


def walk(const uint8_t[::1] chunk, int codec, int sample_rate, int bit_rate, Py_ssize_t max_frames):
    """Pass over the whole frames of one kind that start ``chunk``, up to the header of another MP3 file.

    Return their bytes, number and samples, the bytes and samples of the last, and whether all have ``bit_rate``.
    """
    cdef Header header, kind = Header(codec, sample_rate, 0, 0, 0), last = kind
    cdef Py_ssize_t at = 0, n_frames = 0, n_samples = 0
    cdef bint is_constant = True
    with nogil:
        while n_frames < max_frames and read_header(chunk, at, &header) and is_like(&header, &kind):
            if at + header.n_bytes > chunk.shape[0] or (codec == MP3 and is_info_frame(&chunk[at], header.n_bytes)):
                break
            at += header.n_bytes
            n_frames += 1
            n_samples += header.n_samples
            is_constant &= header.bit_rate == bit_rate
            last = header
    return at, n_frames, n_samples, last.n_bytes, last.n_samples, is_constant


def find_word(const uint8_t[::1] chunk, Py_ssize_t start, const uint32_t[::1] words):
    """Return the first place from ``start`` where one of these four-byte words lies, or -1."""
    cdef uint8_t[65536] is_possible
    cdef Py_ssize_t at, number, found = -1
    cdef uint32_t word
    with nogil:
        memset(is_possible, 0, sizeof(is_possible))
        for number in range(words.shape[0]):
            is_possible[words[number] & 0xFFFF] = True
        for at in range(max(start, 0), chunk.shape[0] - 3):
            memcpy(&word, &chunk[at], 4)
            if is_possible[word & 0xFFFF]:
                for number in range(words.shape[0]):
                    if words[number] == word:
                        found = at
                if found >= 0:
                    break
    return found
