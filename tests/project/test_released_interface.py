"""What the documented modules of each release offered still takes the same arguments.

tools/record_interface.py wrote the data files, each from a checkout of its release.
"""

import ast
import subprocess
import sys
from functools import cache
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import rbfkit as rk
from tools import record_interface

ROOT = Path(__file__).parents[2]
RELEASES = ["800d1cd", "16eb718"]
DOCUMENTED = record_interface.documented_modules(record_interface.pages_and_notebooks(ROOT))


def by_name(lines):
    """Map each name to its signature, or to "" if it has none."""
    split = (line.partition("(") for line in lines)
    return {name: bracket + rest for name, bracket, rest in split}


@cache
def released(release):
    return by_name((ROOT / f"tests/data/interface_{release}.txt").read_text().splitlines())


@cache
def present(path):
    module, lines = import_module(path), []
    for name in module.__all__:
        lines += record_interface.describe(f"{path}:{name}", getattr(module, name))
    return by_name(lines)


def ways_to_call(signature):
    """Return what a caller may rely on, and the arguments that a caller must give."""
    given = ast.parse(f"def f{signature}: ...").body[0].args
    positional = [each.arg for each in given.posonlyargs + given.args]
    keyword_only = [each.arg for each in given.kwonlyargs]
    defaults = dict(zip(reversed(positional), reversed(given.defaults), strict=False))
    defaults |= {
        name: value for name, value in zip(keyword_only, given.kw_defaults, strict=True) if value
    }
    ways = {f"{name} in place {place}" for place, name in enumerate(positional)}
    ways |= {f"{each.arg} by keyword" for each in given.args + given.kwonlyargs}
    ways |= {f"the default {name}={ast.unparse(value)}" for name, value in defaults.items()}
    if given.vararg:
        ways.add(f"any arguments from place {len(positional)}")
    if given.kwarg:
        ways.add("any keywords")
    return ways, {*positional, *keyword_only} - set(defaults)


def breaks(old, new):
    """List why a call that suited the signature `old` may not suit `new`."""
    if not old:
        return []
    if not new:
        return ["is not called"]
    (old_ways, old_required), (new_ways, new_required) = ways_to_call(old), ways_to_call(new)
    lost = [f"lost {way}" for way in sorted(old_ways - new_ways)]
    return lost + [f"requires {name}" for name in sorted(new_required - old_required)]


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_name_is_offered_and_takes_its_arguments(release):
    faults = []
    for name, old in released(release).items():
        new = present(name.partition(":")[0]).get(name)
        found = ["is gone"] if new is None else breaks(old, new)
        faults += [f"{name} {fault}" for fault in found]
    assert faults == []


@pytest.mark.parametrize(
    ("new", "is_broken"),
    [
        ("(a, b=1, *, c=2, **rest)", False),
        ("(a=0, b=1, c=2, d=3, *, e=4, **others)", False),
        ("(x, b=1, *, c=2, **rest)", True),
        ("(a, d=0, b=1, *, c=2, **rest)", True),
        ("(a, *, b=1, c=2, **rest)", True),
        ("(a, /, b=1, *, c=2, **rest)", True),
        ("(a, b=5, *, c=2, **rest)", True),
        ("(a, b=1, *, c, **rest)", True),
        ("(a, b=1, *, c=2, d, **rest)", True),
        ("(a, b=1, *, c=2)", True),
        ("", True),
    ],
)
def test_each_kind_of_break_is_noticed(new, is_broken):
    assert bool(breaks("(a, b=1, *, c=2, **rest)", new)) == is_broken


@pytest.mark.parametrize("path", DOCUMENTED)
def test_a_documented_module_lists_its_public_names(path):
    module = import_module(path)
    listed = vars(module)["__all__"]
    assert len(set(listed)) == len(listed)
    assert [name for name in listed if name.startswith("_") or not hasattr(module, name)] == []


def test_every_released_module_is_still_documented():
    paths = {name.partition(":")[0] for release in RELEASES for name in released(release)}
    assert paths <= set(DOCUMENTED)


def test_the_tool_records_this_checkout():
    command = [sys.executable, record_interface.__file__, ROOT]
    recorded = by_name(subprocess.check_output(command, text=True).splitlines())
    assert recorded["rbfkit.gallery:u1"] == "(a=1000.0, *, d=2)"
    assert {"rbfkit:Solution.converged", "rbfkit:State.higher"} <= set(recorded)


def test_interpolate_by_stencil_serves_the_calls_of_both_releases():
    rng = np.random.default_rng(0)
    nodes, targets, counts = rng.random((40, 2)), rng.random((6, 2)), np.array([1, 3, 2])
    stencils = np.array([rng.permutation(40)[:20] for _ in counts], np.int32)
    values = nodes[:, 0] ** 2 * nodes[:, 1]
    x, y = targets.T
    exact = np.column_stack([x**2 * y, 2 * x * y, x**2, 2 * y, 2 * x, 0 * x])

    def call(values, *width, **options):
        arguments = nodes, stencils, values, targets, counts, 3, 3, *width
        return rk.interpolation.interpolate_by_stencil(*arguments, **options)

    assert call(values) == pytest.approx(exact[:, :1], abs=1e-9)
    assert call(values, gradient=True) == pytest.approx(exact[:, :3], abs=1e-9)
    own = np.array([1.0, 2.0, 3.0])  # each stencil has values of its own
    scaled = exact * own.repeat(counts)[:, None]
    assert call(values[stencils] * own[:, None], 6) == pytest.approx(scaled, abs=1e-9)
    assert call(values[stencils], width=1) == pytest.approx(exact[:, :1], abs=1e-9)


def test_a_discretization_has_the_drift_of_its_grading():
    problem = rk.gallery.u1()
    plain = rk.discretize(problem, rk.uniform_nodes(problem.domain, 200))
    assert np.array_equal(plain.drift, np.zeros_like(plain.nodes))
    spacing = 0.1 + 0.02 * plain.nodes[:, 0]
    graded = rk.Discretization(problem, plain.node_set, plain.scheme, graded=spacing)
    assert graded.drift == pytest.approx(np.outer(spacing, [0.02, 0]), abs=1e-9)
