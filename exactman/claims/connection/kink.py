"""The kink of an unstable manifold that touches a stable one, for the picture of a corner."""

import numpy as np

from exactman.certify.contents import Link, Patches
from exactman.dynamics.words import Steps, flipped
from exactman.geometry.cells import Cell, enclosed_vertices
from exactman.search.float_map import FloatMap

_ON_SWITCH = 1e-11  # relative: a point this near a switch is drawn as on it


def _sides(link: Link) -> list[Steps]:
    """Return the itinerary, and each with the other letter at a switch that the orbit meets."""
    f, found = link.start.cycle.map, [link.steps]
    float_map, size = FloatMap(f._rules, ()), np.abs(link.orbit).max()
    for step, (pattern, vertices) in enumerate(zip(link.steps, link.orbit, strict=False)):
        rows = float_map.tests(pattern)[: f.switches]
        heights = np.abs(vertices @ rows[:, :-1].T + rows[:, -1]).max(axis=0)
        met = heights <= _ON_SWITCH * size * np.abs(rows[:, :-1]).sum(axis=1)
        found += [flipped(link.steps, step, k) for k in np.flatnonzero(met).tolist()]
    return found


def _piece(link: Link, steps: Steps) -> Cell | None:
    cell: Cell | None = link.start._cell
    for pattern in steps:
        cell = link.start.cycle.map._stepper.image(cell, pattern)
    return cell


def kink(link: Link) -> list[Patches]:
    """Return the pieces that meet at the orbit's last point, if the orbit meets a switch."""
    f, sides = link.start.cycle.map, _sides(link)
    if len(sides) == 1 or link.start.dimension == f.dimension:  # a solid piece would hide the rest
        return []
    cells = []
    for piece in filter(None, (_piece(link, steps) for steps in sides)):
        vertices = enclosed_vertices(piece)[:, : f.dimension]
        cells.append(np.column_stack([vertices, np.ones(len(vertices))]))
    return [Patches("the unstable manifold's corner", cells, bold=True)]
