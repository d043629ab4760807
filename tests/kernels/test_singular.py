"""The singular functions and their derivatives, against plain complex arithmetic."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rbfkit.stencils.singular import Terms, apply_to_terms, term_values

ORIGIN, FRAME, AMPLITUDE = np.array([0.2, -0.1]), np.array([1.1 + 0.2j, -0.3 + 0.9j]), 0.6 - 0.8j
POINTS = ORIGIN + np.array([[0.7, 0.2], [0.1, 0.9], [0.3, -0.6], [-0.4, 0.5]])


def term(a, b, delta, twist, focus=0.0):
    powers = (np.array([value]) for value in (a, b, delta, twist, AMPLITUDE))
    return Terms(ORIGIN, FRAME, *powers, focus)


def plainly(a, b, delta, twist, points, focus=0.0):
    z = (points - ORIGIN) @ FRAME
    z = z * (1 + np.sqrt(1 - (focus / z) ** 2)) / 2
    log = np.log(abs(z)) + 1j * twist * np.angle(z)
    return (
        AMPLITUDE * z**a * z.conj() ** b * (np.expm1(delta * log) / delta if delta else log)
    ).real


@settings(max_examples=120, derandomize=True, deadline=None)
@given(
    st.integers(0, 4),
    st.integers(0, 2),
    st.sampled_from([0.0, 1e-9, -1 / 3, 0.5, -1.0, -2.0, -0.1 + 0.3j]),
    st.sampled_from([0.0, 1.0]),
    st.sampled_from([0.0, 0.5]),
)
def test_values_and_derivatives(a, b, delta, twist, focus):
    def u(i, j):
        return plainly(a, b, delta, twist, POINTS + step * np.array([i, j]), focus)

    step = 1e-4
    expected = [
        u(0, 0),
        (u(1, 0) - u(-1, 0)) / (2 * step),
        (u(0, 1) - u(0, -1)) / (2 * step),
        (u(1, 0) - 2 * u(0, 0) + u(-1, 0)) / step**2,
        (u(1, 1) - u(1, -1) - u(-1, 1) + u(-1, -1)) / (4 * step**2),
        (u(0, 1) - 2 * u(0, 0) + u(0, -1)) / step**2,
    ]
    for row, values in zip(np.eye(6), expected, strict=True):
        found = apply_to_terms(term(a, b, delta, twist, focus), POINTS, POINTS, row[None])[:, 0]
        assert found == pytest.approx(values, rel=1e-5, abs=1e-5)


def test_terms_that_share_an_exponential_keep_their_own_values():
    rows = [(1, 0, 1 / 3, 1.0), (2, 1, 0.0, 0.0), (3, 0, 7 / 3 - 2, 1.0), (2, 0, 0.0, 1.0)]
    rows += [(1, 1, 1 / 3 + 1e-9, 1.0), (2, 0, 1 / 3, 1.0)]
    terms = Terms(ORIGIN, FRAME, *map(np.array, zip(*rows, strict=True)), np.full(6, AMPLITUDE))
    expected = np.column_stack([plainly(*row, POINTS) for row in rows])
    assert term_values(terms, POINTS, POINTS) == pytest.approx(expected, rel=1e-12)


def test_an_eye_chooses_the_face_of_a_slit():
    angle = Terms(np.zeros(2), np.array([1, 1j]), *(np.array([v]) for v in (0, 0, 0.0, 1.0, -1j)))
    points, eyes = np.array([[-1.0, 0], [-1, 0]]), np.array([[-1, 1e-14], [-1, -1e-14]])
    assert term_values(angle, points, eyes)[:, 0] == pytest.approx([np.pi, -np.pi])


def test_a_ghost_beyond_the_line_between_the_foci_continues_its_own_side():
    powers = (np.array([value]) for value in (0, 0, 0.0, 0.0, 1 + 0j))
    logarithm = Terms(np.zeros(2), np.array([1, 1j]), *powers, 1.0)
    ghosts, parents = np.array([[0, 0.1], [0, 0], [0, -0.1]]), np.tile([0, 0.2], (3, 1))
    expected = np.arcsinh(ghosts[:, 1]) - np.log(2)
    assert term_values(logarithm, ghosts, parents)[:, 0] == pytest.approx(expected)
