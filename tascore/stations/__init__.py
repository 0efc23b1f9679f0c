"""Which recordings are one station, when each began, and how they join."""
