"""Sliders that redraw a figure in a notebook.

The figure goes into an image widget. ``interact`` and the output widget behind it wait for a
browser to answer, which can hang a run that has none.
"""

import asyncio
import html
import inspect
import math
import signal
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import lru_cache
from typing import Any

import ipywidgets
import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ._wording import counted
from .adaptive import adapt
from .errors import ConvergenceWarning
from .loop import Stop
from .plots._screen import for_the_screen, screen_png
from .problem import Problem
from .solution import Evolution, Level, Solution

__all__ = ["IndicatorSliders", "Sliders", "SolverSliders", "time_slider"]

_INDICATORS = ("est", "res", "ls", "fe")
_PICTURES, _SOLUTIONS = 200, 12  # how many of each are remembered
_LULL = 0.15  # seconds, within which a nearby browser sends the moves that it held back


def _control(name: str, value: Any) -> ipywidgets.ValueWidget:
    """Make the usual control for a name, with a range that includes its starting value."""
    if isinstance(value, ipywidgets.ValueWidget):
        return value
    if name == "tol":
        power = math.log10(value)
        low, high = min(-4, math.floor(power)), max(-1, math.ceil(power))
        return ipywidgets.FloatLogSlider(
            value, min=low, max=high, step=0.2, description="ε", readout_format=".1e"
        )
    if name == "m":
        return ipywidgets.IntSlider(value, min=min(2, value), max=max(6, value), description="m")
    if name == "mu":
        return ipywidgets.Dropdown(options=sorted({1, 2, value}), value=value, description="μ")
    if name == "indicator":
        options = dict.fromkeys([*_INDICATORS, value])
        return ipywidgets.Dropdown(options=list(options), value=value, description=name)
    kinds = {bool: "Checkbox", int: "IntSlider", float: "FloatSlider"}
    example = f"{name}=ipywidgets.{kinds.get(type(value), 'Dropdown')}(...)"
    raise TypeError(f"There is no ready control for {name!r}. Give a widget, as {example}.")


def _settings(solution: Solution, position: Mapping[str, Any], of_problem: set[str]) -> str:
    """Name the tolerance and the degrees of a run, whose problem took some of the controls."""
    position = {name: value for name, value in position.items() if name not in of_problem}
    m = position.get("m", solution.m)
    if solution.m > m:  # `solve` returns the higher of its two degrees
        degree = f"m + μ = {m} + {solution.m - m} = {solution.m}"
    elif "mu" in position:
        degree = f"{solution.m}, μ = {position['mu']}"
    else:
        degree = str(solution.m)
    return f"ε = {solution.tol:.1e}, degree {degree}"


def _explained(error: BaseException) -> str:
    """Say what went wrong. A ValueError speaks for itself, but a KeyError is only its key."""
    if isinstance(error, KeyboardInterrupt):
        return "It was interrupted."
    if isinstance(error, ValueError) and str(error):
        return str(error)
    return traceback.format_exception_only(error)[0].strip()


def _figure_of(drawn: Any) -> Figure:
    if isinstance(drawn, Axes):
        drawn = drawn.figure
    if not isinstance(drawn, Figure):
        raise TypeError(f"draw must return a Matplotlib figure or axes, not {drawn!r}.")
    return drawn


