"""Multilevel nested dissection, with a module for each step. `recursion` is the way in."""
