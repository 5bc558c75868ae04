"""The matplotlib artists of a layer's points, segments and polygons in a plane."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path

from exactman.arithmetic.balls import Floats
from exactman.plotting.depth import CROWDED, crowding, foremost
from exactman.plotting.layers import INK, Layer
from exactman.plotting.shapes import Shapes, within_runs

_VECTOR_SHAPES = 20_000  # more than these go into an SVG or PDF file as pixels
_FEW_CELLS = 60  # of a region, whose edges are then drawn
_FAINT = 0.55  # the opacity of a point that a surface hides
_HATCH = "////"


def tinted(colour: str, tones: Any) -> Floats:
    """Return the colour mixed with white for each tone above 0, and with black for each below."""
    base, tones = np.array(to_rgb(colour)), np.asarray(tones)[..., None]
    return np.where(tones > 0, base + (1 - base) * tones, base * (1 + tones))


def lines(segments: Floats, **style: Any) -> Any:
    """Return segments as few paths, which are much quicker to make and to draw than one each."""
    gapped = np.full((len(segments), 3, 2), np.nan)
    gapped[:, :2] = segments[..., :2]
    paths = [gapped[i : i + 200].reshape(-1, 2) for i in range(0, len(gapped), 200)]
    return LineCollection(paths, rasterized=len(segments) > _VECTOR_SHAPES, snap=False, **style)


def _pens(layer: Layer) -> list[dict[str, Any]]:
    """A stable curve is dashes on a pale line, so that a gap in it is still a gap."""
    pen = {"color": layer.colour, "linewidth": layer.width}
    if layer.role == "switch":
        return [pen | {"linestyle": (0, (5, 4))}]
    if not layer.dashed:
        return [pen]
    pale = tuple(tinted(layer.colour, 0.62))
    dashes = (0, (4 / max(layer.width, 0.8), 2.6 / max(layer.width, 0.8)))
    return [pen | {"color": pale}, pen | {"linestyle": dashes}]


def curves(layer: Layer, segments: Floats, hidden: bool = False) -> list[Any]:
    if hidden:
        return [lines(segments, color=layer.colour, lw=0.7 * layer.width)]
    return [
        lines(segments, **pen, capstyle="butt" if "linestyle" in pen else "round")
        for pen in _pens(layer)
    ]


def _marker(layer: Layer) -> dict[str, Any]:
    rim = "white" if layer.colour == INK else INK
    bare = layer.diameter < 4 and layer.colour != "#ffffff"
    style: Any = {
        "linestyle": "",
        "marker": layer.marker,
        "color": layer.colour,
        "markeredgecolor": rim,
    }
    style |= {"color": tuple(tinted(layer.colour, -0.22))} if bare else {}
    return style | {"markersize": layer.diameter, "markeredgewidth": 0 if bare else 0.7}


def dots(layer: Layer, points: Floats, hidden: bool = False) -> Any:
    style: Any = _marker(layer) | ({"alpha": _FAINT} if hidden else {})
    return Line2D(points[:, 0], points[:, 1], rasterized=len(points) > _VECTOR_SHAPES, **style)


def _union(polygons: Shapes, **style: Any) -> Any:
    """Return one path round all the polygons the same way, which is filled without seams."""
    flat = polygons._replace(vertices=np.pad(polygons.vertices[:, :2], ((0, 0), (0, 1))))
    counts = polygons.counts
    along, sizes = within_runs(counts + 1), np.repeat(counts, counts + 1)
    ways = np.repeat(np.where(flat.normals()[:, 2] < 0, -1, 1), counts + 1)
    rows = np.repeat(polygons.starts, counts + 1) + ways * along % sizes
    codes = np.select([along == 0, along == sizes], [Path.MOVETO, Path.CLOSEPOLY], Path.LINETO)
    path = Path(flat.vertices[rows, :2], codes)
    return PathCollection([path], linewidth=0, rasterized=len(counts) > _VECTOR_SHAPES, **style)


def _fill(layer: Layer) -> tuple[float, float, float, float]:
    if layer.role == "basin":
        return (*to_rgb(layer.colour), 1)
    return (*to_rgb(layer.colour), 0.3 if layer.role == "region" else layer.opacity)


def sheets(layer: Layer, polygons: Shapes, pale: bool = False) -> list[Any]:
    """Return polygons that show through one another, each with its edge."""
    style: Any = {"facecolor": (*tinted(layer.colour, 0.4 * pale), layer.opacity), "lw": layer.rim}
    style |= {"edgecolor": (*tinted(layer.colour, -0.4), min(1, 0.25 + layer.opacity))}
    style |= {"rasterized": len(polygons.counts) > _VECTOR_SHAPES, "joinstyle": "round"}
    corners = [polygon[:, :2] for polygon in polygons.split()]
    return [PolyCollection(corners, hatch=_HATCH if layer.hatched and not pale else None, **style)]


def areas(layer: Layer, polygons: Shapes) -> list[Any]:
    """Return the polygons of a picture of the plane."""
    if crowded := crowding(polygons) > CROWDED:
        level = np.pad(polygons.vertices / np.ptp(polygons.vertices, axis=0), ((0, 0), (0, 1)))
        polygons = polygons.chosen(foremost(polygons._replace(vertices=level)))
    if layer.role not in ("basin", "region", "outside"):
        under = [_union(polygons, facecolor=(*to_rgb(layer.colour), 0.3))] if crowded else []
        return under + sheets(layer, polygons, pale=crowded)
    found = [_union(polygons, facecolor=_fill(layer), snap=False)]
    if layer.role == "region" and len(polygons.counts) <= _FEW_CELLS:
        found.append(lines(polygons.edges(), color=tuple(tinted(layer.colour, -0.15)), lw=0.4))
    return found


def key(layer: Layer) -> Any:
    """Return the layer's symbol in the legend."""
    corners = layer.shapes.counts.max()
    if corners > 2:
        fill = (*to_rgb(layer.colour), 0.65) if layer.role == "manifold" else _fill(layer)
        edge, hatch = tuple(tinted(layer.colour, -0.3)), _HATCH if layer.hatched else None
        return Patch(facecolor=fill, edgecolor=edge, linewidth=0.6, hatch=hatch)
    if corners == 2:
        wide: Any = {"linewidth": max(1.2, layer.width), "solid_capstyle": "butt"}
        return tuple(Line2D([], [], **pen | wide) for pen in _pens(layer))
    style: Any = _marker(layer) | {"markersize": max(3.5, layer.diameter)}
    return Line2D([], [], **style)
