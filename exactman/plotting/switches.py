"""Where a map switches, and the graph of a map of the line."""

from collections.abc import Sequence

import numpy as np

from exactman.arithmetic import linear
from exactman.arithmetic.balls import Floats, from_double
from exactman.dynamics.maps import Map
from exactman.geometry.boxes import box_rows
from exactman.geometry.cells import Cell, enclosed_vertices
from exactman.geometry.lazy import row_of
from exactman.plotting.layers import GREY, INK, Layer
from exactman.plotting.shapes import Shapes

_MAX_SWITCHES = {2: 64, 3: 6}  # more would hide everything else
_MAX_CELLS = 300


def _cell(box: Floats) -> Cell:
    rows = box_rows(tuple((from_double(lower), from_double(upper)) for lower, upper in box))
    return Cell.space(len(box)).clipped(rows) or Cell.space(len(box))


def switch_layers(f: Map, axes: Sequence[int], box: Floats) -> list[Layer]:
    """Draw the switches that depend on no hidden coordinate; one that reads others is bent."""
    if f.switches > _MAX_SWITCHES[len(axes)]:
        return []
    rules, whole = f._rules, _cell(box)
    hidden = [j for j in range(f.dimension) if j not in axes]
    bent = [rules.is_bent(k) for k in range(f.switches)]
    walls = [row_of(w.row[[*axes, -1]]) for w in rules.walls if not any(w.row[hidden])]
    whole = whole.clipped(walls) or whole
    cells, switches = [("", whole)], []
    for k in range(f.switches):
        faces = []
        for prefix, cell in cells if bent[k] else [("L" * k, whole)]:
            row = rules.test(prefix)
            face = None if any(row[hidden]) else cell.cut(row_of(row[[*axes, -1]])).plane()
            if face and face.dimension == len(axes) - 1:
                faces.append(enclosed_vertices(face)[:, : len(axes)])
        switches.append(faces)
        if hidden or len(cells) > _MAX_CELLS or not any(bent[k + 1 :]):
            cells = []
        cuts = [
            (prefix, cell.cut(row_of(rules.test(prefix)[[*axes, -1]]))) for prefix, cell in cells
        ]
        halves = (
            (p + letter, f._stepper.half(cut, letter, k)) for p, cut in cuts for letter in "LR"
        )
        cells = [(prefix, half) for prefix, half in halves if half and half.dimension == len(axes)]
    name = f"switching {'line' if f.dimension == 2 else 'plane'}{'s' * (f.switches > 1)}"
    notes = [f"switch {k + 1}" if f.switches > 1 else "" for k in range(f.switches)]
    return [Layer(name, "switch", GREY, Shapes.of(switches, len(axes)), notes)]


def graph_layers(f: Map, box: Floats) -> list[Layer]:
    """Draw a map of the line over the first side of the box, with the diagonal."""
    segments, patterns = [], []
    for pattern, part in f._stepper.parts(_cell(box[:1]), lowest=1):
        ends = enclosed_vertices(part)[:, 0]
        slope, offset = linear.floats(f._rules.rows(pattern))[0]
        segments.append([np.column_stack([ends, slope * ends + offset])])
        patterns.append(f"piece {pattern}")
    diagonal = Shapes.of([[box[[0, 0]].T]], 2)
    return [
        Layer("diagonal", "switch", GREY, diagonal, [""]),
        Layer("graph of the map", "manifold", INK, Shapes.of(segments, 2), patterns),
    ]
