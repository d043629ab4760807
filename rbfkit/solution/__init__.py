"""The result of a solve, and saving and exporting it."""

from .result import Level, Solution
from .storage import load

__all__ = ["Level", "Solution", "load"]
