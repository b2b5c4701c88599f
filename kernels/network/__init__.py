"""Pivots of the network simplex method, on a spanning tree."""
