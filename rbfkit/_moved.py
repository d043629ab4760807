"""Import paths and attributes of earlier releases. A module is imported only when it is used."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

import numpy as np

MOVED: dict[str, str | dict[str, list[str]]] = {
    # A module that moved whole.
    "export": "solution.export",
    "interpolant": "stencils.interpolant",
    "kernels.groups": "solver.kernels.groups",
    "neighbors": "geometry.neighbors",
    "nodes": "geometry.nodes",
    "placement": "geometry.placement",
    "preconditioning": "linear.preconditioning",
    "rows": "stencils.rows",
    "spacing": "geometry.spacing",
    "state": "linear.state",
    "storage": "solution.storage",
    "symbolic": "problem.symbolic",
    # A module that was split, and the names that each new module took.
    "linear": {
        "linear.direct": ["factorize"],
        "linear.krylov": ["LinearSolver", "Preconditioner"],
    },
    "stencils": {
        "stencils.cloud": [
            "ENLARGEMENTS",
            "Attempt",
            "Cloud",
            "delaunay_stars",
            "fallbacks",
            "is_in_wedge",
            "is_one_sided",
        ],
    },
    "tolerance": {"linear.balance": ["require_balance"], "solver": ["solve"]},
}


def _forward(module: ModuleType, homes: dict[str, list[str]]) -> None:
    """Let a module fetch the names that have left it."""
    home_of = {name: home for home, names in homes.items() for name in names}

    def fetch(name: str) -> Any:
        if name in home_of:
            return getattr(import_module(f"rbfkit.{home_of[name]}"), name)
        if name == "__all__":  # for `import *`
            return [name for name in (*vars(module), *home_of) if not name.startswith("_")]
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

    vars(module)["__getattr__"] = fetch


class _OldPaths:
    """Finds and loads the modules of the table that no longer have a file."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        package, _dot, old = name.partition(".")
        loader: Any = self
        return ModuleSpec(name, loader) if package == "rbfkit" and old in MOVED else None

    def create_module(self, spec: ModuleSpec) -> None:
        """Ask for an empty module."""

    def exec_module(self, module: ModuleType) -> None:
        new = MOVED[module.__name__.removeprefix("rbfkit.")]
        if isinstance(new, str):
            sys.modules[module.__name__] = import_module(f"rbfkit.{new}")
        else:
            _forward(module, new)


def _drift(system: Any) -> Any:
    """The spacing times its gradient (N, 2), where `graded` gave a spacing, and else zero."""
    from .geometry.neighbors import plane_slopes

    if system.graded is None:
        return np.zeros_like(system.nodes)
    nearby = system.nearby[:, :13]  # a node and its first two rings
    return system.graded[:, None] * plane_slopes(system.nodes, system.graded, nearby)


def install() -> None:
    """Make the old paths work. Split modules that still have a file must be imported by now."""
    sys.meta_path.append(_OldPaths())
    sys.modules["rbfkit"].Discretization.drift = property(_drift)
    for old, new in MOVED.items():
        if isinstance(new, dict) and f"rbfkit.{old}" in sys.modules:
            _forward(sys.modules[f"rbfkit.{old}"], new)
