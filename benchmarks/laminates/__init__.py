"""Seeded thin layers, in combination with contacts, tensors, cuts, and periodic and floating sides.

``benchmarks.laminates.trial(17)`` gives what number 17 solves, and
``print(benchmarks.laminates.attempt(17))`` judges it.
"""

from .judging import LAMINATES, attempt, trial

__all__ = ["LAMINATES", "attempt", "trial"]
