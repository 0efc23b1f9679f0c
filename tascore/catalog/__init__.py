"""Spots, their airings and people's decisions, kept for as long as a study lasts."""
