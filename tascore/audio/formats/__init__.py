"""Find the parts, tags and tracks in a file's bytes, before anything is decoded."""
