"""What, beside its settings, decides the result of a run."""

import hashlib
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path, PurePosixPath

_PACKAGE = Path(__file__).parents[1]
_LIBRARIES = ("numba", "numpy", "pyamg", "scipy", "shapely")
# Listing what cannot change a number means that a new module counts until it is named here.
_NEVER_RUN = {
    "__main__",
    "_files",
    "_moved",
    "claims",
    "cli",
    "decay",
    "notebooks",
    "parameters",
    "plots",
    "solution/energy",
    "solution/export",
    "solution/extremes",
    "solution/fans",
    "solution/gradient_error",
    "solution/gradients",
    "solution/integrals",
    "solution/neighborhoods",
    "solution/packing",
    "solution/peak_gradient",
    "solution/poles",
    "solution/region_flux",
    "solution/search",
    "solution/steep_corners",
    "solution/storage",
    "studies",
    "widgets",
}
_ONLY_SOLVE_RUNS = {
    "__init__",
    "geometry/linear_maps",
    "geometry/quadrature",
    "kernels/singular",
    "solution/quantities",
    "solver",
    "stencils/interpolant",
    "stencils/patches",
    "stencils/singular",
}


def fingerprint(method: str, package: Path = _PACKAGE) -> dict[str, str]:
    """A hash of the source files on disk that `method` runs, and the libraries' versions."""
    skipped = _NEVER_RUN if method == "solve" else _NEVER_RUN | _ONLY_SOLVE_RUNS
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        module = PurePosixPath(name).with_suffix("")
        hidden = "/." in f"/{name}"  # the checkpoints and lock files of editors
        counts = not hidden and skipped.isdisjoint(map(str, [module, *module.parents]))
        if counts or name == "studies/_measure.py":
            # Text mode, because a Windows checkout has other line endings.
            digest.update(f"{name}\0{(package / name).read_text(encoding='utf-8')}\0".encode())
    return {"source": digest.hexdigest()[:16]} | {name: _version(name) for name in _LIBRARIES}


def _version(library: str) -> str:
    try:
        return version(library)
    except PackageNotFoundError:  # PyAMG is optional
        return "absent"
