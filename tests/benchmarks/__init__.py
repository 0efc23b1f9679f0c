"""Benchmarks on a broadcast made from real audio: ``python -m tests.benchmarks --help``."""
