"""dikin as a solver of other modelling libraries: the modules `cvxpy`, `pulp` and `pyomo`.

Each module needs the pip extra of the same name. The names in its ``__all__`` are public.
"""
