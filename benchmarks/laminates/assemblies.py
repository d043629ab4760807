"""Thin plies that end anywhere, among other features. These have no formula."""

import numpy as np
from numpy.random import Generator

import rbfkit as rk

from ..campaign.drawing import pick
from .plies import Ply, Trial, corners, grain, in_plies, polygon, thin_plies

_THINNEST = 2e-4  # each end of a thinner ply would make the tighter run long


def assembly(rng: Generator) -> Trial:
    """Lay plies in a unit cell that is held below, and put an electrode or a crack above them."""
    shape = pick(rng, "level", "level", "slanted", "bent")
    walls = pick(rng, "insulated", "axisymmetric", "periodic")
    tensors = 0.0 if walls == "axisymmetric" else 0.3
    plies = thin_plies(rng, 2, tensors, _THINNEST)
    faces = np.cumsum([0, *(ply.thickness for ply in plies)])
    base, tilt = pick(rng, 0.0, 0.3, 0.4) if shape == "level" else 0.35, rng.uniform(-0.3, 0.3)
    radius = rng.uniform(0.8, 2)

    def place(along: np.ndarray, height: np.ndarray) -> np.ndarray:
        if shape == "bent":
            turned = (radius + height) * np.exp(-1j * (along - 0.5) / radius)
            return 0.5 + 1j * (base - radius + turned)
        return (
            0.5 + 1j * base + (along - 0.5 + 1j * height) * np.exp(1j * tilt * (shape != "level"))
        )

    regions, points = [], [rng.random(2000) + 1j * rng.random(2000)]
    for ply, low, high in zip(plies, faces, faces[1:], strict=False):
        may_cross = shape == "level" or walls != "periodic"
        left, right = rng.uniform(0.1, 0.35), rng.uniform(0.65, 0.9)
        if may_cross and rng.random() < 0.5:
            left, right = -0.2, 1.2 if walls == "periodic" else pick(rng, right, 1.2)
        outline = polygon(place(*corners(left, right, low, high).view(float).reshape(4, 2).T))
        if shape == "bent":
            center = 0.5, base - radius
            ring = rk.disk(center, radius + high, holes=[rk.disk(center, radius + low)])
            rays = place(np.array([right, left]), np.full(2, radius))
            outline = ring & polygon(np.append(complex(*center), rays))
        heating = pick(rng, 0, 0, -min(1, ply.k[1, 1] / ply.thickness) / ply.thickness)
        regions.append(rk.Region(outline, ply.conductivity(), heating, resistance=ply.resistance))
        shares, heights = in_plies(rng, np.array([2 * low - high, low, high, 2 * high - low]))
        points.append(place(max(left, 0) + (min(right, 1) - max(left, 0)) * shares, heights))

    sides = {"bottom": rk.Dirichlet(0), "top": pick(rng, rk.Dirichlet(1), rk.Convection(5, 1))}
    if walls == "periodic":
        sides["right"] = rk.Periodic("left")
    else:
        sides |= {"left": rk.Flux(0), "right": rk.Flux(0)}
    extra, holes = pick(rng, "", "crack", "floating strip", "floating wire"), []
    if extra:
        line = rk.Line((0.3, 0.7), (0.6, rng.uniform(0.65, 0.8)), "extra")
        holes = [rk.disk((0.4, 0.7), 0.05, "extra") if extra == "floating wire" else line]
        sides["extra"] = rk.Flux(0) if extra == "crack" else rk.Floating(rng.uniform(-1, 1))
    problem = rk.Problem(
        polygon(corners(0, 1, 0, 1), ["bottom", "right", "top", "left"], holes=holes),
        0,
        sides,
        conductivity=Ply(1, grain(rng, tensors)).conductivity(),
        regions=regions,
        axisymmetric=walls == "axisymmetric",
    )
    z = np.concatenate(points)
    words = [*map(str, plies), shape, walls, *[extra] * bool(extra)]
    return Trial(words, problem, z[problem.domain.contains(z.real, z.imag)])
