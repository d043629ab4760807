"""One level's system together with its solutions: what an indicator looks at."""

from functools import cached_property, partial

from .._types import Array
from ..assembly import Discretization
from ..operators import laplacian
from ..problem import Neumann, Problem
from .balance import free_constant
from .floating import FloatingSolver, pin_of, pinned
from .preconditioning import preconditioners


class State:
    """The solutions of a system at each of its degrees.

    Parameters
    ----------
    system : Discretization
    accuracy : float
        The absolute error allowed in the linear solves. Zero asks for rounding error.
    solved : int, optional
        Solve only at so many of the lowest degrees.

    Attributes
    ----------
    problem : Problem
    system : Discretization
    nodes : (N, d) array
    values, higher : (N,) arrays
        The solutions of degree m and of degree m + mu.
    """

    def __init__(
        self, system: Discretization, accuracy: float = 0.0, solved: int | None = None
    ) -> None:
        self.system, self.problem, self.nodes = system, system.problem, system.nodes
        self._accuracy = accuracy
        self._solver = _solver_for(system)
        degrees = system.degrees[:solved]
        self.unknowns, self.imbalance = self._solver.solve(
            degrees, [system.G * system.f] * len(degrees), accuracy
        )
        if system.is_floating:
            self.unknowns = [u - mean for u, mean in zip(self.unknowns, self._means(), strict=True)]
        self.values, self.higher = (self.unknowns[k][: len(self.nodes)] for k in (0, -1))

    def _means(self) -> list[float]:
        """Average each solution over the domain, to the order of the scheme, with no mesh.

        By the divergence theorem, ``Laplacian v = u - c`` has a solution with no flux only if
        c is the mean of u.
        """
        system, solver, domain = self.system, self._solver, self.problem.domain
        if self.problem.operator.terms != laplacian(domain.dimension).terms:
            insulated = Problem(domain, 0.0, Neumann(0))
            system = Discretization(insulated, system.node_set, system.scheme)
            solver = _solver_for(system)
        degrees = system.degrees[: len(self.unknowns)]
        sources = [system.unit_source * u for u in self.unknowns]
        area = domain.area if domain.dimension == 2 else domain.size**2
        return solver.solve(degrees, sources, self._accuracy * area)[1]

    def response(self, source: Array, accuracy: float) -> Array:
        """Return the change (N,) in the solution that a scaled source (P,) would make."""
        (change,), _ = self._solver.solve(self.system.degrees[-1:], [source], accuracy)
        change = change[: len(self.nodes)]
        return change - self._free_constant(change)

    def _free_constant(self, change: Array) -> float:
        """Return the part of a change (N,) in u that the problem leaves open."""
        if not self.system.is_floating:
            return 0.0
        return free_constant(change, self.system.h ** self.nodes.shape[1])

    def scaled_residual(self, solution: int, degree: int) -> Array:
        """Return ``G (D u - f)``, shape (P,), picking u and D by their places among the degrees."""
        system = self.system
        data = system.G * system.f - self.imbalance[solution] * system.unit_source
        return system.shared_matrix(system.degrees[degree]) @ self.unknowns[solution] - data

    @cached_property
    def exact(self) -> Array | None:
        """The true solution (N,) at the nodes, if it is known, with any free constant as here."""
        exact = self.problem.exact_values(self.nodes)
        return None if exact is None else exact - self._free_constant(exact - self.values)


def _solver_for(system: Discretization) -> FloatingSolver:
    pin = pin_of(system) if system.is_floating else None
    rough = preconditioners(system, partial(pinned, pin))
    return FloatingSolver(system.shared_matrix, rough, system.unit_source, pin)
