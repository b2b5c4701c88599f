"""The revised simplex method with bounded variables, primal and dual, and crossover.

`Tableau` holds a model and a basis of it, and `phases.optimize` moves that basis to an optimum.
"""
