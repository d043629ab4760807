"""Campaigns beyond the linear, steady problem: for modes, time and nonlinearity."""

from collections.abc import Callable, Mapping
from functools import partial

from ..campaign.running import Campaign
from . import evolution, nonlinear, spectrum
from .judging import attempt, family_of


def _campaign(name: str, title: str, families: Mapping[str, Callable], method: str) -> Campaign:
    chooser, judge = partial(family_of, families), partial(attempt, families)
    return Campaign(name, title, tuple(families), chooser, judge, method, lambda _: "")


BEYOND = (
    _campaign("modes", "Campaign of eigenvalues", spectrum.FAMILIES, spectrum.METHOD),
    _campaign("evolve", "Campaign of runs in time", evolution.FAMILIES, evolution.METHOD),
    _campaign("nonlinear", "Campaign of nonlinear problems", nonlinear.FAMILIES, nonlinear.METHOD),
)