@contextmanager
def _interruptible() -> Iterator[None]:
    """Heed Jupyter's stop button, which a kernel ignores between messages."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


class Sliders(ipywidgets.VBox):
    """Controls above a figure, which is redrawn when one is released.

    Parameters
    ----------
    draw : callable
        Takes the controls' values by name and returns a Matplotlib figure or axes. It is called
        once for each position; a position seen before comes from a cache. Of the moves that are
        made in a browser while it runs, only the last position is drawn.
    **controls
        Widgets, or for ``tol``, ``m``, ``mu`` and ``indicator`` just the starting values.

    Attributes
    ----------
    controls : dict
        The widgets by name.
    image : ipywidgets.Image
    status : ipywidgets.HTML
        The progress, the outcome, or why a position cannot be drawn.
    """

    def __init__(self, draw: Callable[..., Figure], **controls: Any) -> None:
        self.controls = {name: _control(name, value) for name, value in controls.items()}
        self.image = ipywidgets.Image(layout={"max_width": "100%", "object_fit": "contain"})
        self.status = ipywidgets.HTML()
        row = ipywidgets.HBox(list(self.controls.values()), layout={"flex_flow": "row wrap"})
        super().__init__([row, self.status, self.image], layout={"align_items": "flex-start"})
        self._draw, self._picture = draw, lru_cache(_PICTURES)(self._new_picture)
        self._last_busy = -math.inf
        self._waiting: asyncio.TimerHandle | None = None
        # Not guarded, so that a notebook whose starting position fails does not pass.
        self._show(*self._picture(**self._position()))
        for control in self.controls.values():
            if control.has_trait("continuous_update"):
                control.continuous_update = False
            control.observe(self._moved, "value")

    def _position(self) -> dict[str, Any]:
        # A logarithmic slider returns to a position with other last digits.
        return {
            name: float(f"{each.value:.12g}") if isinstance(each.value, float) else each.value
            for name, each in self.controls.items()
        }

    def _figure(self, position: dict[str, Any]) -> tuple[Figure, str]:
        return self._draw(**position), ""

    def _new_picture(self, **position: Any) -> tuple[bytes, str]:
        before = set(plt.get_fignums())
        try:
            with for_the_screen():
                figure, caption = self._figure(position)
            return screen_png(_figure_of(figure)), caption
        finally:
            # A figure left open by an error would appear under the next cell.
            for number in set(plt.get_fignums()) - before:
                plt.close(number)

    def _say(self, text: str) -> None:
        self.status.value = f'<span class="mathjax_ignore">{html.escape(text)}&nbsp;</span>'

    def _show(self, png: bytes, caption: str) -> None:
        self.image.value = png
        self.image.layout.visibility = "visible"
        self._say(caption)

    def _moved(self, change: Any) -> None:
        """Draw at once, unless the move has waited in the kernel's queue, where more may follow."""
        if self._waiting is not None:
            self._waiting.cancel()
        is_from_browser = bool(getattr(change.owner, "_property_lock", None))
        if is_from_browser and time.monotonic() - self._last_busy < _LULL:
            with suppress(RuntimeError):  # a kernel without an event loop
                self._waiting = asyncio.get_running_loop().call_later(_LULL, self._redraw)
                self._last_busy = time.monotonic()
                self._say("Computing…")
                return
        self._redraw()

    def _redraw(self) -> None:
        self._say("Computing…")
        try:
            with _interruptible():
                self._show(*self._picture(**self._position()))
        except (Exception, KeyboardInterrupt) as error:  # or only JupyterLab's log would show it
            self.image.layout.visibility = "hidden"
            self._say(f"Cannot draw this position. {_explained(error)}")
        self._last_busy = time.monotonic()

    def __repr__(self) -> str:
        return f"Controls for {', '.join(self.controls)}. Run this cell in JupyterLab to use them."

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        return super()._repr_mimebundle_(**options) | {"text/plain": repr(self)}


