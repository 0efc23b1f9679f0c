"""The fingerprint kernels: screen every position, score the few that pass, and join an archive with itself."""
