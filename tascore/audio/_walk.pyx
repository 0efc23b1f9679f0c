"""Step from one MP3 header to the next without the GIL, which other files' decoders need."""

from libc.stdint cimport int64_t, uint8_t, uint16_t

import numpy as np


def frame_edges(const uint8_t[::1] chunk, const uint16_t[:, ::1] sizes):
    """Return where each whole frame at the start of ``chunk`` begins, and where the last one ends.

    ``sizes`` gives a frame's length, at least 24, by its second and third byte, or 0 if they are no header's.
    """
    result = np.zeros(chunk.shape[0] // 24 + 1, np.int64)
    cdef int64_t[::1] edges = result
    cdef Py_ssize_t n_frames = 0, at = 0, size
    with nogil:
        while at + 3 <= chunk.shape[0] and chunk[at] == 0xFF:
            size = sizes[chunk[at + 1], chunk[at + 2]]
            if size < 24 or at + size > chunk.shape[0]:
                break
            at += size
            n_frames += 1
            edges[n_frames] = at
    return result[:n_frames + 1]
