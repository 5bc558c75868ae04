"""Draws the proved, refuted and undecided regions, in a picture of bounded size.

The first two parameters that take several values are the axes, and the rest choose the panel.
"""

import math
import textwrap
import warnings
from collections.abc import Iterable
from decimal import Context
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from exactman._extras import optional
from exactman._files import atomic_path
from exactman.cli.scan.grid import Axis, Grid
from exactman.cli.scan.job import VERDICTS

PICTURE = "regions.png"
_CELLS, _PANEL_CELLS, _PANELS = 500, 200, 16
_COLOURS = {"proved": "#0072b2", "refuted": "#e69f00", "undecided": "#d0d0d0", "mixed": "#50304a"}


def _split(grid: Grid) -> tuple[list[Axis], Grid]:
    """Return the axes of each panel, and the grid of the other parameters."""
    moving = [axis for axis in grid.axes if axis.count > 1] or [grid.axes[0]]
    return moving[:2], Grid(moving[2:])


def cells(grid: Grid, verdicts: Iterable[tuple[int, str]]) -> NDArray[np.uint8]:
    """Return, by panel, row and column, one bit for each verdict among the points there."""
    shown, rest = _split(grid)
    across, up = shown[0].count, shown[1].count if shown[1:] else 1
    most = _CELLS if rest.size == 1 else _PANEL_CELLS
    panels, rows, columns = min(rest.size, _PANELS), min(up, most), min(across, most)
    found = np.zeros((panels, rows, columns), np.uint8)
    for index, verdict in verdicts:
        place, panel = divmod(index, rest.size)
        x, y = divmod(place, up)
        cell = panel * panels // rest.size, y * rows // up, x * columns // across
        found[cell] |= 1 << VERDICTS.index(verdict)
    return found


def _label(axis: Axis, position: int) -> str:
    """Round a value, but to enough digits to tell it from its neighbours."""
    step = axis.value(1) - axis.low
    size = max(abs(axis.low), abs(axis.high)) / step if step else 1
    digits = max(4, math.ceil(math.log10(size)) + 2)
    value = axis.value(position)
    return f"{Context(digits).divide(value.numerator, value.denominator):g}"


def _mark(side: Any, axis: Axis, most: int) -> None:
    """Label a side whose coordinate is the position along the axis."""
    last = axis.count - 1
    gaps = next((n for n in range(most - 1, 1, -1) if last % n == 0), min(last, most - 1))
    positions = sorted({last * k // max(gaps, 1) for k in range(gaps + 1)})
    labels = [_label(axis, position) for position in positions]
    slanted = side.axis_name == "x" and max(map(len, labels)) > 7
    side.set_ticks(positions, labels, **({"rotation": 30, "ha": "right"} if slanted else {}))
    side.set_label_text(axis.name, parse_math=False)


def _panel_title(rest: Grid, panel: int, panels: int) -> str:
    first, stop = (-(-k * rest.size // panels) for k in (panel, panel + 1))
    ends = [
        ", ".join(
            f"{axis.name} = {_label(axis, position)}"
            for axis, position in zip(rest.axes, rest.positions(index), strict=True)
        )
        for index in sorted({first, stop - 1})
    ]
    return "\nto ".join(ends)


def draw(path: Path, grid: Grid, verdicts: Iterable[tuple[int, str]], title: str) -> None:
    figures = optional("matplotlib.figure", "scan", "the picture of a scan")
    from matplotlib.colors import to_rgb
    from matplotlib.patches import Patch

    shown, rest = _split(grid)
    found = cells(grid, verdicts)
    palette = np.array([(1, 1, 1)] + [to_rgb(_COLOURS["mixed"])] * 7)
    palette[[1, 2, 4]] = [to_rgb(_COLOURS[verdict]) for verdict in VERDICTS]
    columns = math.ceil(math.sqrt(len(found)))
    rows = math.ceil(len(found) / columns)
    size = (7, 6 if shown[1:] else 2.2) if columns == 1 else (3.4 * columns, 2.9 * rows + 0.8)
    figure = figures.Figure(figsize=size, dpi=130, layout="constrained")
    extent = (-0.5, shown[0].count - 0.5, -0.5, shown[1].count - 0.5 if shown[1:] else 0.5)
    for panel, image in enumerate(found):
        axes = figure.add_subplot(rows, columns, panel + 1)
        axes.imshow(
            palette[image], origin="lower", extent=extent, aspect="auto", interpolation="nearest"
        )
        axes.set_yticks([])
        for side, axis in zip((axes.xaxis, axes.yaxis), shown, strict=False):
            _mark(side, axis, 7 if columns == 1 else 5)
        axes.set_title(_panel_title(rest, panel, len(found)), fontsize=9, parse_math=False)
    names = _COLOURS if (found & (found - 1)).any() else VERDICTS
    handles = [Patch(color=_COLOURS[name], label=name) for name in names]
    figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False)
    figure.suptitle(textwrap.fill(title, 70, max_lines=2), fontsize=11, parse_math=False)
    with atomic_path(path) as scratch, warnings.catch_warnings(action="ignore"):
        figure.savefig(scratch)
