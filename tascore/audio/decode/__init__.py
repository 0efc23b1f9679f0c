"""Turn a file's parts into samples on a true clock."""
