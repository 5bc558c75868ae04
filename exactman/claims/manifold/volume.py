"""Lower bounds on the volume of solid pieces."""

import math
from collections.abc import Iterator

import numpy as np
from flint import arb, arb_mat, fmpq

from exactman.arithmetic.balls import Floats, ends, from_double, precision
from exactman.arithmetic.doubles import GROW, TINY, UNIT, Indices
from exactman.geometry.cells import Cell
from exactman.geometry.lazy import BITS, Lazy, coordinates


def _simplices(cell: Cell) -> Iterator[list[Lazy]]:
    """Divide a bounded cell into cones from its first vertex over the facets that miss it."""
    apex = cell.rays[0][0]
    if len(cell.rays) == cell.dimension + 1:
        yield [ray for ray, _ in cell.rays]
        return
    for facet in cell.faces(cell.dimension - 1):
        if all(ray is not apex for ray, _ in facet.rays):
            yield from ([apex, *simplex] for simplex in _simplices(facet))


def cell_volume(cell: Cell) -> fmpq:
    points = {id(ray): [*coordinates(ray, 128), 1] for ray, _ in cell.rays}
    with precision(BITS):
        sizes = (abs(arb_mat([points[id(x)] for x in s]).det()) for s in _simplices(cell))
        return max(ends(sum(sizes, arb(0)))[0], fmpq(0)) / math.factorial(cell.dimension)


@np.errstate(all="ignore")
def flat_volume(vertices: Floats, radii: Floats, offsets: Indices) -> fmpq:
    """Bound the length of intervals or the area of polygons. docs/speed.md argues the bound."""
    first = np.repeat(offsets[:-1], np.diff(offsets))
    spokes = vertices - vertices[first]
    errors = (radii + radii[first] + np.abs(spokes) * (4 * UNIT)) * GROW + TINY
    if vertices.shape[1] == 1:
        sizes, slack = np.abs(spokes[:, 0]), errors[:, 0]
    else:  # a fan of triangles; the spoke after a polygon's last is 0
        a, b, da, db = spokes[:-1], spokes[1:, ::-1], errors[:-1], errors[1:, ::-1]
        sizes = np.abs(a[:, 0] * b[:, 0] - a[:, 1] * b[:, 1]) / 2
        slack = (np.abs(a) * db + np.abs(b) * da + da * db).sum(axis=1) / 2
    sure = sizes / GROW - (slack * GROW + TINY)
    try:
        return from_double(math.fsum(sure[(sure > 0) & np.isfinite(sure)].tolist()) / GROW)
    except OverflowError:
        return fmpq(0)
