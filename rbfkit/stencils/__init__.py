"""Stencils: choosing neighbours, rows of weights, and evaluating between the nodes."""
