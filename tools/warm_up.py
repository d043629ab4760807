"""Fill the caches whose first use prints a notice, which nbval would take for a changed output."""

import matplotlib.font_manager  # noqa: F401
import numpy as np

import rbfkit as rk
from rbfkit.linear.preconditioning import MULTIGRID_FROM

for dimension in (1, 2, 3):
    nodes = np.random.default_rng(0).random((200, dimension))
    rk.differentiation_matrix(nodes, rk.laplacian(dimension), m=2)

for problem in (rk.gallery.u3(), rk.gallery.u4(varrho=3)):
    for indicator in ("est", "res", "ls", "fe"):
        rk.adapt(problem, 1e-2, indicator=indicator, progress=False)
    rk.solve_on(problem, rk.uniform_nodes(problem.domain, 2 * MULTIGRID_FROM), m=4)
    solution = rk.solve(problem, 1e-4, progress=False)
    solution(0.2, 0.2)
    solution.gradient(0.2, 0.2)

for dimension in (1, 3):
    solution = rk.adapt(rk.gallery.u3(d=dimension), 5e-2, progress=False)
    solution.gradient(*[0.2] * dimension)

halves = [rk.Region(rk.rectangle((0, 0), (0.5, 1)), conductivity=2)]
square = rk.rectangle((0, 0), (1, 1))
solution = rk.solve(rk.Problem(square, -1, rk.Dirichlet(0), regions=halves), 1e-4, progress=False)
solution.flux("boundary")
solution.integral()
rk.modes(rk.Problem(square, 0, rk.Dirichlet(0)), 1, 1e-3, progress=False)
