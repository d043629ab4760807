"""A level's equations, and their solution."""
