"""Fixtures for all the tests."""

import sys

import pytest

from rbfkit import _threads


@pytest.fixture(autouse=True)
def no_open_figures():
    """Start each test without pyplot figures, whichever tests and fixtures ran before it."""
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def two_threads(monkeypatch):
    """Use the thread pool, which `make test` otherwise switches off."""
    monkeypatch.setattr(_threads, "THREADS", max(_threads.THREADS, 2))


@pytest.fixture
def coarse_corners(monkeypatch):
    """Leave the corners' images out of the forecast, for a test that needs few nodes there."""
    monkeypatch.setattr("rbfkit.solver.spacing.from_corners._IMAGE_SLOPE", float("inf"))
