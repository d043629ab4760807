"""Figures of domains, solutions and studies, and a notebook's way to show and keep them."""

from ._domain import plot_domain
from ._fields import plot_nodal
from ._report import Report
from ._solution import overview, plot_solution
from ._study import plot_study
from ._style import COLORS, MARKERS, use_style

__all__ = [
    "COLORS",
    "MARKERS",
    "Report",
    "overview",
    "plot_domain",
    "plot_nodal",
    "plot_solution",
    "plot_study",
    "use_style",
]
