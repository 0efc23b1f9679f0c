"""``tascore review``: a local page on which people keep a catalogue."""
