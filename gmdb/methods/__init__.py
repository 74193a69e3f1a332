"""A module per analysis: its parameters, what it reads, its call into `analysis`, its results.

Every module but those ending in _results or _figures is imported at start-up, so import SciPy,
Numba and ObsPy inside functions.
"""
