"""Build a pack's look-up table, which leads from a few bits of a fingerprint to the frames that have them."""

from libc.stdint cimport int64_t, uint8_t, uint32_t

import numpy as np

# A pack has a bucket for every 64 to 128 of its frames, until there is one for each key.
cdef int LOG_FRAMES_PER_BUCKET = 7


def count_buckets(n_frames):
    return 1 << min(max(int(n_frames).bit_length() - LOG_FRAMES_PER_BUCKET, 0), KEY_BITS)


def build_table(const uint32_t[::1] words, const uint8_t[::1] loudness, const int64_t[:, ::1] ranges):
    """File these [first, stop) ranges of frames, one for each recording. Silence is left out.

    Return the buckets, with one more where the last ends, and the entries. Both are rows of two numbers.
    """
    cdef Py_ssize_t n_buckets = count_buckets(words.shape[0])
    cdef int n_spare_bits = KEY_BITS + 1 - int(n_buckets).bit_length()
    frames = _filed_frames(loudness, ranges)
    bucket_rows = np.zeros((n_buckets + 1, 2), np.uint32)
    entry_rows = np.empty((len(frames), 2), np.uint32)

    cdef const uint32_t[::1] filed = frames
    cdef uint32_t[:, ::1] bucket_view = bucket_rows, entry_view = entry_rows
    cdef table_bucket *buckets = <table_bucket *>&bucket_view[0, 0]
    cdef table_entry *entries = <table_entry *>&entry_view[0, 0]
    cdef table_entry *entry
    cdef Py_ssize_t number, bucket
    cdef uint32_t key, start
    with nogil:
        # A counting sort. Each start begins at its bucket's end, and moves back as the bucket fills.
        for number in range(filed.shape[0]):
            buckets[key_of(&words[filed[number]]) >> n_spare_bits].start += 1
        for bucket in range(n_buckets):
            buckets[bucket + 1].start += buckets[bucket].start
        for number in range(filed.shape[0] - 1, -1, -1):
            key = key_of(&words[filed[number]])
            bucket = key >> n_spare_bits
            buckets[bucket].start -= 1
            entry = &entries[buckets[bucket].start]
            entry.later_word = words[filed[number] + LATER_FRAMES]
            entry.place = filed[number] << n_spare_bits | key & ((1 << n_spare_bits) - 1)
        for bucket in range(n_buckets):
            start = buckets[bucket].start
            buckets[bucket].checksum = bucket_checksum(bucket, entries + start, buckets[bucket + 1].start - start)
    return bucket_rows, entry_rows


cdef _filed_frames(const uint8_t[::1] loudness, const int64_t[:, ::1] ranges):
    result = np.empty(loudness.shape[0] // FILED_EVERY + ranges.shape[0], np.uint32)
    cdef uint32_t[::1] frames = result
    cdef int64_t number, frame, n_filed = 0
    with nogil:
        for number in range(ranges.shape[0]):
            frame = ranges[number, 0]
            while frame + LATER_FRAMES < ranges[number, 1]:
                frames[n_filed] = frame
                n_filed += loudness[frame] > 0
                frame += FILED_EVERY
    return result[:n_filed]