class SolverSliders(Sliders):
    """Sliders that run an adaptive solver within a node budget, and draw its solution.

    Parameters
    ----------
    draw : callable
        Takes a `Solution` and returns a Matplotlib figure or axes.
    problems : Problem, mapping from names to problems, or callable
        Several make a menu, which starts at the first. A function makes the problem from the
        controls that are named like its parameters.
    method : callable
        `rbfkit.adapt` or `rbfkit.solve`.
    seed : int
    max_nodes, max_levels : int
        The budget of each run, which keeps every position quick.
    max_seconds : float
        A run that has taken this long stops after its current level.
    levels : bool
        Add a slider through the levels of the run, and call ``draw(solution, level)``.
    **controls
        As for `Sliders`. The values of the others are passed to `method`.
    """

    def __init__(
        self,
        draw: Callable[..., Figure],
        problems: Problem | Mapping[str, Problem] | Callable[..., Problem],
        *,
        method: Callable[..., Solution] = adapt,
        seed: int = 0,
        max_nodes: int = 35_000,
        max_levels: int = 30,
        max_seconds: float = 6.0,
        levels: bool = False,
        **controls: Any,
    ) -> None:
        if isinstance(problems, Mapping):
            menu = ipywidgets.Dropdown(options=list(problems.items()), description="problem")
            controls["problem"] = menu
        if levels:
            controls["level"] = ipywidgets.IntSlider(0, max=max_levels - 1, description="level")
        self._problems, self._method, self._max_seconds = problems, method, max_seconds
        self._own = set(inspect.signature(problems).parameters if callable(problems) else ())
        self._fixed = {"seed": seed, "max_nodes": max_nodes, "max_levels": max_levels}
        self._solution = lru_cache(_SOLUTIONS)(self._new_solution)
        super().__init__(draw, **controls)

    def _position(self) -> dict[str, Any]:
        position = super()._position()
        if "level" in position:
            del position["level"]
            slider = self.controls["level"]
            slider.max = len(self._solution(**position).levels) - 1
            position["level"] = slider.value
        return position

    def _new_solution(self, problem: Problem | None = None, **settings: Any) -> Solution:
        seen: list[Level] = []

        def progress(level: Level) -> None:
            self._say(f"Computing… level {len(seen)}, {len(level.nodes):,} nodes")
            seen.append(level)
            if sum(each.seconds for each in seen) > self._max_seconds:
                raise Stop("max_seconds", f"Stopped after max_seconds={self._max_seconds:g}.")

        given = problem or self._problems
        if callable(given):
            given = given(**{name: settings.pop(name) for name in self._own & settings.keys()})
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # the figure says it
            solution = self._method(given, progress=progress, **self._fixed, **settings)
        if solution.status == "interrupted":
            raise KeyboardInterrupt  # so that the cache does not keep half a run
        return solution

    def _figure(self, position: dict[str, Any]) -> tuple[Figure, str]:
        view = [position.pop("level")] if "level" in position else []
        solution = self._solution(**position)
        caption = (
            f"{_settings(solution, position, self._own)}: {len(solution.nodes):,} nodes, "
            f"{counted(len(solution.levels), 'level')}, {solution.seconds:.2f} s. {solution.reason}"
        )
        return self._draw(solution, *view), caption


class IndicatorSliders(SolverSliders):
    """Sliders that run `adapt` with each of the paper's four indicators.

    The arguments are those of `SolverSliders`, without `levels`. `draw` takes a mapping from each
    indicator's name to its `Solution`, and the budgets hold for each run. The indicator "fe" is the
    true error, so the problems need `exact`.
    """

    def _figure(self, position: dict[str, Any]) -> tuple[Figure, str]:
        runs = {name: self._solution(**position, indicator=name) for name in _INDICATORS}
        times = ", ".join(f"{name} {run.seconds:.2f} s" for name, run in runs.items())
        first = runs["est"]
        problem = f"{first.name}, " if first.name else ""
        return self._draw(runs), f"{problem}{_settings(first, position, self._own)}: {times}."


def time_slider(run: Evolution, what: str = "solution", **options: Any) -> Sliders:
    """Return a slider through a run's times, which draws `Solution.plot` with these arguments.

    The solution keeps one scale of colours throughout, unless `vmin` and `vmax` say otherwise.
    """
    if what == "solution" and "norm" not in options:
        options.setdefault("vmin", min(state.values.min() for state in run))
        options.setdefault("vmax", max(state.values.max() for state in run))

    def draw(step: int) -> Figure:
        return run[step].plot(what, **options).figure

    steps = [(f"{t:g}", number) for number, t in enumerate(run.times)]
    return Sliders(draw, step=ipywidgets.SelectionSlider(options=steps, description="t"))
