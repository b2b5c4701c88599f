"""Nested dissection, by METIS.

pymetis holds the GIL while METIS runs, which would shut out Ctrl-C and the time limit. So METIS is
called directly wherever pymetis's library exports it.
"""

import ctypes
import os
import threading
from functools import partial
from importlib import import_module

import numpy as np

from dikin.kernels.runtime.array_types import Indices
from dikin.kernels.runtime.background import interruptibly
from dikin.kernels.symbolic.graph import Graph

# Looser balance, and random matching: 12% fewer flops than METIS's defaults on seven graphs of
# public LPs.
OPTIONS = {"ufactor": 500, "ctype": 0}
METIS_OK = 1
OPTION_COUNT = 40

_lock = threading.Lock()  # METIS's random numbers are global, so two calls at once would not repeat
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


def dissection_order(graph: Graph) -> Indices:
    if len(graph.neighbour) == 0:
        return np.arange(len(graph.start) - 1, dtype=np.int32)
    return interruptibly(partial(_dissect, graph))


def _dissect(graph: Graph) -> Indices:
    import pymetis

    kind = pymetis.zero_copy_dtype()
    n = len(graph.start) - 1
    start = graph.start.astype(kind)
    neighbour = graph.neighbour.astype(kind)
    library = import_module("pymetis._internal")
    direct = getattr(ctypes.CDLL(library.__file__), "METIS_NodeND", None)
    with _lock:
        if direct is None:
            adjacency = pymetis.CSRAdjacency(start, neighbour)
            return np.array(
                pymetis.nested_dissection(adjacency, options=pymetis.Options(**OPTIONS))[0],
                np.int32,
            )
        size = np.array([n], kind)
        (order, inverse) = np.empty((2, n), kind)
        options = np.full(OPTION_COUNT, -1, kind)
        for name, value in OPTIONS.items():
            options[getattr(library.options_indices, name.upper())] = value
        pointers = (
            size.ctypes,
            start.ctypes,
            neighbour.ctypes,
            None,
            options.ctypes,
            order.ctypes,
            inverse.ctypes,
        )
        if direct(*pointers) != METIS_OK:
            raise MemoryError(f"METIS could not order a graph of {n:,} nodes")
    return np.asarray(order, np.int32)
