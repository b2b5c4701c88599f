"""Folding: one row or column in place of all those that the model cannot tell apart.

Grohe, Kersting, Mladenov and Selman, "Dimension reduction via colour refinement", 2014.
"""
