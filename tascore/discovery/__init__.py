"""Find what repeats in an archive: seeds, then pairs, then repeats."""
