"""The result of a solve, and saving and exporting it."""

from .extremes import Extremum
from .result import Level, Solution
from .storage import load

__all__ = ["Extremum", "Level", "Solution", "load"]
