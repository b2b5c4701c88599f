"""The sparse LU factorisation of a simplex basis, with its solves and updates."""
