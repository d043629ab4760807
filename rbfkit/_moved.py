"""Import paths of earlier releases. Nothing is imported until an old path is used."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED: dict[str, str | dict[str, list[str]]] = {
    # A module that moved whole.
    "export": "solution.export",
    "interpolant": "stencils.interpolant",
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
    "interpolation": {
        "stencils.weights": [
            "duplicate_nodes",
            "interpolate_by_stencil",
            "require_distinct",
            "rows_to_matrix",
            "singular_stencil",
            "weights_by_degree",
        ],
    },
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


def _old_attribute(name: str) -> ModuleType:
    if name not in MOVED:
        raise AttributeError(f"module 'rbfkit' has no attribute {name!r}")
    return import_module(f"rbfkit.{name}")


def install() -> None:
    """Make the old paths work. Split modules that still have a file must be imported by now."""
    sys.meta_path.append(_OldPaths())
    vars(sys.modules["rbfkit"])["__getattr__"] = _old_attribute
    for old, new in MOVED.items():
        if isinstance(new, dict) and f"rbfkit.{old}" in sys.modules:
            _forward(sys.modules[f"rbfkit.{old}"], new)
