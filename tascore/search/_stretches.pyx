"""Turn runs of positions on a shelf into stretches of its recordings."""

from libc.stdint cimport int64_t

import numpy as np


def place(const int64_t[:, ::1] limits, const int64_t[:, ::1] runs, int64_t before, int64_t after):
    """``limits`` holds each recording's widest stretch. Runs ascend, and grow by so many frames at either end."""
    result = np.empty((runs.shape[0], 4), np.int64)
    cdef int64_t[:, ::1] stretches = result
    cdef Py_ssize_t run, recording = 0, n_kept = 0
    cdef int64_t origin
    with nogil:
        for run in range(runs.shape[0]):
            while recording + 1 < limits.shape[0] and limits[recording + 1, 0] <= runs[run, 0]:
                recording += 1
            origin = limits[recording, 0]
            stretches[n_kept, 0], stretches[n_kept, 1] = origin, limits[recording, 1]
            stretches[n_kept, 2] = max(runs[run, 0] - origin - before, limits[recording, 2])
            stretches[n_kept, 3] = min(runs[run, 1] - origin + after, limits[recording, 3])
            n_kept += stretches[n_kept, 2] < stretches[n_kept, 3]
    return result[:n_kept]
