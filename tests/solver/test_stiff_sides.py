"""Corners of Robin sides and contacts that are far stiffer than the nodes can show."""

from math import gamma, pi

import numpy as np
import pytest

import rbfkit as rk


def cooled_wedge(degrees, length):
    """Return an insulated and a cooled side of this Robin length, and u where they meet."""
    power = 90 / degrees
    wedge = rk.sector((0, 0), 1, 0, np.radians(degrees), labels=["insulated", "rim", "cooled"])
    sides = {
        "insulated": rk.Flux(0),
        "cooled": rk.Convection(1 / length, 0),
        "rim": rk.Dirichlet(
            lambda x, y: np.cos(power * ((np.arctan2(y, x) + 0.1) % (2 * pi) - 0.1))
        ),
    }
    # Far out, u is r**power. The Robin side lifts its zero by this much, to leading order.
    return rk.Problem(wedge, 0, sides), gamma(1 + power) * length**power


@pytest.mark.parametrize("length", [1e-5, 1e-8])
@pytest.mark.parametrize("degrees", [120, 180, 270, 340])
def test_u_at_the_end_of_a_strongly_cooled_side(degrees, length):
    problem, truth = cooled_wedge(degrees, length)
    solution = rk.solve(problem, truth / 4)
    assert solution.converged and abs(solution(0, 0) - truth) <= solution.error_estimate
    assert len(solution.levels) <= 5


@pytest.mark.parametrize("degrees", [120, 180, 270])
def test_a_length_that_does_not_matter_is_left_unresolved(degrees):
    problem, truth = cooled_wedge(degrees, 1e-8)
    solution = rk.solve(problem, max(10 * truth, 1e-4))
    assert abs(solution(0, 0) - truth) <= solution.error_estimate
    assert solution.converged and len(solution.nodes) < 1500


def test_a_step_in_h_is_the_end_of_a_cooled_side():
    half_disk = rk.Domain([rk.Line((-1, 0), (1, 0), "flat"), rk.Arc((0, 0), 1, 0, pi, "rim")])
    sides = {
        "flat": rk.Convection(lambda x, y: 1e6 * (x < 0), 0),
        "rim": rk.Dirichlet(lambda x, y: np.sqrt((1 + x.clip(-1, 1)) / 2)),
    }
    truth = gamma(1.5) * 1e-3
    solution = rk.solve(rk.Problem(half_disk, 0, sides), truth / 2)
    assert solution.converged and abs(solution(0, 0) - truth) <= solution.error_estimate


def test_u_at_the_end_of_a_very_good_contact():
    outline = [(0, 0), (1, 0), (1, 1), (0.7, 1), (0.7, 1.3), (0.3, 1.3), (0.3, 1), (0, 1)]
    body = rk.polygon(outline, ["cold", *3 * ["air"], "hot", *3 * ["air"]])
    block = rk.Region(rk.rectangle((0.3, 1), (0.7, 1.3)), conductivity=400, resistance=1e-6)
    sides = {"hot": rk.Dirichlet(100), "cold": rk.Dirichlet(20), "air": rk.Flux(0)}
    solution = rk.solve(rk.Problem(body, 0, sides, regions=[block]), 0.03)
    # From NGSolve, with elements of order 7 in 18 geometric layers.
    assert solution.converged and abs(solution(0.7 + 2e-11, 1 - 2e-11) - 99.776) <= 0.03
