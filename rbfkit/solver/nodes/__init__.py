"""Placing a level's nodes to a spacing."""
