"""`solve`: a solution whose maximum error is within a tolerance, or the reason why not."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._types import Field
from ..problem import Problem
from ..progress import Progress
from ..solution import Solution
from ..stencils.lowering import DegreeWarning
from .nonlinear import NewtonStrategy
from .preparing import prepare, require_plane_problem
from .running import run_levels
from .settings import DEFAULT_TOL, checked_settings
from .strategy import ToleranceStrategy


def solve(
    problem: Problem,
    tol: float = DEFAULT_TOL,
    *,
    rtol: float | None = None,
    guess: Field | None = None,
    m: int | None = None,
    mu: int = 2,
    resolve: ArrayLike = (),
    scan: int = 200_000,
    seed: int = 0,
    max_nodes: int = 200_000,
    max_levels: int = 40,
    progress: Progress = None,
) -> Solution:
    """Solve a problem to a tolerance, choosing the degree and the nodes.

    If the result says `converged`, its maximum error over the whole domain is at most `tol`,
    but for a point source or a jump in the Dirichlet data itself, and provided that no feature of
    the data is too narrow for the scan. Otherwise, and on Ctrl-C once a level is done, the best
    solution so far comes back with the `reason` and a `ConvergenceWarning`.

    Parameters
    ----------
    problem : Problem
    tol : float
        The absolute error allowed in u. Its default does not count beside `rtol`.
    rtol : float, optional
        The error allowed as a share of the range of u. Given both, the looser counts. The
        solution's `tol` is the absolute bound that comes of them.
    guess : number, function of (x, y) or Solution, optional
        Where Newton's method starts, if the data depends on u. It chooses among several solutions.
        By default it is the mean of the Dirichlet data, or the u at which gains and losses balance.
    m, mu : int, optional
        The solution has degree m + mu, and is compared with degree m. By default m is 6, or 7 or 8
        for tight tolerances.
    resolve : (K, 2) array
        Points near which the data may have features of any narrowness.
    scan : int
        How many samples of the data are searched for features that fall between the nodes.
        The default finds a peak whose width at half height is 0.2% of the square root of the area.
        A function that takes one point at a time gets a tenth of them.
    seed : int
    max_nodes, max_levels : int
    progress : bool or callable, optional
        As in `adapt`.

    Examples
    --------
    >>> from rbfkit import Dirichlet, Problem, disk
    >>> solution = solve(Problem(disk(), f=-4, boundary=Dirichlet(0)), tol=1e-8)
    >>> round(float(solution(0.5, 0)), 8)
    0.75
    """
    settings = checked_settings(tol, rtol, m, mu, resolve, scan, seed, max_nodes, max_levels)
    require_steady(problem)
    if problem.variables:
        return run(NewtonStrategy(problem, guess, settings), progress)
    return run(ToleranceStrategy(prepare(problem, settings), settings), progress)


def require_steady(problem: Problem) -> None:
    """Refuse anything but a problem in the plane that does not depend on time."""
    require_plane_problem(problem, "solve")
    if "t" in problem.variables:
        raise ValueError(
            "This problem's data has a parameter t, so it depends on time. Use rbfkit.evolve or, "
            "if t is a constant, give it a default, as in lambda x, y, t=t."
        )


def run(strategy: ToleranceStrategy, progress: Progress) -> Solution:
    """Refine level by level, and warn of whatever went amiss."""
    solution = run_levels(strategy, progress)
    _warn_of_lowering(solution)
    return solution


def _warn_of_lowering(solution: Solution) -> None:
    degrees = np.concatenate([piece.degrees() for piece in solution._pieces])
    if count := int(np.sum(degrees < solution.m)):
        _checks.warn(
            f"The degree was lowered at {count:,} node{'s' * (count > 1)}, from {solution.m} to as "
            f"low as {degrees.min()} at {_checks.place(solution.nodes[degrees.argmin()])}, where "
            "few others are in sight, as in a thin wedge or layer. The error estimate covers this.",
            DegreeWarning,
        )
