"""A one-line progress display for terminals and notebooks."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .solution import Level

__all__ = ["Progress", "reporter"]

Progress = bool | Callable[[Level], None] | None


@contextmanager
def reporter(progress: Progress, title: str) -> Iterator[Callable[[Level, float], None]]:
    """Yield the function to call with each level and its tolerance.

    None shows a line in a terminal or a notebook once a run has lasted a second. It counts
    the levels from 0, as `Solution.levels` and `Solution.history` do.
    """
    if callable(progress):
        yield lambda level, tol: progress(level)
        return
    in_notebook = _is_in_a_kernel()
    if progress is False or (progress is None and not (in_notebook or sys.stderr.isatty())):
        yield lambda level, tol: None
        return
    from tqdm import tqdm

    with tqdm(
        desc=f"{title}: starting",
        bar_format="{desc} [{elapsed}]",
        file=_NotebookLine() if in_notebook else sys.stderr,
        delay=0 if progress else 1,
        leave=bool(progress),
        mininterval=0,
    ) as bar:

        def show(level: Level, tol: float) -> None:
            text = f"{len(level.nodes):,} nodes, indicator {level.indicator.max():.1e} of {tol:.1e}"
            bar.set_description_str(f"{title}: level {bar.n}, {text}", refresh=False)
            bar.update()

        yield show


def _is_in_a_kernel() -> bool:
    """A script may import ipykernel too, as it does with the widgets."""
    shell = "IPython" in sys.modules and sys.modules["IPython"].get_ipython()
    return hasattr(shell, "kernel")


class _NotebookLine:
    """A stream that shows its last line in one output, which vanishes when the line is cleared."""

    def __init__(self) -> None:
        self._handle = None

    def write(self, text: str) -> None:
        from IPython.display import display

        if text.strip() and self._handle is None:
            self._handle = display({}, raw=True, display_id=True)
        if self._handle is not None and text.strip("\r\n"):
            self._handle.update({"text/plain": text.strip()} if text.strip() else {}, raw=True)

    def flush(self) -> None:
        """Nothing is buffered."""
