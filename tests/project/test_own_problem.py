"""Notebook 08, changed and run from top to bottom as a reader who copies it would."""

from pathlib import Path

import nbformat
import pytest

import rbfkit as rk
from rbfkit.cli import series

NOTEBOOK = Path(__file__).parents[2] / "notebooks/08_your_own_problem.ipynb"
DRAWING, STATING, SOLVING = "plate = rk.polygon(", "problem = rk.Problem(", "solution = rk.solve("

# Each has a drawing, a problem, a tolerance, and a point with its exact value.
OWN_PROBLEMS = {
    "a field in map coordinates": (
        """
corners = np.array([(0, 0), (900, 0), (900, 400), (400, 400), (400, 800), (0, 800)])
field = rk.polygon(corners + (-5e5, 4e6), ["river", "rock", "step", "rock", "hill", "rock"])""",
        """
head = rk.Dirichlet(lambda x, y: (y - 4e6) / 10)
sides = {"river": head, "step": head, "rock": rk.Neumann(0), "hill": rk.Flux(0.1)}
problem = rk.Problem(field, 0, sides)""",
        1e-2,
        (-5e5 + 200, 4e6 + 500, 50),
    ),
    "a small disk with one condition": (
        "wire = rk.disk((0, 0), 1e-3)",
        "problem = rk.Problem(wire, -4, rk.Robin(lambda x, y: 2e3 + 0 * x, 1, 0))",
        1e-10,
        (0, 0, 2e-6),
    ),
    "an insulated rod": (
        'section = rk.rectangle((0, 0), (1, 3), ["cap", "mantle", "cap", "axis"])',
        """
sides = {"cap": rk.Neumann(0), "mantle": rk.Neumann(0)}
problem = rk.Problem(section, -2, sides, operator={(0, 0): -1}, axisymmetric=True)""",
        1e-4,
        (0.5, 1, 2),
    ),
}
DISK = {
    DRAWING: "disk = rk.disk()",
    STATING: "problem = rk.Problem(disk, -4, rk.Dirichlet(0), name='new')",
}
INTERRUPTED = """
def interrupt(level):
    raise KeyboardInterrupt

solution = rk.solve(problem, tol=p.tol, progress=interrupt)"""


def run_all(folder, changes, **parameters):
    """Replace the cell that holds each key of `changes`, run all, and return what was printed."""
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    for mark, source in changes.items():
        (cell,) = [cell for cell in notebook.cells if mark in cell.source]
        cell.source = source
    copy, executed = folder / "mine.ipynb", folder / "executed.ipynb"
    nbformat.write(notebook, copy)
    parameters["output_dir"] = str(folder)
    assert series.execute(copy, executed, parameters, progress=False) is None
    cells = nbformat.read(executed, as_version=4).cells
    return "".join(output.get("text", "") for cell in cells for output in cell.get("outputs", []))


def save_earlier_solution(folder):
    earlier = rk.solve(rk.Problem(rk.disk(), -8, rk.Dirichlet(0), name="earlier"), 1e-3)
    earlier.save(folder / "08_plate.npz")
    return (folder / "08_plate.npz").read_bytes()


FIRST, *FURTHER = OWN_PROBLEMS


@pytest.mark.parametrize(
    "name", [FIRST, *(pytest.param(name, marks=pytest.mark.sweep) for name in FURTHER)]
)
def test_another_shape_with_other_labels_runs_to_the_end_and_is_saved(name, tmp_path):
    drawing, stating, tol, (x, y, exact) = OWN_PROBLEMS[name]
    save_earlier_solution(tmp_path)
    printed = run_all(tmp_path, {DRAWING: drawing, STATING: stating}, tol=tol, seed=1)
    assert "No part of the boundary is labelled" in printed
    assert "Converged: True. True error within the tolerance: True." in printed
    assert "The steepest slope is" in printed and "nan" not in printed
    assert rk.load(tmp_path / "08_plate.npz")(x, y) == pytest.approx(exact, abs=tol)


def test_an_interrupted_solve_leaves_the_saved_solution(tmp_path):
    before = save_earlier_solution(tmp_path)
    printed = run_all(tmp_path, DISK | {SOLVING: INTERRUPTED})
    assert "Not saved: 08_plate.npz is left as it was. The run was interrupted." in printed
    assert "Loaded 'earlier'" in printed
    assert (tmp_path / "08_plate.npz").read_bytes() == before


def test_a_first_run_that_misses_its_tolerance_saves_nothing(tmp_path):
    printed = run_all(tmp_path, DISK | {SOLVING: "solution = rk.solve(problem, 1e-18)"})
    assert "There is no 08_plate.npz yet." in printed
    assert not (tmp_path / "08_plate.npz").exists()
