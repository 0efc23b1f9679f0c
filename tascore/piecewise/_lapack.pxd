cdef double dot(int n, const double *x, const double *y) noexcept nogil
cdef void add_scaled(int n, double scale, const double *x, double *y) noexcept nogil
cdef void add_outer(int n, double scale, const double *column, const double *row, double *matrix) noexcept nogil
cdef void multiply(int n_rows, int n, const double *matrix, const double *x, double *y) noexcept nogil
cdef void subtract_rows(int n_rows, int n, const double *matrix, const double *weights, double *y) noexcept nogil
cdef int tridiagonal_eigenvalues(int n, double *diagonal, double *off_diagonal) except -1 nogil
cdef int top_eigenpairs(int n, double *matrix, int n_top, double *values, double *vectors) except -1 nogil
