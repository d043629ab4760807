"""A problem's singular points, and the functions that describe u there."""
