"""The index on disk: immutable packs, and one manifest that names them."""
