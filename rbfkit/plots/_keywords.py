"""Refusing a keyword that a plot does not know, before Matplotlib does so in its own terms."""

import difflib
import inspect
from collections.abc import Iterable, Sequence

from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.image import AxesImage

VIEW = ("window", "aspect")
MAP = (*VIEW, "cmap", "vmin", "vmax", "colorbar", "label", "resolution")

_ARTISTS = {"imshow": AxesImage, "scatter": PathCollection}
# The plots set these themselves.
_TAKEN = {"self", "kwargs", "X", "x", "y", "origin", "extent", "interpolation"}
_ELSEWHERE = {"levels": "contours", "xlim": "window", "ylim": "window", "extent": "window"}


def check_keywords(
    call: str, given: Iterable[str], known: Sequence[str], passed_to: str | None = None
) -> None:
    """Raise unless each keyword is `known`, or one of the method of `Axes` that gets the rest."""
    unknown = [name for name in given if name not in known and not _takes(passed_to, name)]
    if not unknown:
        return
    message = f"{call} does not know the keyword {' or '.join(map(repr, unknown))}."
    meant = difflib.get_close_matches(_ELSEWHERE.get(unknown[0], unknown[0]), known, 1, 0.7)
    if meant:
        message += f" Did you mean {meant[0]!r}?"
    raise TypeError(f"{message} It knows {', '.join(known)}.")


def _takes(method: str | None, name: str) -> bool:
    if method is None or name in _TAKEN:
        return False
    parameters = inspect.signature(getattr(Axes, method)).parameters
    return name in parameters or hasattr(_ARTISTS[method], f"set_{name}")
