"""The page: one HTML file to read, listen to and review."""
