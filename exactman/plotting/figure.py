"""A scene as a matplotlib figure. The only module that imports matplotlib."""

from __future__ import annotations

import io
import re
import warnings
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
from matplotlib.transforms import offset_copy
from mpl_toolkits.mplot3d import art3d  # type: ignore[import-untyped]

from exactman.arithmetic.balls import Floats
from exactman.plotting.layers import INK, Layer, Scene
from exactman.plotting.shapes import Shapes

_VECTOR_SHAPES = 20_000  # more than these go into an SVG or PDF file as pixels
_LEGEND_ENTRIES = 18
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


class Picture(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return rendered(self, "png", 110)


def rendered(figure: Figure, kind: str, dpi: int) -> bytes:
    """Return the figure as a file, with no date or random name in it."""
    buffer = io.BytesIO()
    settings: Any = {"svg.hashsalt": "exactman", "pdf.fonttype": 42}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=kind, dpi=dpi, metadata=_UNDATED.get(kind))
    return buffer.getvalue()


def draw(scene: Scene, legend: bool) -> Figure:
    """Return the figure, which pyplot does not know of."""
    solid = len(scene.axes) == 3
    entries = {layer.name: _key(layer) for layer in scene.layers[::-1]} if legend else {}
    names = sorted(entries, key=lambda name: "manifold" not in name)[:_LEGEND_ENTRIES]
    columns = 3 if max(map(len, names), default=0) <= 30 else 2
    below, above = 0.21 * -(-len(names) // columns) + 0.1, 0.35 if scene.title else 0.0
    height = (5.6 if solid else 4.9) + below + above
    figure = Picture(figsize=(6.8, height), facecolor="white")
    frame = (0, below / height, 1, 1 - (below + above) / height)
    ax = _space(figure, frame, scene) if solid else _plane(figure, frame)
    for name, limits, letter in zip(scene.axes, scene.box, "xyz", strict=False):
        getattr(ax, f"set_{letter}lim")(*limits)
        getattr(ax, f"set_{letter}label")(**_axis_label(name, letter), fontsize=12)
    _polygons(ax, scene)
    for order, layer in enumerate(scene.layers, 3):
        _lines_and_points(ax, layer, order)
    for layer in scene.layers:
        if layer.label:
            _label(ax, layer, len(scene.layers) + 3)
    if names:
        handles = [entries[name] for name in names]
        labels = [_plain(name, 44) for name in names]
        style: Any = {"frameon": False, "fontsize": 9, "columnspacing": 1.6, "handlelength": 1.6}
        figure.legend(handles, labels, loc="lower center", ncols=columns, **style)
    if scene.title:
        text = _plain(scene.title, 200)
        figure.suptitle(text, y=1 - 0.12 / height, fontsize=12, parse_math=False, usetex=False)
    return figure


def _plain(text: str, length: int) -> str:
    text = "".join(c if c.isprintable() else " " for c in text)
    return text if len(text) <= length else text[: length - 1] + "…"


def _symbol(name: str) -> str | None:
    """Typeset a letter with a numeric subscript. Nothing else is ever read as mathematics."""
    match = re.fullmatch(r"([A-Za-z])_?([0-9]{0,4})", name)
    return match and (f"${match[1]}_{{{match[2]}}}$" if match[2] else f"${match[1]}$")


def _axis_label(name: str, letter: str) -> dict[str, Any]:
    if symbol := "$f(x)$" if name == "f(x)" else _symbol(name):
        return {f"{letter}label": symbol, "rotation": 0, "math_fontfamily": "cm"}
    return {f"{letter}label": _plain(name, 50), "parse_math": False, "usetex": False}


def _plane(figure: Figure, frame: tuple[float, ...]) -> Any:
    ax = figure.add_axes((0.115, frame[1] + 0.115 * frame[3], 0.855, 0.86 * frame[3]))
    ax.tick_params(labelsize=9, direction="in", top=True, right=True)
    ax.yaxis.labelpad = 12
    return ax


def _space(figure: Figure, frame: Any, scene: Scene) -> Any:
    ax: Any = figure.add_axes(frame, projection="3d", computed_zorder=False, proj_type="ortho")
    ax.view_init(scene.elevation, scene.azimuth)
    ax.set_box_aspect(scene.aspect, zoom=0.96)
    ax.patch.set_visible(False)
    ax.tick_params(labelsize=8, pad=0, colors="#444a55")
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_pane_color("#fafbfc", 1)
        axis.pane.set_edgecolor("#c9cdd4")
        axis.line.set(color="#767c87", linewidth=0.7)
        axis.set_rotate_label(False)
        axis.labelpad = 0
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
    tone = (light[:, None] - 0.4) * 0.6
    faces = np.where(tone > 0, base + (1 - base) * 1.3 * tone, base * (1 + tone))
    edges = np.tile([*base * 0.6, 0.25 + layer.opacity], (len(faces), 1))
    return np.column_stack([faces, np.full(len(faces), layer.opacity)]), edges


def _polygons(ax: Any, scene: Scene) -> None:
    """Draw all polygons as one collection, which matplotlib sorts by depth."""
    polygons, colours, widths = [], [], []
    for layer in scene.layers:
        shapes = layer.shapes.chosen(layer.shapes.counts > 2)
        polygons += shapes.split()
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
        kind = art3d.Line3DCollection if size == 3 else LineCollection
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
    text = ax.text(*layer.shapes.vertices.mean(axis=0), _symbol(layer.label), zorder=order)
    text.set(fontsize=16, color=INK, math_fontfamily="cm")
    text.set_transform(offset_copy(ax.transData, ax.figure, 5, 6, units="points"))
    text.set_path_effects([withStroke(linewidth=2.5, foreground="white")])


def _key(layer: Layer) -> Any:
    """Return the layer's symbol in the legend."""
    corners, colour = layer.shapes.counts.max(), to_rgb(layer.colour)
    if corners > 2:
        opacity = 0.55 if layer.role == "manifold" else 0.2
        return Patch(facecolor=(*colour, opacity), edgecolor=colour, linewidth=0.6)
    if corners == 2:
        return Line2D([], [], color=colour, linewidth=max(1, layer.width), linestyle=_dashes(layer))
    return Line2D([], [], **_marker(layer) | {"markersize": max(3.5, layer.diameter)})
