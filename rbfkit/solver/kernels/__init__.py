"""The compiled loops that only the solver runs."""
