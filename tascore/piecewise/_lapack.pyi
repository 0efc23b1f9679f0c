"""Holds C functions only, for other kernels to cimport."""
