"""Solving the sparse systems: Krylov iterations, preconditioners and a solved level."""
