"""Adaptive finite elements, written to be as quick as each library allows.

A peer offers ``SETTINGS`` to try and a generator ``levels(target, **setting)`` of one
``(unknowns, approximation)`` per level. It estimates and refines only when asked for another level,
so it never pays for a stopping test.

Both mark by the element residual h ||f - Lap u_h||. In two dimensions it scales like the local
maximum error, and at even orders it outweighs the jump terms.

Where the corners show beforehand what to refine, `graded_ngsolve` needs no such loop.
"""
