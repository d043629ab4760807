"""The result of a solve, and saving and exporting it."""

from .extremes import Extremum
from .result import Level, Solution
from .series import Evolution, Modes
from .storage import load

__all__ = ["Evolution", "Extremum", "Level", "Modes", "Solution", "load"]
