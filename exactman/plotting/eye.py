"""The default direction of the eye: one from which the surfaces hide little of the rest."""

from itertools import product

import numpy as np

from exactman.arithmetic.balls import Floats
from exactman.plotting.depth import Curves, DepthBuffer
from exactman.plotting.layers import SOLID, Layer, aspect_of
from exactman.plotting.shapes import Shapes

USUAL = 22.0, -58.0  # elevation and azimuth
_ELEVATIONS, _AZIMUTHS = (
    (22.0, 40.0, -20.0),
    (-58.0, -28.0, -118.0, -148.0, 32.0, 62.0, 122.0, 152.0),
)
_RADIUS = 60  # pixels
_MAX_POLYGONS, _MAX_POINTS = 1500, 2000
_GOOD_ENOUGH = 0.15  # the share that may be hidden, beyond what the best direction hides


def clearest(layers: list[Layer], box: Floats) -> tuple[float, float]:
    """Return the first of some elevations and azimuths that hides about the least.

    Each curve counts as much as each cycle, and a labelled set as much as three.
    """
    solid = [x.shapes.chosen(x.shapes.counts > 2) for x in layers if x.role in SOLID]
    if len(box) < 3 or not 0 < sum(len(x.counts) for x in solid) <= _MAX_POLYGONS:
        return USUAL
    scale = aspect_of(box) * _RADIUS / np.ptp(box, axis=1)
    polygons, marks, weights = Shapes.joined(solid, 3), [], []
    for layer in layers:
        shapes = layer.shapes.chosen(layer.shapes.counts < 3)
        if layer.role in ("manifold", "meeting", "cycle") and len(shapes.counts):
            edges = shapes.edges()[shapes.starts][:: len(shapes.counts) // _MAX_POINTS + 1]
            points = Curves((edges - box.mean(axis=1)) * scale).points
            marks.append(points[:: len(points) // _MAX_POINTS + 1])
            weights.append({"meeting": 3, "manifold": 1}.get(layer.role, 0.25))
    if max(weights, default=0) < 1:
        return USUAL
    corners, centre = (polygons.vertices - box.mean(axis=1)) * scale, [_RADIUS, _RADIUS, 0]
    hidden = {}
    for angles in product(_ELEVATIONS, _AZIMUTHS):
        turn = _frame(*angles).T
        placed = polygons._replace(vertices=corners @ turn + centre)
        buffer = DepthBuffer(placed, 2 * _RADIUS, 2 * _RADIUS)
        shares = [buffer.hides(points @ turn + centre).mean() for points in marks]
        hidden[angles] = np.average(shares, weights=weights)
    least = min(hidden.values())
    return next((e, a) for (e, a), share in hidden.items() if share <= least + _GOOD_ENOUGH)


def _frame(elevation: float, azimuth: float) -> Floats:
    """Return the directions to the right, up, and to the eye."""
    e, a = np.radians([elevation, azimuth])
    right = np.array([-np.sin(a), np.cos(a), 0])
    eye = np.array([np.cos(e) * np.cos(a), np.cos(e) * np.sin(a), np.sin(e)])
    return np.array([right, np.cross(eye, right), eye])
