"""Codewords in; segments, KL bases and sampled blocks out."""
