"""Active search, piecewise search, the aligned scan, and confirmation."""
