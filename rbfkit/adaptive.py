"""The paper's method: Algorithm 1 as `adapt`, and a single level as `solve_on`."""

from dataclasses import dataclass
from time import perf_counter

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, indicators, loop
from ._threads import serial_blas
from ._types import Array
from .assembly import Discretization
from .geometry.nodes import NodeSet, as_node_set
from .geometry.placement import perturbed_start
from .geometry.spacing import OverBudget
from .indicators import Indicator
from .linear.balance import require_balance
from .linear.state import State
from .problem import Problem, require_problem
from .progress import Progress
from .refinement import new_nodes
from .solution import Solution
from .stencils.lowering import warns_of_lowering
from .stencils.rows import Scheme

__all__ = ["adapt", "solve_on"]


@dataclass
class _PaperStrategy:
    """Mark the nodes where the indicator exceeds the tolerance, and add nodes around them."""

    problem: Problem
    scheme: Scheme
    indicator: Indicator
    solves: int
    tol: float
    start_from: int | ArrayLike
    rng: np.random.Generator
    max_nodes: int
    previous: Discretization | None = None
    method: str = "adapt"
    returns_best: bool = False

    def start(self) -> NodeSet:
        if np.ndim(self.start_from) == 0:
            count = _checks.integer(self.start_from, "start", 3)
            if count > 1.1 * self.max_nodes:
                raise OverBudget
            nodes = perturbed_start(self.problem.domain, count, self.rng)
        else:
            nodes = as_node_set(self.problem.domain, self.start_from)
        if len(nodes) > self.max_nodes:
            raise OverBudget
        require_balance(self.problem)
        return nodes

    def solve(self, nodes: NodeSet) -> State:
        self.previous = Discretization(self.problem, nodes, self.scheme, self.previous)
        # The unscaled residual magnifies the solver's error by 1 / h**2.
        exact = self.indicator is indicators.u_res_unscaled
        return State(self.previous, 0.0 if exact else 1e-5 * self.tol, self.solves)

    def estimate(self, state: State) -> loop.Estimate:
        values = np.asarray(self.indicator(state))
        if values.shape != state.values.shape or values.dtype.kind not in "biuf":
            raise ValueError(
                f"The indicator must return one real number for each of the {len(state.nodes)} "
                f"nodes, not shape {values.shape} of type {values.dtype}."
            )
        if not np.isfinite(values).all():
            place = _checks.place(state.nodes[np.isfinite(values).argmin()])
            raise ValueError(f"The indicator is not finite at {place}.")
        return loop.Estimate(state.values, self.scheme.degrees[0], abs(values.astype(float)))

    def refine(self, state: State, indicator: Array) -> NodeSet:
        system = state.system
        refinable = system.h > self.problem.domain.finest_spacing
        marked = np.flatnonzero((indicator > self.tol) & refinable)
        added, _ = new_nodes(system.node_set, system.node_cloud.unrestricted(), marked, self.rng)
        if not len(added):
            raise loop.Stop("rounding", "The marked nodes are as close as rounding allows.")
        if len(system.nodes) + len(added) > self.max_nodes:
            raise OverBudget
        return system.node_set + added


