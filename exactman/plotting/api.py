"""Pictures of results and of certificates."""

import math
from pathlib import Path
from typing import Any

from exactman._errors import InputError
from exactman._extras import optional
from exactman._files import PathLike, require_writable, write_bytes
from exactman._limits import whole
from exactman.claims.manifold.export_mesh import Coordinates
from exactman.plotting.content import Content
from exactman.plotting.layers import Scene
from exactman.plotting.page import page
from exactman.plotting.scene import arrange

_SUFFIXES = (".png", ".svg", ".pdf", ".html")
MAX_SHAPES = 1_000_000


def plot(
    *items: Any,
    path: PathLike | None = None,
    view: Any = None,
    coordinates: Coordinates | None = None,
    elevation: float = 22,
    azimuth: float = -58,
    title: str = "",
    legend: bool = True,
    dpi: int = 200,
) -> Any:
    """Draw results, or certificates given by their paths, in one picture.

    Return the matplotlib figure, after writing it to `path` if that ends in .png, .svg or .pdf. For
    .html, write an interactive page, which needs no matplotlib, and return None. A certificate is
    verified first, and raises `Refuted` if it is rejected.

    `coordinates` picks two or three variables, by name or by number from 1. `view` is the box that
    is shown: a pair of bounds for all of them, or a pair for each. The angles are in degrees.

    >>> saddle = exactman.load_map("lozi.toml").cycle("R")
    >>> figure = exactman.plot(exactman.grow(saddle, 8), path="curve.png")
    """
    suffix = ".png" if path is None else Path(path).suffix.lower()
    if suffix not in _SUFFIXES:
        raise InputError(f"cannot draw to {path}: the name must end in {', '.join(_SUFFIXES)}")
    if not (math.isfinite(elevation) and math.isfinite(azimuth)):
        raise InputError("--elevation and --azimuth must be finite numbers of degrees")
    dpi = whole(dpi, "--dpi", 20, 1200)
    if path is not None:
        require_writable(path)
    if suffix != ".html":
        optional("matplotlib", "plot", "a figure, unlike an .html page,")
    scene = Scene(*arrange(Content(items), view, coordinates), title, elevation, azimuth)
    if (count := sum(len(layer.shapes.counts) for layer in scene.layers)) > MAX_SHAPES:
        raise InputError(
            f"the picture has {count} shapes, past the limit of {MAX_SHAPES}: "
            "give a smaller --view, or grow fewer steps"
        )
    if path is not None and suffix == ".html":
        write_bytes(path, page(scene, legend).encode())
        return None
    from exactman.plotting.figure import draw, rendered

    figure = draw(scene, legend)
    if path is not None:
        write_bytes(path, rendered(figure, suffix[1:], dpi))
    return figure
