"""Figures of domains, solutions and studies, and a notebook's way to show and keep them."""

from ._approach import plot_approach
from ._domain import plot_domain
from ._fields import plot_nodal
from ._loop import (
    plot_estimate,
    plot_level,
    plot_marking,
    plot_refinement,
    plot_side_by_side,
    plot_spacings,
)
from ._methods import plot_bystanders, plot_methods, plot_portraits
from ._report import Report
from ._series import plot_against_time, plot_modes
from ._solution import overview, plot_solution
from ._study import plot_readings, plot_study
from ._style import COLORS, MARKERS, use_style
from ._system import plot_decay, plot_maps, plot_matrix, plot_orders, plot_reach
from ._weights import plot_conditioning, plot_scaling, plot_stencil

__all__ = [
    "COLORS",
    "MARKERS",
    "Report",
    "overview",
    "plot_against_time",
    "plot_approach",
    "plot_bystanders",
    "plot_conditioning",
    "plot_decay",
    "plot_domain",
    "plot_estimate",
    "plot_level",
    "plot_maps",
    "plot_marking",
    "plot_matrix",
    "plot_methods",
    "plot_modes",
    "plot_nodal",
    "plot_orders",
    "plot_portraits",
    "plot_reach",
    "plot_readings",
    "plot_refinement",
    "plot_scaling",
    "plot_side_by_side",
    "plot_solution",
    "plot_spacings",
    "plot_stencil",
    "plot_study",
    "use_style",
]
