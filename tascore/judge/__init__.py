"""Lay a clip on a recording's fingerprints, and decide whether it aired there."""
