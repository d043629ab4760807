"""The paper's method: Algorithm 1 as `adapt`, and a single level as `solve_on`."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, indicators, loop
from ._checks import steps
from ._threads import serial_blas
from ._types import Array
from .assembly import Discretization
from .geometry.gaps import given_nodes
from .geometry.neighbors import require_enough
from .geometry.nodes import NodeSet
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

Mark = Callable[[Array, float], ArrayLike]
Refine = Callable[[State, Array], ArrayLike]

_STARTING_NODES = {1: 30, 2: 120, 3: 1000}


@dataclass
class _PaperStrategy:
    """By default, mark the nodes where the indicator exceeds tol, and add nodes around them."""

    problem: Problem
    scheme: Scheme
    indicator: Indicator
    solves: int
    tol: float
    start_from: int | ArrayLike
    rng: np.random.Generator
    max_nodes: int
    mark: Mark | None
    own_refine: Refine | None
    marked: Array = field(init=False)
    previous: Discretization | None = None
    method: str = "adapt"
    returns_best: bool = False

    @property
    def has_given_nodes(self) -> bool:
        return self.own_refine is not None

    def start(self) -> NodeSet:
        if np.ndim(self.start_from) == 0:
            count = _checks.integer(self.start_from, "start", 3)
            if count > 1.1 * self.max_nodes:
                raise OverBudget
            nodes = perturbed_start(self.problem.domain, count, self.rng)
        else:
            nodes = given_nodes(self.problem.domain, self.start_from)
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
        indicator = steps.indicator_values(self.indicator(_lent(state)), state.nodes)
        marked = indicator > self.tol
        if self.mark is not None and marked.any():
            marked = steps.mask(self.mark(indicator.copy(), self.tol), len(indicator))
        self.marked = marked
        return loop.Estimate(state.values, self.scheme.degrees[0], indicator, marked=marked)

    def refine(self, state: State, indicator: Array) -> NodeSet:
        if self.own_refine is None:
            nodes = self._add_nodes(state.system)
        else:
            nodes = self._own_nodes(self.own_refine, state)
            self.previous = None  # weights are reused by the nodes' indices, which may have changed
        if len(nodes) > self.max_nodes:
            raise OverBudget
        return nodes

    def _add_nodes(self, system: Discretization) -> NodeSet:
        if not self.marked.any():
            raise loop.Stop("stalled", "mark chose no node, though the indicator exceeds tol.")
        marked = np.flatnonzero(self.marked & (system.h > self.problem.domain.finest_spacing))
        added, _ = new_nodes(system.node_set, system.node_cloud.unrestricted(), marked, self.rng)
        if not len(added):
            raise loop.Stop("rounding", "The marked nodes are as close as rounding allows.")
        return system.node_set + added

    def _own_nodes(self, refine: Refine, state: State) -> NodeSet:
        points = refine(_lent(state), self.marked.copy())
        with steps.explaining_refine(state.nodes.shape[1]):
            nodes = given_nodes(self.problem.domain, points)
            require_enough(len(nodes), self.scheme.n)
        if np.array_equal(nodes.points, state.nodes):
            raise loop.Stop("stalled", "refine returned the nodes unchanged.")
        return nodes


def _lent(state: State) -> State:
    """Return a state whose arrays a user's function may change in place."""
    lent, exact = copy(state), state.exact
    lent.nodes, lent.values, lent.higher = map(np.copy, (state.nodes, state.values, state.higher))
    lent.exact = copy(exact)
    return lent


