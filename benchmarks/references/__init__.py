"""Tables of values from converged finite elements, for problems that have no formula."""
