"""What, beside its settings, decides the result of a run."""

import hashlib
from importlib.metadata import version
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_LIBRARIES = ("numba", "numpy", "pyamg", "scipy", "shapely", "sympy")
# Listing what cannot change a number means that a new module counts until it is named here.
_PRESENTATION = {
    "__main__",
    "claims",
    "cli",
    "decay",
    "notebooks",
    "parameters",
    "plots",
    "studies",
    "widgets",
}


def fingerprint(package: Path = _PACKAGE) -> dict[str, str]:
    """A hash of the numerical source files on disk, and the numerical libraries' versions."""
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        presentation = name.partition("/")[0].removesuffix(".py") in _PRESENTATION
        hidden = "/." in f"/{name}"  # the checkpoints and lock files of editors
        if name == "studies/_measure.py" or not (presentation or hidden):
            # Text mode, because a Windows checkout has other line endings.
            digest.update(f"{name}\0{(package / name).read_text(encoding='utf-8')}\0".encode())
    return {"source": digest.hexdigest()[:16]} | {name: version(name) for name in _LIBRARIES}
