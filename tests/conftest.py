"""Fixtures for all the tests."""

import pytest

from rbfkit import _threads


@pytest.fixture
def two_threads(monkeypatch):
    """Use the thread pool, which `make test` otherwise switches off."""
    monkeypatch.setattr(_threads, "THREADS", max(_threads.THREADS, 2))
