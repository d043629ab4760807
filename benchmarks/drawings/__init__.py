"""Seeded drawings that combine features of every size, and changes that must not matter.

``problem, tol = benchmarks.drawings.problem(17)`` gives what number 17 solves, and
``print(benchmarks.drawings.attempt(17))`` judges it.
"""

from .attempts import attempt
from .families import FAMILIES, problem, trial
from .record import DRAWINGS

__all__ = ["DRAWINGS", "FAMILIES", "attempt", "problem", "trial"]
