"""The package's exception and warning classes."""

__all__ = ["ConvergenceWarning", "SingularSystemError"]


class ConvergenceWarning(RuntimeWarning):
    """An adaptive run ended without reaching its tolerance."""


class SingularSystemError(ValueError):
    """A stencil or the global system has no unique solution."""
