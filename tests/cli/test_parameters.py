from pathlib import Path

import numpy as np
import pytest

from rbfkit.parameters import PRESETS, check, parse


def test_text_and_numpy_values_become_plain_numbers():
    given = check(tol="1e-3", m=" 4 ", mu=2.0, seed=np.int64(0), workers="2")
    values = (given.tol, given.m, given.mu, given.seed, given.workers)
    assert values == (1e-3, 4, 2, 0, 2)
    assert [type(value) for value in values] == [float, int, int, int, int]


@pytest.mark.parametrize("m", [[3, 4], ("3", 4.0, 3), range(3, 5), np.array([3, 4]), " [3, 4]"])
def test_a_list_becomes_a_tuple_where_lists_are_taken(m):
    given = check(m=m, tol="1e-3", seed=0, lists=True)
    assert (given.m, given.tol, given.seed, given.mu) == ((3, 4), (1e-3,), (0,), None)


@pytest.mark.parametrize("tol", [[], [1e-2, 0], [1e-2, None], [[1e-2]], "1,5", "[1e-2, 1e-3"])
def test_a_bad_list_is_named(tol):
    with pytest.raises(ValueError, match="^tol must"):
        check(tol=tol, lists=True)


def test_text_is_parsed_at_any_depth():
    parsed = parse([{"a": ["1e3", "null", "r**5"]}, "{'rho': [3, 5]}", 2])
    assert parsed == [{"a": [1000.0, None, "r**5"]}, {"rho": [3, 5]}, 2]


def test_what_is_not_given_stays_open():
    given = check()
    assert (given.tol, given.m, given.mu, given.seed, given.preset) == (*[None] * 4, "quick")


def test_the_output_folder_follows_the_preset_unless_given():
    assert check(preset="paper").output_dir == Path("outputs/paper")
    assert check(output_dir="~/figures").output_dir == Path.home() / "figures"
    assert check(output_dir=2024).output_dir == Path("2024")


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("tol", "0,001", "written like 1e-3"),
        ("tol", [1e-2, 1e-3], "one number"),
        ("tol", True, "one number"),
        ("tol", 0, "positive"),
        ("tol", "-1e-3", "positive"),
        ("tol", "nan", "finite"),
        ("m", "four", "one number"),
        ("m", 2.5, "an integer"),
        ("m", 0, "at least 1"),
        ("mu", 0, "at least 1"),
        ("seed", -1, "at least 0"),
        ("preset", "fast", "quick, standard, paper"),
        ("preset", ["quick"], "quick, standard, paper"),
        ("output_dir", "", "path of a folder"),
        ("output_dir", f"{__file__}/figures", "is a file"),
        ("workers", 0, "at least 1"),
        ("scheduler", 8786, "an address"),
    ],
)
def test_a_bad_value_is_named(name, value, message):
    with pytest.raises((TypeError, ValueError), match=f"^{name} must .*{message}"):
        check(**{name: value})


def test_the_paper_preset_has_the_papers_tolerances_and_seeds():
    paper = PRESETS["paper"]
    np.testing.assert_allclose(paper.tolerances, np.logspace(-2, -4, 11), rtol=1e-5)
    assert len(paper.seeds) == 10
