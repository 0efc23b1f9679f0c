from libc.stdint cimport int64_t, uint32_t

cdef extern from "storage/table.h" nogil:
    enum:
        FILED_EVERY
        KEY_BITS
        FIRST_KEY_BAND
        LATER_FRAMES
    ctypedef struct table_entry:
        uint32_t later_word, place
    ctypedef struct table_bucket:
        uint32_t start, checksum
    int frame_of_key_bit(int bit)
    uint32_t key_of(const uint32_t *words)
    uint32_t bucket_checksum(uint32_t bucket, const table_entry *entries, int64_t n_entries)
