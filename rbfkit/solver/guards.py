"""The weights and thresholds of the estimates, on which the promise rests.

For each, tests/solver/test_guards.py has a problem that goes wrong without it. No known
problem makes the unstable level on which DIFFERENCE matters, so its test spoils a matrix.
"""

# The weights of the parts of the estimated error in u.
LOCAL = 2.0  # a cell's response to its own residuals, of whose peak a few samples find about half
SIGNED = 1.8  # the whole problem's response to all residuals, which is close to the true error
SCATTERED = 1.0  # its response to residuals of those sizes and random signs, which cannot cancel
DIFFERENCE = 0.25  # the paper's estimate, which shows an unstable level but is the lower degree's

# Of the way to a step's first output: the residuals then make the error that it has. An earlier
# moment overstates it, and 0.8 takes a twentieth longer.
SHORTLY_BEFORE = 0.875

# The weights of the parts of the estimated error in a flux.
FLUX_SIGNED = 1.0  # the flux of the response to all residuals
FLUX_SCATTERED = 2.0  # errors of random sign reach twice the root sum of squares of their sources

# The weights of the parts of the estimated error in an eigenvalue.
MODE_SIGNED = 1.8  # the residuals' product with the mode
MODE_SCATTERED = 2.0  # the root sum of squares of the cells' shares in that

# When an estimate is trusted.
RESOLVED = 0.1  # of the solution's range: a larger estimate means that features are unresolved
AGREED = 0.5  # the largest relative gap between the two degrees' responses, near a resonance
DOUBT = 10.0  # multiplies an estimate that is not trusted
NEARLY_LINEAR = 0.25  # of a change in u by its error, the most that Newton's next step may leave
