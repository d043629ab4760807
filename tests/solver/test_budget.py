"""A shape that alone needs more than the node budget is refused with its place and its cost."""

import re

import numpy as np
import pytest
from domains import square

import rbfkit as rk

ZERO = rk.Dirichlet(0)
box = rk.rectangle


def refusal(problem, **options):
    """The message, the nodes that it says are needed, and the place that it names."""
    with pytest.raises(ValueError, match="shape alone needs about.*raise max_nodes") as caught:
        rk.solve(problem, **options)
    message = str(caught.value)
    count = int(re.search(r"about ([\d,]+) nodes", message)[1].replace(",", ""))
    return message, count, np.array(re.search(r"near \((\S+), (\S+)\)", message).groups(), float)


def layer(width):
    glue = rk.Region(box((0, 0.5), (1, 0.5 + width)), 2, name="glue")
    return rk.Problem(square(), 1, ZERO, regions=[glue])


def crowd(radius):
    holes = [rk.disk((x, y), radius) for x in (0.2, 0.5, 0.8) for y in (0.3, 0.7)]
    return rk.Problem(box((0, 0), (1, 1), holes=holes), 1, ZERO)


def test_two_regions_that_miss_each_other_by_a_float32():
    regions = [rk.Region(box((0, 0), (0.3, 1)), 2), rk.Region(box((np.float32(0.3), 0), (1, 1)), 3)]
    message, _, (x, _) = refusal(rk.Problem(square(), 1, ZERO, regions=regions))
    assert "gap 1.2e-08 wide" in message and "same coordinates" in message
    assert x == pytest.approx(0.3, abs=1e-7)


def test_a_layer_too_thin_for_columns_is_named_and_costs_its_length_over_its_width():
    message, thin, (_, y) = refusal(layer(3e-8))
    assert "region 0 ('glue'), 3e-08 wide" in message and y == pytest.approx(0.5, abs=2e-6)
    assert thin == pytest.approx(1e6 * refusal(layer(3e-2), max_nodes=2000)[1], rel=0.25)


def test_a_liner_in_map_coordinates_is_told_to_move_the_origin_which_helps():
    def pond(x, y):
        ground = rk.rectangle((x, y), (x + 40, y + 10), ["base", "side", "pond", "side"])
        liner = rk.Region(rk.rectangle((x, y + 5), (x + 40, y + 5.002)), conductivity=1e-11)
        sides = {"base": rk.Dirichlet(0), "pond": rk.Dirichlet(3), "side": rk.Neumann(0)}
        return rk.Problem(ground, 0, sides, conductivity=1e-7, regions=[liner])

    with pytest.raises(ValueError, match=r"a layer 0\.002 wide .* Move the origin"):
        rk.solve(pond(5e5, 5.4e6), 1e-4)
    leak = 40 * 3 / (9.998 / 1e-7 + 0.002 / 1e-11)
    assert rk.solve(pond(0, 0), 1e-4).flux("pond") == pytest.approx(leak, rel=1e-4)


def test_a_curved_gap():
    ring = rk.disk(holes=[rk.disk(radius=0.99)])
    message, _, place = refusal(
        rk.Problem(ring.split(0, np.arange(40) / 40), 1, ZERO), max_nodes=5000
    )
    assert "0.01 wide" in message and np.hypot(*place) == pytest.approx(0.995, abs=0.006)


@pytest.mark.parametrize(
    ("problem", "cause"),
    [(layer(0.03), "0.03 wide"), (crowd(1e-3), "radius 0.001"), (crowd(0.148), "0.004.? wide")],
)
def test_the_count_is_about_what_the_first_level_takes(problem, cause):
    message, count, _ = refusal(problem, max_nodes=2000)
    assert re.search(cause, message)
    assert count == pytest.approx(len(rk.solve(problem, 1e3).levels[0].nodes), rel=0.25)


def test_a_narrower_place_that_costs_little_is_not_blamed():
    strip = box((0, 0), (1e4, 1), holes=[rk.disk((5, 0.5), 1e-4)])
    strip = strip.split(0, np.arange(300) / 300)  # into stretches too short for columns
    assert "passage 1 wide" in refusal(rk.Problem(strip, 1, ZERO))[0]


def test_an_anisotropic_problem_is_described_as_it_was_stated():
    strip = box((10, 5), (11, 5.0001)).split(0, np.arange(3000) / 3000)
    problem = rk.Problem(strip, 1, ZERO, operator={(2, 0): 1, (0, 2): 100})
    message, _, (x, y) = refusal(problem)
    assert "anisotropy" in message and "0.0001 wide" in message
    assert 10 <= x <= 11 and y == pytest.approx(5, abs=2e-4)
