"""Samples in; band energies, features and codewords out."""
