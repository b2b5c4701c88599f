"""The ellipsoid method."""

from dikin.solvers.ellipsoid.method import Ellipsoid

__all__ = ["Ellipsoid"]  # pickles of release 0.1.0 look for the class here
