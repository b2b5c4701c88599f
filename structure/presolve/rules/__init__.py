"""Presolve's rules. Each module holds a reduction and the step of postsolve that undoes it."""
