"""dikin as a solver of other modelling libraries: the modules `cvxpy`, `pulp` and `pyomo`.

Each needs the extra of its name. The names in each one's ``__all__`` are public.
"""
