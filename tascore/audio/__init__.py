"""Any file or array in, blocks of mono samples out."""
