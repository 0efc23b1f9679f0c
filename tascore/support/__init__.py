"""Argument checks, threads, progress, clock times and tables: what every layer may use."""
