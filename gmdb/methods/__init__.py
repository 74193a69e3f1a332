"""A module per analysis: its parameters, what it reads, its call into `analysis`, its results.

Every module here is imported at start-up, so import SciPy, Numba and ObsPy inside functions.
"""
