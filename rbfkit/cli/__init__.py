"""The ``rbfkit`` command."""

from .commands import main

__all__ = ["main"]
