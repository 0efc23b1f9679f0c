"""Change what an index holds: add, move, merge and refresh."""
