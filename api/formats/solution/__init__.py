"""Solution files, in JSON and CSV."""
