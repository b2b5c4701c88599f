"""Presolve: a smaller model with the same optimum, and the maps between the two.

Each rule has a module that holds the reduction and its inverse. `schedule` decides when the rules
run, and `postsolve` undoes the steps that they recorded, last first.
"""

from dikin.structure.presolve.presolved import Presolved, presolve

__all__ = ["Presolved", "presolve"]
