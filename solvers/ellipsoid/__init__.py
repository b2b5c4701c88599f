"""The ellipsoid method."""
