"""Compiling, caching, threads, SIMD, clocks and memory.

Only this folder touches numba's internals.
"""
