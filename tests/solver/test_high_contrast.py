"""Materials whose k differ by many decades, at corners and in thin layers."""

import numpy as np
import pytest

import rbfkit as rk
from rbfkit.linear import direct

D, box = rk.Dirichlet, rk.rectangle
SQUARE = box((0, 0), (1, 1), ["low", "right", "high", "left"])
ACROSS = {"left": D(0), "right": D(1), "low": rk.Flux(0), "high": rk.Flux(0)}
PERIODIC = {"right": rk.Periodic("left", jump=1), "high": rk.Periodic("low")}


def test_a_poor_conductor_with_corners_acts_as_a_hole():
    lens = rk.disk((0.5, 0.3), 0.35, "lens") & rk.disk((0.5, 0.7), 0.35, "lens")
    filled = rk.solve(
        rk.Problem(SQUARE, 0, ACROSS, regions=[rk.Region(lens, 1e-8)]), 1e-6, max_levels=2
    )
    empty = rk.solve(rk.Problem(SQUARE - lens, 0, ACROSS | {"lens": rk.Flux(0)}), 1e-7)
    assert filled.converged
    assert filled(*empty.nodes.T) == pytest.approx(empty.values, abs=1.1e-6)


def test_a_folded_foil_conducts_alike_wherever_its_cell_is_cut():
    def conductance(shift):
        x = np.unique([0, 0.5 - shift, (1 - shift) % 1, 1])
        lower = np.column_stack([x, 0.3 + 0.8 * abs((x + shift + 0.5) % 1 - 0.5)])
        foil = rk.Region(rk.polygon([*lower, *(lower[::-1] + [0, 0.03])]), 1e3)
        solution = rk.solve(rk.Problem(SQUARE, 0, PERIODIC, regions=[foil]), 1e-2, max_levels=1)
        assert solution.converged
        return solution.flux("right")

    assert conductance(0) == pytest.approx(conductance(0.25), rel=1e-3)


def test_an_iteration_that_has_come_to_rounding_is_not_done_again_by_factors(monkeypatch):
    entries, factorize = [], direct._superlu

    def counted(matrix, pivoting):
        entries.append(matrix.nnz / matrix.shape[0] * (matrix.shape[0] > 1000))
        return factorize(matrix, pivoting)

    monkeypatch.setattr(direct, "_superlu", counted)
    foil = rk.polygon([(0, 0.3), (0.5, 0.7), (1, 0.3), (1, 0.301), (0.5, 0.701), (0, 0.301)])
    problem = rk.Problem(SQUARE, 0, PERIODIC, regions=[rk.Region(foil, 1e3)])
    assert rk.solve(problem, 1e-3).converged
    assert 0 < max(entries) < 45  # the level's own rows have over 60


def test_an_island_that_rounding_cuts_off_is_refused_with_a_remedy():
    island = rk.Region(rk.disk(radius=0.3), 1e16)
    problem = rk.Problem(rk.disk(), 0, D(lambda x, y: 300 + x), regions=[island])
    with pytest.raises(rk.SingularSystemError, match=r"factor of 1e\+16.*Floating"):
        rk.solve(problem, 1e-2)


@pytest.mark.parametrize("resistance", [1e3, 1e6])
def test_the_flux_through_very_poor_contacts(resistance):
    squares = [rk.rectangle((a, a), (a + 0.5, a + 0.5)) for a in (0, 0.5)]
    regions = [rk.Region(each, conductivity=100, resistance=resistance) for each in squares]
    board = rk.rectangle((0, 0), (1, 1), ["hot", "wall", "cold", "wall"])
    sides = {"hot": rk.Dirichlet(1), "cold": rk.Dirichlet(0), "wall": rk.Flux(0)}
    solution = rk.solve(rk.Problem(board, 0, sides, regions=regions), 5e-3, max_nodes=10_000)
    # Nearly all of the drop is across the contact at half height.
    assert solution.converged and solution.flux("hot") == pytest.approx(1 / resistance, rel=0.05)
