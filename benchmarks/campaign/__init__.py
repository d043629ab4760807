"""Seeded problems whose simple data does not show where the solution is hard."""

from .families import FAMILIES, Trial, trial
from .running import CAMPAIGN, main

__all__ = ["CAMPAIGN", "FAMILIES", "Trial", "main", "trial"]
