"""Cutting time into intervals on which the data is a polynomial."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from ..._types import Array
from .times import SHARP, even_times, pulse_times

DEGREE = 8
_NODES = (1 - np.cos(np.pi * (np.arange(DEGREE + 1) + 0.5) / (DEGREE + 1))) / 2
_VANDERMONDE = polynomial.polyvander(_NODES, DEGREE)
_FINER = (2, 4, 8, 16)  # times the samples, in further scans
_EARLIEST = 1e-14  # of the run: data that is singular at t = 0 is followed no nearer
_CLOSE = (0.01, 0.3)  # of the misfit allowed, at which an interval is long enough
_MOST_INTERVALS = 2000
# To find so many takes half a minute. After this many, short trials at some times look ahead.
_SUSPICIOUS, _TRIALS = 50, 16
_ROUNDING = 1e-10  # of the data, which the powers of t magnify


class Interval(NamedTuple):
    """A stretch of time, whether the data jumps at its start, and a polynomial's misfit there."""

    start: float
    stop: float
    is_abrupt: bool = True
    misfit: float = 0.0


def coefficients(data: Callable[[float], Array], start: float, stop: float) -> Array:
    """Return a polynomial (DEGREE + 1, K) in the share of the way, for data (K,) at each time."""
    return np.linalg.solve(_VANDERMONDE, [data(t) for t in start + (stop - start) * _NODES])


def cut_at_pulses(
    data: Callable[[float], Array],
    known: list[Interval],
    outputs: Array,
    count: int,
    allowed: float,
) -> list[Interval]:
    """Cut the `known` intervals until polynomials fit the data (K,), in units of u.

    Where one pulse is found, others may lie between the `count` samples. So the scan gets finer
    for as long as it finds more.
    """
    found = _Cutter(data, pulse_times(outputs, count), allowed).cut(known)
    for finer in _FINER:
        if len(found) == len(known):
            break
        cutter = _Cutter(data, even_times(outputs[-1], finer * count), allowed)
        known, found = found, cutter.cut(found)
    return found


class _Cutter:
    """Holds `data` at some rising `times` against polynomials, from which it may stray so far."""

    def __init__(self, data: Callable[[float], Array], times: Array, allowed: float) -> None:
        self._data, self._times, self._end = data, times, times[-1]
        self._samples = np.array([data(t) for t in self._times])
        self._allowed = max(allowed, _ROUNDING * abs(self._samples).max(), 1e-300)

    def cut(self, intervals: list[Interval]) -> list[Interval]:
        """Cut some intervals further, wherever a polynomial does not fit."""
        found: list[Interval] = []
        for interval in intervals:
            for each in self._cut(interval):
                found.append(each)
                is_hopeless = len(found) == _SUSPICIOUS and self._is_rough_throughout()
                if is_hopeless or len(found) > _MOST_INTERVALS or each.stop <= each.start:
                    raise ValueError(
                        f"The data is too rough in time near t = {each.start:.6g}. Smooth it, "
                        "raise tol, or evolve over a shorter time."
                    )
        return found

    def _is_rough_throughout(self) -> bool:
        """Say whether even twice the most intervals would be too few, wherever they are tried."""
        length = self._end / (2 * _MOST_INTERVALS)
        starts = even_times(self._end, _TRIALS)
        return all(self._misfit(start, start + length) > self._allowed for start in starts)

    def _cut(self, interval: Interval) -> Iterator[Interval]:
        start, stop, is_abrupt, earlier = interval
        while (misfit := self._misfit(start, stop)) > self._allowed:
            reached, misfit, jumps = self._longest(start, stop)
            yield Interval(start, reached, is_abrupt, max(misfit, earlier))
            start, is_abrupt = reached, jumps
        yield Interval(start, stop, is_abrupt, max(misfit, earlier))

    def _longest(self, start: float, stop: float) -> tuple[float, float, bool]:
        """Bisect for an interval's end. Returns it, the misfit, and whether the data jumps there.

        An end is taken once the misfit begins to show, which is just beyond any kink.
        """
        good, of_good, bad = start, 0.0, stop
        while bad - good > SHARP * bad:
            middle = (good + bad) / 2
            misfit = self._misfit(start, middle)
            if middle < _EARLIEST * self._end or _CLOSE[0] < misfit / self._allowed <= _CLOSE[1]:
                return middle, misfit, False
            if misfit > _CLOSE[1] * self._allowed:
                bad = middle
            else:
                good, of_good = middle, misfit
        return good, of_good, True

    def _misfit(self, start: float, stop: float) -> float:
        """Test at the samples and just within both ends, which a jump may lie on."""
        margin = min(2 * SHARP * stop, (stop - start) / 2)
        ends, fit = np.array([start + margin, stop - margin]), coefficients(self._data, start, stop)

        def fault(times: Array, samples: Array) -> float:
            powers = polynomial.polyvander((times - start) / (stop - start), DEGREE)
            return float(abs(samples - powers @ fit).max(initial=0.0))

        at_ends = fault(ends, np.array([*map(self._data, ends)]))
        if at_ends > self._allowed:
            return at_ends
        # Early in a long interval, a whole pulse may lie within the margin.
        within = slice(*self._times.searchsorted([start * (1 + 2 * SHARP), ends[1]]))
        return max(at_ends, fault(self._times[within], self._samples[within]))
