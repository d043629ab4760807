"""Solving the sparse systems: Krylov iterations, preconditioners and a solved level."""

# The released name is the function's. The module of that name would hide an entry in _moved.py.
from .multigrid import multigrid as multigrid
