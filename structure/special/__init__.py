"""Finding and using special structure: bound rows, networks and blocks."""
