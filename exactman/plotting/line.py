"""A map of the line as its graph, with orbits as cobwebs on it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from exactman.arithmetic import linear
from exactman.arithmetic.balls import Floats
from exactman.dynamics.maps import Map
from exactman.geometry.cells import enclosed_vertices
from exactman.plotting.layers import GREY, INK, Layer
from exactman.plotting.shapes import Shapes
from exactman.plotting.switches import box_cell

_BAR = 0.025  # the thickness of an interval along an edge, as a share of the box


def graph_layers(f: Map, box: Floats) -> list[Layer]:
    """Draw the graph over the first side of the box, the diagonal, and the ends of each jump."""
    segments, patterns, attained = [], [], []
    for pattern, part in f._stepper.parts(box_cell(box[:1])):
        ends = np.sort(enclosed_vertices(part)[:, 0])
        slope, offset = linear.floats(f._rules.rows(pattern))[0]
        segments.append(np.column_stack([ends, slope * ends + offset]))
        patterns.append(f"piece {pattern}")
        margins = linear.floats(f._rules.margins(pattern))[f._rules.strict(pattern)]
        values = margins[:, :1] * ends + margins[:, 1:]
        attained += [(column > 1e-12 * np.abs(margins[:, 1])).all() for column in values.T]
    layers = [
        Layer("diagonal", "switch", GREY, Shapes.of([[box[[0, 0]].T]], 2), [""]),
        Layer("graph of f", "graph", INK, Shapes.of([[x] for x in segments], 2), patterns),
    ]
    points = np.vstack([np.empty((0, 2)), *segments])
    order = np.lexsort(np.round(points / np.ptp(box[0]), 9).T)
    points, held = points[order], np.array(attained, bool)[order]
    same = (np.abs(np.diff(points, axis=0)) <= 1e-9 * np.ptp(box[0])).all(axis=1)
    shared = np.append(same, False) | np.insert(same, 0, False) if len(points) else same
    alone = ~shared & (points[:, 0] > box[0, 0]) & (points[:, 0] < box[0, 1])
    alone |= np.repeat([len(x) == 1 for x in segments], [len(x) for x in segments])[order] & ~shared
    for keep, colour, note in (~held, "#ffffff", "not attained"), (held, INK, "attained"):
        dots = Shapes.of([points[alone & keep, None]], 2)
        layers.append(Layer("", "graph", colour, dots, [f"an end of a piece, {note}"]))
    return layers


def _cobweb(orbit: Floats) -> list[Floats]:
    """Return the segments from the diagonal to the graph and back, for each step."""
    path = np.repeat(orbit, 2)
    corners = np.column_stack([path[:-1], path[1:]])
    return list(np.stack([corners[:-1], corners[1:]], axis=1))


def lifted(layers: list[Layer], box: Floats) -> Iterator[Layer]:
    """Move sets of the line into the plane of the graph."""
    low, high = box[1]
    bars = 0
    for layer in layers:
        x, counts, owners = layer.shapes
        pieces = [ends[[0, -1], 0] for ends in layer.shapes.split()]
        if layer.role == "cycle":
            orbits = np.split(x[:, 0], np.flatnonzero(np.diff(owners)) + 1)
            images = np.concatenate([np.roll(orbit, -1) for orbit in orbits])
            yield replace(layer, shapes=Shapes(np.column_stack([x, images]), counts, owners))
            if len(orbits) == 1 < len(x):
                web = _cobweb(np.append(x, x[0]))
                yield replace(layer, name="", role="orbit", shapes=Shapes.of([web], 2))
        elif layer.role == "orbit":
            web = _cobweb(np.array([ends.mean() for ends in pieces]))
            steps = [web[i : i + 2] for i in range(0, len(web), 2)]
            yield replace(layer, shapes=Shapes.of(steps, 2))
        elif layer.role == "meeting" or counts.max(initial=0) < 2:
            yield replace(layer, shapes=Shapes(x[:, [0, 0]], counts, owners))
        else:
            sides = [ends if layer.role == "region" else (low, high) for ends in pieces]
            if layer.role == "manifold":
                sides = [low + _BAR * (high - low) * np.array([bars, bars + 1])] * len(pieces)
                bars += 1
            boxes = [
                [np.array([[a, c], [b, c], [b, d], [a, d]])]
                for (a, b), (c, d) in zip(pieces, sides, strict=True)
            ]
            role = "basin" if layer.role == "manifold" else layer.role
            yield replace(layer, role=role, shapes=Shapes.of(boxes, 2)._replace(owners=owners))
