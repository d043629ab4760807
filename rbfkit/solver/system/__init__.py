"""A level's linear system: the operator, a load, and the function that solves it."""
