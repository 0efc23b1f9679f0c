"""The KL transform of a segment with one fixed end and one moving end (sections V-B and VI)."""

from libc.math cimport sqrt
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy

from tascore.support._interrupt cimport allow_interrupt
from tascore.piecewise cimport _lapack as la

import numpy as np

cdef enum:
    MAX_BINS = 256
    MAX_LANCZOS_STEPS = 48
    FRAMES_PER_CHECKPOINT = 1 << 20

# Lets a contribution of exactly 1, or an exact tie, be reached in spite of rounding.
cdef double SLACK = 1 - 1e-10


cdef int count_to_reach(const double *ascending, int n, double floor, double target) noexcept nogil:
    """How many of the largest values, none counted as less than ``floor``, sum to the target; n + 1 if all do not."""
    cdef int count
    for count in range(1, n + 1):
        target -= max(ascending[n - count], floor)
        if target <= 0:
            return count
    return n + 1


cdef class Scatter:
    """The scatter matrix of the histograms between an anchor and a cursor, which may lie on either side.

    Let x be the cursor's histogram less the anchor's, and ``total`` the sum of x since the anchor. Summing by parts,
    the sum of x xᵀ is x totalᵀ + ``carried``, where ``carried`` changes only in the rows of the two bins that a step
    changes. A step thus costs three rows, not a matrix. All these numbers are integers, so silence gives exactly 0.
    """

    cdef const uint8_t[::1] codes
    cdef Py_ssize_t window, anchor, cursor
    cdef int n
    cdef double contribution
    cdef double[::1] x, total
    cdef double[:, ::1] carried, matrix, lanczos

    def __init__(self, codes, int n_bins, Py_ssize_t window, double contribution, Py_ssize_t anchor):
        self.codes = codes
        self.n = n_bins
        self.window = window
        self.contribution = contribution
        self.anchor = self.cursor = anchor
        self.x = np.zeros(n_bins)
        self.total = np.zeros(n_bins)
        self.carried = np.zeros((n_bins, n_bins))
        self.matrix = np.empty((n_bins, n_bins))
        self.lanczos = np.empty((MAX_LANCZOS_STEPS + 1, n_bins))

    cdef void exchange(self, Py_ssize_t position, double sign) noexcept nogil:
        """Turn x from this position's histogram into the next one's, or back if the sign is negative."""
        # The end of the last segment is one past the last window, and needs no histogram of its own.
        if position + self.window == self.codes.shape[0]:
            return
        cdef uint8_t leaving = self.codes[position], entering = self.codes[position + self.window]
        if leaving != entering:
            self.x[entering] += sign
            self.x[leaving] -= sign
            la.add_scaled(self.n, -sign, &self.total[0], &self.carried[entering, 0])
            la.add_scaled(self.n, sign, &self.total[0], &self.carried[leaving, 0])

    cdef int move(self, Py_ssize_t position) except -1 nogil:
        while self.cursor != position:
            if self.cursor < position:
                la.add_scaled(self.n, 1, &self.x[0], &self.total[0])
                self.exchange(self.cursor, 1)
                self.cursor += 1
            else:
                self.cursor -= 1
                self.exchange(self.cursor, -1)
                la.add_scaled(self.n, -1, &self.x[0], &self.total[0])
            if self.cursor % FRAMES_PER_CHECKPOINT == 0:
                allow_interrupt()
        return 0

    cdef double centre(self) noexcept nogil:
        """Put the scatter about the centroid in ``matrix``, and return its trace."""
        cdef double[MAX_BINS] from_centroid
        cdef double length = self.cursor - self.anchor, sign = 1 if length > 0 else -1, trace = 0
        cdef double *matrix = &self.matrix[0, 0]
        cdef const double *carried = &self.carried[0, 0]
        cdef int i
        for i in range(self.n * self.n):
            matrix[i] = sign * carried[i]
        for i in range(self.n):
            from_centroid[i] = self.x[i] - self.total[i] / length
        la.add_outer(self.n, sign, from_centroid, &self.total[0], matrix)
        for i in range(self.n):
            trace += self.matrix[i, i]
        return trace

    cdef int dimension_by_lanczos(self, double trace) except -1 nogil:
        """Tridiagonalise just far enough to be sure of the dimension. Return 0 if that does not happen soon.

        After k steps the matrix is [[T, βe], [βeᵀ, R]]. T's eigenvalues are lower bounds on the largest k. With ρI in
        place of R, where ρ is R's Frobenius norm, the eigenvalues are upper bounds. Stop when both give one count.
        """
        cdef double[MAX_LANCZOS_STEPS + 1] alpha, beta, values, scratch
        cdef double target = SLACK * self.contribution * trace, rho, norm, left_of_trace = trace
        cdef double squares = la.dot(self.n * self.n, &self.matrix[0, 0], &self.matrix[0, 0]) * (1 + 1e-12)
        cdef double *vector = &self.lanczos[0, 0]
        cdef int i, k, count
        cdef bint is_exhausted
        for i in range(self.n):
            vector[i] = sqrt(max(self.matrix[i, i], 0.0)) * (0.1 + (i * 40503 % 256) / 128.0 - 1)
        norm = sqrt(la.dot(self.n, vector, vector))
        for k in range(1, MAX_LANCZOS_STEPS + 1):
            for i in range(self.n):
                vector[i] *= 1 / norm
            la.multiply(self.n, self.n, &self.matrix[0, 0], vector, vector + self.n)
            vector += self.n
            alpha[k - 1] = 0
            for _ in range(2):  # a second pass keeps the vectors orthogonal to rounding
                la.multiply(k, self.n, &self.lanczos[0, 0], vector, scratch)
                la.subtract_rows(k, self.n, &self.lanczos[0, 0], scratch, vector)
                alpha[k - 1] += scratch[k - 1]
            norm = beta[k - 1] = sqrt(la.dot(self.n, vector, vector))
            squares -= alpha[k - 1] * alpha[k - 1] + 2 * norm * norm
            left_of_trace -= alpha[k - 1]
            is_exhausted = norm < 1e-9 * trace
            if trace - left_of_trace >= target and (k % 2 == 0 or is_exhausted):
                memcpy(values, alpha, k * sizeof(double))
                memcpy(scratch, beta, k * sizeof(double))
                la.tridiagonal_eigenvalues(k, values, scratch)
                count = count_to_reach(values, k, 0, target)
                rho = alpha[k] = sqrt(max(squares, 0.0))
                memcpy(values, alpha, (k + 1) * sizeof(double))
                memcpy(scratch, beta, k * sizeof(double))
                la.tridiagonal_eigenvalues(k + 1, values, scratch)
                if count <= k and count_to_reach(values, k + 1, rho, target) == count:
                    return count
            if is_exhausted:
                break
        return 0

    cdef int dimension(self) except -1 nogil:
        """The paper's c: the fewest eigenvectors whose contribution reaches the threshold."""
        cdef double[MAX_BINS] values
        cdef double trace = self.centre()
        # Any two histograms that differ make a trace of at least 1.
        if trace < 0.5:
            return 0
        cdef int count = self.dimension_by_lanczos(trace)
        if count:
            return count
        la.top_eigenpairs(self.n, &self.matrix[0, 0], self.n, values, NULL)
        return min(count_to_reach(values, self.n, 0, SLACK * self.contribution * trace), self.n)

    def dimensions(self, const int64_t[::1] ends):
        """Return the dimension of the segment from the anchor to each of these ends."""
        result = np.empty(ends.shape[0], np.int64)
        cdef int64_t[::1] dimensions = result
        cdef Py_ssize_t number
        with nogil:
            for number in range(ends.shape[0]):
                self.move(ends[number])
                dimensions[number] = self.dimension()
        return result

    def transform(self, Py_ssize_t end):
        """Return the centroid of the segment from the anchor to ``end``, and its basis as rows."""
        cdef double[MAX_BINS] values
        cdef int count
        basis = np.empty((self.n, self.n))
        cdef double[:, ::1] rows = basis
        with nogil:
            self.move(end)
            count = self.dimension()
            if count:
                self.centre()
                la.top_eigenpairs(self.n, &self.matrix[0, 0], count, values, &rows[0, 0])
        first = np.bincount(self.codes[self.anchor:self.anchor + self.window], minlength=self.n)
        return first + np.asarray(self.total) / (end - self.anchor), basis[:count][::-1]
