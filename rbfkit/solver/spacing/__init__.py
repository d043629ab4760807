"""Choosing the spacing: the first from the data and the operator, the next from the estimate."""
