"""All that only `solve` uses. The paper's method knows nothing of this folder."""

from .tolerance import solve

__all__ = ["solve"]
