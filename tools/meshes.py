"""Positive definite matrices on regular meshes."""

import numpy as np
import scipy.sparse as sp


def laplacian(*sides):
    """Second differences on a grid."""
    M = sp.csc_array((1, 1))
    for side in sides:
        M = sp.kronsum(M, _band(side, -1.0, 2.0))
    return sp.csc_array(M)


def field(side):
    """The precision matrix of a Matérn field on a square."""
    root = laplacian(side, side) + sp.eye_array(side**2) / 10
    return sp.csc_array(root @ root)


def solid(side):
    """The pattern of elasticity on bricks, with three unknowns at each node."""
    M = sp.csc_array(np.eye(3) + 1 / 4)
    for _ in range(3):
        M = sp.kron(_band(side, 1.0, 4.0), M)
    return sp.csc_array(M)


def _band(order, beside, diagonal):
    return sp.diags_array([beside, diagonal, beside], offsets=[-1, 0, 1], shape=(order, order))


MESHES = {
    "square-700": lambda: laplacian(700, 700),
    "field-350": lambda: field(350),
    "cube-48": lambda: laplacian(48, 48, 48),
    "solid-24": lambda: solid(24),
}
