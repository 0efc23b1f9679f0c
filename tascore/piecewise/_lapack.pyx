"""The one place that calls BLAS and LAPACK. Callers see rows in C order, and no Fortran pointers."""

from libc.stdlib cimport free, malloc
from scipy.linalg cimport cython_blas as blas, cython_lapack as lapack

# setup.py writes this file, which gives blas_int the width that the installed SciPy uses.
include "blas_int.pxi"


cdef double dot(int n, const double *x, const double *y) noexcept nogil:
    cdef blas_int size = n, one = 1
    return blas.ddot(&size, <double *>x, &one, <double *>y, &one)


cdef void add_scaled(int n, double scale, const double *x, double *y) noexcept nogil:
    cdef blas_int size = n, one = 1
    blas.daxpy(&size, &scale, <double *>x, &one, y, &one)


cdef void add_outer(int n, double scale, const double *column, const double *row, double *matrix) noexcept nogil:
    cdef blas_int size = n, one = 1
    blas.dger(&size, &size, &scale, <double *>row, &one, <double *>column, &one, matrix, &size)


cdef void multiply(int n_rows, int n, const double *matrix, const double *x, double *y) noexcept nogil:
    """y = matrix @ x"""
    cdef blas_int size = n, rows = n_rows, one = 1
    cdef double alpha = 1, beta = 0
    blas.dgemv("T", &size, &rows, &alpha, <double *>matrix, &size, <double *>x, &one, &beta, y, &one)


cdef void subtract_rows(int n_rows, int n, const double *matrix, const double *weights, double *y) noexcept nogil:
    """y -= weights @ matrix"""
    cdef blas_int size = n, rows = n_rows, one = 1
    cdef double alpha = -1, beta = 1
    blas.dgemv("N", &size, &rows, &alpha, <double *>matrix, &size, <double *>weights, &one, &beta, y, &one)


cdef int tridiagonal_eigenvalues(int n, double *diagonal, double *off_diagonal) except -1 nogil:
    """Overwrite the diagonal with the eigenvalues, ascending."""
    cdef blas_int size = n, info = 0
    lapack.dsterf(&size, diagonal, off_diagonal, &info)
    if info:
        raise ArithmeticError(f"LAPACK's dsterf failed with info = {info}.")
    return 0


cdef int top_eigenpairs(int n, double *matrix, int n_top, double *values, double *vectors) except -1 nogil:
    """Find the largest eigenvalues, ascending, and their vectors as rows unless ``vectors`` is NULL.

    The symmetric matrix is destroyed. ``values`` needs room for n numbers.
    """
    cdef blas_int size = n, first = n - n_top + 1, n_found = 0, info = 0, n_work = 64 * n, n_integers = 10 * n
    cdef double unused = 0, tolerance = 0
    cdef char job = b"N" if vectors == NULL else b"V"
    cdef double *work = <double *>malloc(n_work * sizeof(double) + (n_integers + 2 * n) * sizeof(blas_int))
    if work == NULL:
        raise MemoryError
    cdef blas_int *integers = <blas_int *>(work + n_work)
    lapack.dsyevr(
        &job, "I", "L", &size, matrix, &size, &unused, &unused, &first, &size, &tolerance, &n_found, values,
        &unused if vectors == NULL else vectors, &size, integers + n_integers, work, &n_work, integers, &n_integers,
        &info,
    )
    free(work)
    if info or n_found != n_top:
        raise ArithmeticError(f"LAPACK's dsyevr found {n_found} of {n_top} eigenvalues, with info = {info}.")
    return 0
