"""dikin inside other libraries. In each of these modules, the names in ``__all__`` are public.

- `cvxpy`, `pulp` and `pyomo` make it a solver of those modelling libraries.
- `qtqp` and `pyomo_linear` make it the linear solver of those optimisers.
- `cholmod` and `qdldl` stand in for scikit-sparse and qdldl, and need neither.
"""
