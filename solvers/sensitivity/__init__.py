"""Ranging and parametric programming, from an optimal basis."""