@warns_of_lowering
def adapt(
    problem: Problem,
    tol: float = 1e-3,
    *,
    m: int = 4,
    mu: int = 1,
    indicator: str | Indicator = "est",
    n: int | None = None,
    rho: int = 3,
    start: int | ArrayLike | None = None,
    ghosts: bool = False,
    seed: int = 0,
    max_nodes: int = 200_000,
    max_levels: int = 100,
    progress: Progress = None,
) -> Solution:
    """Solve by the adaptive method of Reeger, Johnson and Woodrum.

    The loop ends when the indicator is at most `tol` at every node. The true error may be a
    few times larger; `solve` is the function that bounds it.

    Parameters
    ----------
    problem : Problem
    tol : float
        The paper's epsilon.
    m, mu : int
        The solution has degree m, and is compared with degree m + mu.
    indicator : {"est", "res", "res-unscaled", "ls", "fe"} or callable
        A callable takes a `State` and returns shape (N,). "ls" and "fe" do not use mu.
    n : int, optional
        The stencil size. Twice the monomials of the highest degree in use by default.
    rho : int
        The odd exponent of the kernel.
    start : int or (N, 2) array, optional
        The starting nodes, or how many. By default 120, or 2 n if that is more.
    ghosts : bool
        Add ghost nodes outside Neumann and Robin boundaries, which the paper does not.
    seed : int
        Perturbs the starting nodes and the new ones.
    max_nodes, max_levels : int
        On reaching either, the last solution is returned with a `ConvergenceWarning`.
    progress : bool or callable, optional
        Show a progress line, or call this with each `Level`. By default the line shows in
        terminals and notebooks after a second.

    Examples
    --------
    >>> from rbfkit import gallery
    >>> adapt(gallery.u3(), tol=1e-2).converged
    True
    """
    require_problem(problem)
    problem.require_plain("adapt")
    tol, mu = _checks.positive(tol, "tol"), _checks.integer(mu, "mu", 1)
    if not callable(indicator) and indicator not in list(indicators.BY_NAME):
        raise ValueError(
            f"Unknown indicator {indicator!r}. Use one of {list(indicators.BY_NAME)}, "
            "or a function."
        )
    function = indicator if callable(indicator) else indicators.BY_NAME[indicator]
    if function is indicators.u_fe and problem.exact is None:
        raise indicators.missing_exact()
    one_degree = function in (indicators.u_ls, indicators.u_fe)
    scheme = Scheme.checked(m, 0 if one_degree else mu, n, rho, ghosts)
    strategy = _PaperStrategy(
        problem,
        scheme,
        function,
        solves=1 if function in (indicators.u_res, indicators.u_res_unscaled) else 2,
        tol=tol,
        start_from=max(120, 2 * scheme.n) if start is None else start,
        rng=np.random.default_rng(_checks.integer(seed, "seed", 0)),
        max_nodes=_checks.integer(max_nodes, "max_nodes", 1),
    )
    return loop.run(strategy, tol, _checks.integer(max_levels, "max_levels", 1), progress)


@warns_of_lowering
def solve_on(
    problem: Problem,
    nodes: ArrayLike,
    m: int = 4,
    *,
    mu: int = 0,
    n: int | None = None,
    rho: int = 3,
    ghosts: bool = True,
) -> Solution:
    """Solve once, on the given nodes.

    Parameters
    ----------
    problem : Problem
    nodes : (N, 2) array
        Inside the domain and on its boundary, which is recognised. The solution keeps their
        order. A node on a slit gets a twin for the other face, at the end, unless it has one.
    m, n, rho : int
        The degree, stencil size and kernel exponent. n is twice the monomials by default.
    mu : int
        If positive, estimate the error by solving at degree m + mu too.
    ghosts : bool
        Add ghost nodes outside Neumann and Robin boundaries.

    Examples
    --------
    >>> from rbfkit import gallery, uniform_nodes
    >>> problem = gallery.u1(a=10)
    >>> solve_on(problem, uniform_nodes(problem.domain, 2000), m=6).error < 1e-4
    True
    """
    require_problem(problem)
    problem.require_plain("solve_on")
    since, scheme = perf_counter(), Scheme.checked(m, mu, n, rho, ghosts)
    with serial_blas():
        node_set = as_node_set(problem.domain, nodes)
        require_balance(problem)
        state = State(Discretization(problem, node_set, scheme))
    indicator = indicators.u_est(state) if mu else np.full(len(node_set), np.nan)
    estimate = loop.Estimate(state.values, scheme.degrees[0], indicator)
    return Solution(
        _returned=0,
        levels=(loop.record(state, estimate, since),),
        status="fixed",
        reason="Solved on the given nodes, with no tolerance.",
        tol=None,
        method="solve_on",
        **loop.describe(problem, state, estimate),
    )