@warns_of_lowering
def adapt(
    problem: Problem,
    tol: float = 1e-3,
    *,
    m: int = 4,
    mu: int = 1,
    indicator: str | Indicator = "est",
    mark: Mark | None = None,
    refine: Refine | None = None,
    n: int | None = None,
    rho: int = 3,
    kernel: Any = None,
    shape: float | None = None,
    start: int | ArrayLike | None = None,
    ghosts: bool = False,
    seed: int = 0,
    max_nodes: int = 200_000,
    max_levels: int = 100,
    progress: Progress = None,
) -> Solution:
    """Solve by the adaptive method of Reeger, Johnson and Woodrum.

    The loop ends when the indicator is at most `tol` at every node. The true error may be a
    few times larger, and twenty times beside a slit; `solve` is the function that bounds it.

    Parameters
    ----------
    problem : Problem
    tol : float
        The paper's epsilon.
    m, mu : int
        The solution has degree m, and is compared with degree m + mu.
    indicator : {"est", "res", "res-unscaled", "ls", "fe"} or callable
        A callable takes a `State` and returns shape (N,). "ls" and "fe" do not use mu.
    mark : callable, optional
        ``mark(indicator, tol)`` returns a boolean array (N,), in place of ``indicator > tol``.
    refine : callable, optional
        ``refine(state, marked)`` returns all the next nodes (K, d), so it may move or remove some.
    n : int, optional
        The stencil size. Twice the monomials of the highest degree in use by default.
    rho : int
        The odd exponent of the kernel.
    kernel, shape : optional
        Another kernel than ``r**rho``, as in `differentiation_matrix`.
    start : int or (N, d) array, optional
        The starting nodes, or how many. By default 120 (30 in 1D, 1000 in 3D), or 2 n if more.
    ghosts : bool
        Add ghost nodes outside Neumann and Robin boundaries, which the paper does not. In 3D they
        are always added.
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
    steps.optional_function(mark, "mark", "(indicator, tol)")
    steps.optional_function(refine, "refine", "(state, marked)")
    function = indicator if callable(indicator) else indicators.BY_NAME[indicator]
    if function is indicators.u_fe and problem.exact is None:
        raise indicators.missing_exact()
    one_degree, d = function in (indicators.u_ls, indicators.u_fe), problem.domain.dimension
    # Without ghosts, one-sided rows in 3D cost two digits and stall the iteration.
    ghosts = ghosts or (d == 3 and not problem.is_dirichlet().all())
    scheme = Scheme.checked(m, 0 if one_degree else mu, n, rho, ghosts, kernel, shape, d)
    strategy = _PaperStrategy(
        problem,
        scheme,
        function,
        solves=1 if function in (indicators.u_res, indicators.u_res_unscaled) else 2,
        tol=tol,
        start_from=max(_STARTING_NODES[d], 2 * scheme.n) if start is None else start,
        rng=np.random.default_rng(_checks.integer(seed, "seed", 0)),
        max_nodes=_checks.integer(max_nodes, "max_nodes", 1),
        mark=mark,
        own_refine=refine,
    )
    return loop.run(strategy, _checks.integer(max_levels, "max_levels", 1), progress)


@warns_of_lowering
def solve_on(
    problem: Problem,
    nodes: ArrayLike,
    m: int = 4,
    *,
    mu: int = 0,
    n: int | None = None,
    rho: int = 3,
    kernel: Any = None,
    shape: float | None = None,
    ghosts: bool = True,
) -> Solution:
    """Solve once, on the given nodes.

    Parameters
    ----------
    problem : Problem
    nodes : (N, d) array
        Inside the domain and on its boundary, which is recognised. The solution keeps their
        order. A node on a slit gets a twin for the other face, at the end, unless it has one.
    m, n, rho : int
        The degree, stencil size and kernel exponent. n is twice the monomials by default.
    kernel, shape : optional
        Another kernel than ``r**rho``, as in `differentiation_matrix`.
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
    since = perf_counter()
    scheme = Scheme.checked(m, mu, n, rho, ghosts, kernel, shape, problem.domain.dimension)
    with serial_blas():
        node_set = given_nodes(problem.domain, nodes)
        require_balance(problem)
        state = State(Discretization(problem, node_set, scheme))
    indicator = indicators.u_est(state) if mu else np.full(len(node_set), np.nan)
    estimate = loop.Estimate(state.values, scheme.degrees[0], indicator)
    solution = Solution(
        _returned=0,
        levels=(loop.record(state, estimate, since),),
        status="fixed",
        reason="Solved on the given nodes, with no tolerance.",
        tol=None,
        method="solve_on",
        **loop.describe(problem, state, estimate),
    )
    return loop.with_ends(solution, problem)
