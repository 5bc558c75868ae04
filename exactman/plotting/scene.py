"""Turns a picture's content into layers in the chosen coordinates, cut to the viewing box."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from exactman._errors import InputError
from exactman.arithmetic import linear
from exactman.arithmetic.balls import Floats, from_double
from exactman.arithmetic.reals import Point
from exactman.certify.contents import Patches, Region
from exactman.claims.manifold.export_mesh import Coordinates, chosen_coordinates, mesh_of
from exactman.claims.manifold.manifold import Manifold, OutsideBox
from exactman.dynamics.words import spell
from exactman.geometry.boxes import parse_box
from exactman.plotting import layers as look
from exactman.plotting.content import Content
from exactman.plotting.growing import needed
from exactman.plotting.layers import Layer
from exactman.plotting.shapes import Shapes, outline
from exactman.plotting.switches import graph_layers, switch_layers
from exactman.plotting.view import default_box, own_length

_TOO_FAR = 1e9  # in sides of the box: from further off, doubles cannot cut a piece accurately


def arrange(
    content: Content, view: Any, coordinates: Coordinates | None
) -> tuple[list[Layer], Floats, list[str]]:
    """Return the layers from back to front, the box, and the names of its axes."""
    f = content.maps[0]
    axes = list(range(min(3, f.dimension)))
    if coordinates is not None:
        axes = chosen_coordinates(coordinates, f.variables)
        if len(axes) == 1 < f.dimension:
            raise InputError("--coordinates needs two or three coordinates")
    box = None if view is None else _given_box(view, len(axes))
    marks = [*_cycles(content, axes), *_links(content, axes)]
    shapes = [
        _shapes(manifold, axes, content.grown.get(manifold)) for manifold in content.manifolds
    ]
    if box is None:
        box = _default_box(content, axes, marks, shapes)
    layers = [_region(region, axes, box) for region in content.regions]
    layers += [
        _patches(patches, colour, axes, box)
        for patches, colour in zip(content.patches, itertools.cycle(look.CYCLES[::-1]))
    ]
    layers += [*_manifolds(content.manifolds, shapes, axes, box), *marks]
    names = [f.variables[axis] for axis in axes]
    if f.dimension == 1:
        box, names = box[[0, 0]], [names[0], f"f({names[0]})"]
        layers = [*graph_layers(f, box), *map(_lifted, layers)]
    else:
        layers += switch_layers(f, axes, box)
    cut = [replace(layer, shapes=layer.shapes.clipped(box)) for layer in layers]
    cut.sort(key=lambda layer: look.ROLES.index(layer.role))
    return [layer for layer in cut if len(layer.shapes.counts)], box, names


def _written(view: Any) -> Any:
    """Spell out floats, which are refused where a proof could depend on them."""
    if isinstance(view, list | tuple | np.ndarray):
        return [_written(part) for part in view]
    return str(view) if isinstance(view, float | np.floating) else view


def _given_box(view: Any, size: int) -> Floats:
    try:
        sides = parse_box(_written(view), size)
    except TypeError:
        raise InputError("the view must be a pair of bounds, or one for each coordinate") from None
    box = linear.floats(np.array(sides, dtype=object))
    if not np.abs(box).max() < 1e150 or (np.ptp(box, axis=1) <= 1e-12 * np.abs(box).max(1)).any():
        raise InputError("the viewing box is too large or too narrow to draw in doubles")
    return box


def _default_box(
    content: Content, axes: list[int], marks: list[Layer], shapes: list[Shapes | None]
) -> Floats:
    whole = [np.empty((0, len(axes))), *(layer.shapes.vertices for layer in marks)]
    others, backdrop = [], whole[:1]
    for manifold, found in zip(content.manifolds, shapes, strict=True):
        if found is None:
            others.append(np.outer([-1e150, 1e150], np.ones(len(axes))))
        elif manifold in content.grown:
            (backdrop if manifold.stable else others).append(found.vertices)
        else:
            (whole if manifold._within else others).append(found.vertices)
    corners = []
    for cells in [x.cells for x in content.regions] + [x.cells for x in content.patches]:
        rows = np.vstack(cells)
        points, directions = (rows[rows[:, -1] == w][:, axes] for w in (1, 0))
        if len(directions):
            corners.append(points)
            others.append(np.vstack([points, 1e150 * directions]))
        else:
            whole.append(points)
    length = max(map(own_length, list(content.cycles.values())[:8]), default=0)
    points = np.vstack(whole)
    if not np.abs(points).max(initial=0) < 1e150:
        raise InputError("the picture leaves the range of doubles; give --view BOX")
    if len(axes) == 1 and len(points):  # show the graph beyond the switches
        points = np.vstack([points, points.mean() + length * np.array([[-1.0], [1.0]])])
    box = default_box(points, others, np.vstack(backdrop), length)
    if not shapes or None in shapes:
        return box
    # What runs away may leave through one side, with nothing left near the others.
    seen = np.vstack([points, *(found.clipped(box).vertices for found in shapes if found)])
    inside = [rows[((rows >= box[:, 0]) & (rows <= box[:, 1])).all(axis=1)] for rows in corners]
    tight = default_box(np.vstack([seen, *inside]), [], seen, length)
    return np.clip(tight, box[:, :1], box[:, 1:])


def _shapes(manifold: Manifold, axes: list[int], last: int | None) -> Shapes | None:
    """Return the pieces that are needed, or None if they leave the range of doubles."""
    try:
        shapes = Shapes.of_mesh(mesh_of(manifold), axes)
    except InputError:
        return None
    if last is None or last >= manifold.cycle.period - 1:
        return shapes
    return shapes.chosen(needed(manifold, last)[shapes.owners])


def _manifolds(
    manifolds: list[Manifold], found: list[Shapes | None], axes: list[int], box: Floats
) -> Iterator[Layer]:
    far = _TOO_FAR * np.ptp(box, axis=1).min() + np.abs(box).max()
    names: dict[bool, list[str]] = {False: [], True: []}
    # Surfaces come first, and take the lighter shade.
    pairs = sorted(zip(manifolds, found, strict=True), key=lambda pair: -pair[0].dimension)
    for manifold, shapes in pairs:
        if shapes is None or np.abs(shapes.vertices).max() > far:
            try:
                manifold = _cut_exactly(manifold, axes, far)
            except OutsideBox:
                continue
            shapes = Shapes.of_mesh(mesh_of(manifold), axes)
        name, seen = (
            f"{manifold.seed._side} manifold of {manifold.cycle.word}",
            names[manifold.stable],
        )
        seen += [name] * (name not in seen)
        palette = look.STABLE if manifold.stable else look.UNSTABLE
        notes = [f"itinerary {word}" if word else "seed" for word in manifold.itineraries]
        yield Layer(name, "manifold", palette[seen.index(name) % len(palette)], shapes, notes)


def _cut_exactly(manifold: Manifold, axes: list[int], far: float) -> Manifold:
    ends = [from_double(far if j in axes else 1e300) for j in range(manifold.map.dimension)]
    sides = zip(manifold._within or [(-x, x) for x in ends], ends, strict=True)
    within = tuple((max(lower, -x), min(upper, x)) for (lower, upper), x in sides)
    return Manifold(manifold.seed, manifold.steps, within=within, parts=manifold._parts)


def _dots(orbits: Sequence[Sequence[Point]], axes: list[int]) -> Shapes:
    points = np.array([[float(p[j]) for j in axes] for orbit in orbits for p in orbit])
    owners = np.repeat(np.arange(len(orbits)), [len(orbit) for orbit in orbits])
    return Shapes(points, np.ones(len(points), np.intp), owners)


def _cycles(content: Content, axes: list[int]) -> Iterator[Layer]:
    """Give each of a few cycles its own colour, and each unstable index one if there are many."""
    cycles = sorted(content.cycles.values(), key=lambda cycle: (cycle.period, cycle.word))
    if len(cycles) <= len(look.CYCLES):
        groups = [(f"{'cycle' if c.period > 1 else 'fixed point'} {c.word}", [c]) for c in cycles]
    else:
        groups = [
            (f"cycles of unstable index {i}", [c for c in cycles if c.unstable_index == i])
            for i in sorted({cycle.unstable_index for cycle in cycles})
        ]
    for i, (name, group) in enumerate(groups):
        notes = [f"word {cycle.word}, unstable index {cycle.unstable_index}" for cycle in group]
        colour = look.CYCLES[i % len(look.CYCLES)]
        yield Layer(name, "cycle", colour, _dots([cycle.points for cycle in group], axes), notes)
    if odd := content.degenerate:
        notes = [f"word {entry.word}: {', '.join(entry.reasons)}" for entry in odd]
        shapes = _dots([entry.points for entry in odd], axes)
        yield Layer("degenerate cycles", "cycle", "#ffffff", shapes, notes)


def _links(content: Content, axes: list[int]) -> Iterator[Layer]:
    used: list[str] = []
    for link, meeting in content.links:
        used.append("q" if link.orbit.shape[1] == 1 else "S")
        label = used[-1] + (str(used.count(used[-1])) if used.count(used[-1]) > 1 else "")
        sets = [outline(points[:, axes]) for points in link.orbit]
        route = f"from {link.start.cycle.word} to {link.end.cycle.word}"
        notes = [f"step {i} of {spell(link.steps) or 'none'}" for i in range(len(sets))]
        if len(sets) > 1:
            yield Layer(f"orbit of {label}", "orbit", look.INK, Shapes.of(sets, len(axes)), notes)
        shapes = Shapes.of([sets[meeting]], len(axes))
        yield Layer(f"{label}: {route}", "meeting", look.INK, shapes, [notes[meeting]], label)


def _patches(patches: Patches, colour: str, axes: list[int], box: Floats) -> Layer:
    layer = replace(_region(patches, axes, box), name=patches.name, colour=colour)
    return replace(layer, role="glyph", colour=look.UNSTABLE[0]) if patches.bold else layer


def _region(region: Region | Patches, axes: list[int], box: Floats) -> Layer:
    cells = []
    for rows in region.cells:
        points, directions = (rows[rows[:, -1] == w][:, axes] for w in (1, 0))
        far = 1000 * max(np.abs(box).max(), np.abs(points).max(initial=0))
        beyond = [points + far * direction for direction in directions]
        cells.append(outline(np.vstack([points, *beyond])) if len(points) else [])
    notes = [f"cell {i}" for i in range(len(cells))]
    return Layer(
        "forward-invariant region", "region", look.REGION, Shapes.of(cells, len(axes)), notes
    )


def _lifted(layer: Layer) -> Layer:
    """Move sets on the line into the plane: cycles to the graph, and intervals to squares."""
    x, counts, owners = layer.shapes
    if layer.role == "cycle":
        orbits = np.split(x[:, 0], np.flatnonzero(np.diff(owners)) + 1)
        images = np.concatenate([np.roll(orbit, -1) for orbit in orbits])
        return replace(layer, shapes=Shapes(np.column_stack([x, images]), counts, owners))
    squares = [[ends[[[0, 0], [-1, 0], [-1, -1], [0, -1]], 0]] for ends in layer.shapes.split()]
    return replace(layer, shapes=Shapes.of(squares, 2))
