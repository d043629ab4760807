"""Seeded problems whose simple data does not show where the solution is hard."""

from .families import FAMILIES, Trial, trial
from .running import main

__all__ = ["FAMILIES", "Trial", "main", "trial"]
