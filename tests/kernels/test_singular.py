"""The singular functions and their derivatives, against plain complex arithmetic."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rbfkit.stencils.singular import Terms, apply_to_terms, term_values

ORIGIN, FRAME, AMPLITUDE = np.array([0.2, -0.1]), np.array([1.1 + 0.2j, -0.3 + 0.9j]), 0.6 - 0.8j
POINTS = ORIGIN + np.array([[0.7, 0.2], [0.1, 0.9], [0.3, -0.6], [-0.4, 0.5]])


def term(a, b, delta, twist):
    return Terms(ORIGIN, FRAME, *(np.array([value]) for value in (a, b, delta, twist, AMPLITUDE)))


def plainly(a, b, delta, twist, points):
    z = (points - ORIGIN) @ FRAME
    log = np.log(abs(z)) + 1j * twist * np.angle(z)
    return (
        AMPLITUDE * z**a * z.conj() ** b * (np.expm1(delta * log) / delta if delta else log)
    ).real


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.integers(0, 4),
    st.integers(0, 2),
    st.sampled_from([0.0, 1e-9, -1 / 3, 0.5, -1.0, -2.0, -0.1 + 0.3j]),
    st.sampled_from([0.0, 1.0]),
)
def test_values_and_derivatives(a, b, delta, twist):
    def u(i, j):
        return plainly(a, b, delta, twist, POINTS + step * np.array([i, j]))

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
        found = apply_to_terms(term(a, b, delta, twist), POINTS, POINTS, row[None])[:, 0]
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
