"""All that only the solvers to a tolerance use. The paper's method knows nothing of this folder."""

from .evolution import evolve
from .many import solve_many
from .spectrum import modes
from .tolerance import solve

__all__ = ["evolve", "modes", "solve", "solve_many"]
