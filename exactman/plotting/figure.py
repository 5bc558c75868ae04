"""A scene as a matplotlib figure."""

from __future__ import annotations

import io
import logging
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from typing import Any

import matplotlib
import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox, offset_copy
from mpl_toolkits.mplot3d import art3d, proj3d  # type: ignore[import-untyped]

from exactman.arithmetic.balls import Floats
from exactman.plotting.layers import INK, Layer, Scene
from exactman.plotting.names import plain, symbol
from exactman.plotting.shapes import Shapes

_VECTOR_SHAPES = 20_000  # more than these go into an SVG or PDF file as pixels
_LEGEND_ENTRIES = 18
_CANVAS = 6.2  # inches
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


class Picture(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def draw(self, renderer: Any) -> None:
        # mplot3d pads short polygons with uninitialised numbers, and projects them before masking.
        with np.errstate(over="ignore", invalid="ignore"):
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        return rendered(self, "png", 110)


def rendered(figure: Figure, kind: str, dpi: int) -> bytes:
    """Return the figure as a file, with no date or random name in it."""
    buffer = io.BytesIO()
    settings: Any = {"svg.hashsalt": "exactman", "pdf.fonttype": 42}
    # It complains of the dates inside matplotlib's own fonts.
    logging.getLogger("fontTools.ttLib.tables._h_e_a_d").setLevel(logging.ERROR)
    with matplotlib.rc_context(settings), _quiet():
        figure.savefig(buffer, format=kind, dpi=dpi, metadata=_UNDATED.get(kind))
    return buffer.getvalue()


def draw(scene: Scene, legend: bool) -> Figure:
    """Return the figure, which pyplot does not know of."""
    figure = Picture(figsize=(_CANVAS, _CANVAS), facecolor="white")
    ax = _space(figure, scene) if len(scene.axes) == 3 else _plane(figure)
    for name, limits, letter in zip(scene.axes, scene.box, "xyz", strict=False):
        getattr(ax, f"set_{letter}lim")(*limits)
        getattr(ax, f"set_{letter}label")(**_axis_label(name, letter), fontsize=12)
    below = _legend(figure, scene) if legend and scene.layers else None
    above = None
    if scene.title:
        text = "\n".join(textwrap.wrap(plain(scene.title, 200), 70))
        above = figure.suptitle(text, fontsize=12, parse_math=False, usetex=False)
    _fit(figure, ax, scene, below, above)
    _polygons(ax, scene)
    for order, layer in enumerate(scene.layers, 3):
        _lines_and_points(ax, layer, order)
        if layer.label:
            _label(ax, layer, len(scene.layers) + 3)
    return figure


def _legend(figure: Figure, scene: Scene) -> Any:
    entries = {layer.name: _key(layer) for layer in scene.layers}
    names = sorted(entries, key=lambda name: "switching" in name)[:_LEGEND_ENTRIES]
    longest = max(map(len, names))
    columns = 2 if longest > 30 or len(names) == 4 else 3
    style: Any = {"frameon": False, "fontsize": 9, "columnspacing": 1.6, "handlelength": 1.6}
    handles, labels = [entries[name] for name in names], [plain(name, 44) for name in names]
    return figure.legend(handles, labels, loc="lower center", ncols=columns, **style)


def _fit(figure: Figure, ax: Any, scene: Scene, below: Any, above: Any) -> None:
    """Shrink the figure about the axes, whose outline in space depends on the angles."""
    with _quiet():
        figure.draw_without_rendering()
        outline = [ax.get_tightbbox()]
        if len(scene.axes) == 3:
            corners = _on_screen(ax, np.array([*product(*scene.box)]))
            outline = [Bbox([corners.min(axis=0), corners.max(axis=0)])]
            outline += [axis.get_tightbbox() for axis in (ax.xaxis, ax.yaxis, ax.zaxis)]
        extents = [part.get_window_extent() if part else Bbox.unit() for part in (below, above)]
    used, margin = Bbox.union([box for box in outline if box]), 0.14 * figure.dpi
    width = max(box.width for box in (used, *extents)) + 2 * margin
    height = (
        used.height + sum(box.height + margin * (box.height > 1) for box in extents) + 2 * margin
    )
    floor = extents[0].height + margin * (2 if below else 1)
    placed = ax.bbox.translated((width - used.width) / 2 - used.x0, floor - used.y0)
    figure.set_size_inches(width / figure.dpi, height / figure.dpi)
    ax.set_position(placed.transformed(figure.transFigure.inverted()))
    if above:
        above.set_y(1 - margin / height)


def _on_screen(ax: Any, points: Floats) -> Floats:
    if points.shape[1] == 3:
        points = np.column_stack(proj3d.proj_transform(*points.T, ax.get_proj())[:2])
    return ax.transData.transform(points)


@contextmanager
def _quiet() -> Iterator[None]:
    """A letter that the font lacks is drawn as a box, which says enough."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _axis_label(name: str, letter: str) -> dict[str, Any]:
    if formula := "$f(x)$" if name == "f(x)" else symbol(name):
        return {f"{letter}label": formula, "rotation": 0, "math_fontfamily": "cm"}
    return {f"{letter}label": plain(name, 50), "parse_math": False, "usetex": False}


def _plane(figure: Figure) -> Any:
    ax = figure.add_axes((0, 0, 0.93, 0.7))
    ax.tick_params(labelsize=9, direction="in", top=True, right=True)
    ax.yaxis.labelpad = 12
    return ax


def _space(figure: Figure, scene: Scene) -> Any:
    ax: Any = figure.add_subplot(projection="3d", computed_zorder=False, proj_type="ortho")
    ax.set_position((0, 0, 1, 1))
    ax.view_init(scene.elevation, scene.azimuth)
    ax.set_box_aspect(scene.aspect)
    ax.patch.set_visible(False)
    ax.tick_params(labelsize=8, pad=0, colors="#444a55")
    panes = ("#f4f5f7", "#f9fafb", "#eff1f4")
    for axis, pane, name in zip((ax.xaxis, ax.yaxis, ax.zaxis), panes, scene.axes, strict=True):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_pane_color(pane, 1)
        axis.pane.set_linewidth(0)
        axis.line.set(color="#767c87", linewidth=0.7)
        axis.set_rotate_label(len(name) > 4)
        axis.labelpad = 1
    ax.grid(False)
    return ax


def _colours(layer: Layer, shapes: Shapes, scene: Scene) -> tuple[Floats, Floats]:
    """Return the colours of polygons and of their edges. In space, a lamp is near the eye."""
    base, light = np.array(to_rgb(layer.colour)), np.full(len(shapes.counts), 0.5)
    if len(scene.axes) == 3 and layer.role != "switch":
        scaled = shapes.vertices * scene.aspect / np.ptp(scene.box, axis=1)
        normals = shapes._replace(vertices=scaled).normals()
        up, round_ = np.radians([scene.elevation + 30, scene.azimuth - 35])
        lamp = [np.cos(up) * np.cos(round_), np.cos(up) * np.sin(round_), np.sin(up)]
        light = np.abs(normals @ lamp) / np.maximum(np.linalg.norm(normals, axis=1), 1e-300)
    tone = (light[:, None] - 0.5) * 0.6
    faces = np.where(tone > 0, base + (1 - base) * 1.3 * tone, base * (1 + tone))
    edges = np.tile([*base * 0.6, 0.25 + layer.opacity], (len(faces), 1))
    return np.column_stack([faces, np.full(len(faces), layer.opacity)]), edges


def _polygons(ax: Any, scene: Scene) -> None:
    """Draw all polygons as one collection, which matplotlib sorts by depth."""
    polygons, colours, widths = [], [], []
    for layer in scene.layers:
        shapes = layer.shapes.chosen(layer.shapes.counts > 2)
        # mplot3d leaves a polygon open unless it is among the longest.
        polygons += [np.concatenate([corners, corners[:1]]) for corners in shapes.split()]
        colours.append(np.hstack(_colours(layer, shapes, scene)))
        widths += [layer.rim] * len(shapes.counts)
    if not polygons:
        return
    faces, edges = np.hsplit(np.vstack(colours), 2)
    style: Any = {"facecolors": faces, "edgecolors": edges, "zorder": 2, "joinstyle": "round"}
    # Sorting would part each polygon from its own width.
    style |= {"linewidths": min(widths), "rasterized": len(polygons) > _VECTOR_SHAPES}
    if len(scene.axes) == 3:
        ax.add_collection(art3d.Poly3DCollection(polygons, **style), autolim=False)
    else:
        ax.add_collection(PolyCollection(polygons, **style), autolim=False)


def _lines_and_points(ax: Any, layer: Layer, order: int) -> None:
    size, counts = layer.shapes.vertices.shape[1], layer.shapes.counts
    common: Any = {"zorder": order, "rasterized": len(counts) > _VECTOR_SHAPES}
    if (counts == 2).any():
        segments = layer.shapes.chosen(counts == 2).vertices.reshape(-1, 2, size)
        kind: Any = art3d.Line3DCollection if size == 3 else LineCollection
        lines = kind(segments, colors=layer.colour, linewidths=layer.width, **common)
        lines.set(capstyle="round", linestyle=_dashes(layer))
        ax.add_collection(lines, autolim=False)
    if (counts == 1).any():
        ax.plot(*layer.shapes.chosen(counts == 1).vertices.T, **_marker(layer), **common)


def _dashes(layer: Layer) -> Any:
    return (0, (5, 4)) if layer.role == "switch" else "solid"


def _marker(layer: Layer) -> dict[str, Any]:
    rim = "white" if layer.colour == INK else INK
    bare = layer.diameter < 4 and layer.colour != "#ffffff"
    style = {"linestyle": "", "marker": "o", "color": layer.colour, "markeredgecolor": rim}
    return style | {"markersize": layer.diameter, "markeredgewidth": 0 if bare else 0.7}


def _label(ax: Any, layer: Layer, order: int) -> None:
    """Write a point's name above it to the right, and a segment's beside its middle."""
    ends = _on_screen(ax, layer.shapes.vertices[[0, -1]])
    across = (
        np.array([[0, -1], [1, 0]]) @ (ends[1] - ends[0])
        if np.ptp(ends, axis=0).any()
        else np.ones(2)
    )
    x, y = across * np.copysign(12 / np.hypot(*across), across[1])
    text = ax.text(*layer.shapes.vertices.mean(axis=0), symbol(layer.label), zorder=order)
    text.set(fontsize=16, color=INK, math_fontfamily="cm", ha="center", va="center")
    text.set_transform(offset_copy(ax.transData, ax.figure, x, y, units="points"))
    text.set_path_effects([withStroke(linewidth=2.5, foreground="white")])


def _key(layer: Layer) -> Any:
    """Return the layer's symbol in the legend."""
    corners, colour = layer.shapes.counts.max(), to_rgb(layer.colour)
    if corners > 2:
        opacity = 0.55 if layer.role == "manifold" else 0.2
        return Patch(facecolor=(*colour, opacity), edgecolor=colour, linewidth=0.6)
    if corners == 2:
        return Line2D([], [], color=colour, linewidth=max(1, layer.width), linestyle=_dashes(layer))
    key = Line2D([], [], **_marker(layer))
    key.set_markersize(max(3.5, layer.diameter))
    return key
