"""All that only `solve` and `solve_many` use. The paper's method knows nothing of this folder."""

from .many import solve_many
from .tolerance import solve

__all__ = ["solve", "solve_many"]
