"""What the interior-point methods share: iterates, starting points, bounds and the line search."""
