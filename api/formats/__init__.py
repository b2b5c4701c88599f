"""File formats: one reader and one writer for each."""
