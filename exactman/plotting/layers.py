"""What a picture is made of, and the look that the figure and the page share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from exactman.arithmetic.balls import Floats
from exactman.plotting.shapes import Shapes

STABLE = ("#2270e8", "#10308f", "#1ba3dc")
UNSTABLE = ("#e3272d", "#99101f", "#f2653a")
CYCLES = ("#1fae4b", "#ffd21f", "#a45ee5", "#19c3c0", "#ff8fc7", "#9a6a3a")
INK, GREY, REGION = "#16181d", "#767c87", "#e0a030"

# From the back of the picture to its front.
Role = Literal["switch", "region", "manifold", "glyph", "orbit", "meeting", "cycle"]
ROLES: tuple[Role, ...] = ("switch", "region", "manifold", "glyph", "orbit", "meeting", "cycle")


@dataclass
class Layer:
    """Shapes with one entry in the legend. `notes` describes each of their owners."""

    name: str
    role: Role
    colour: str
    shapes: Shapes
    notes: Sequence[str]
    label: str = ""  # written beside the shapes

    @property
    def opacity(self) -> float:
        """Of a polygon. The more there are, the more of them overlap."""
        if self.role in ("switch", "glyph", "meeting"):
            return 0.13 if self.role == "switch" else 0.6
        crowded = float(np.clip(max(1, len(self.shapes.counts)) ** -0.33, 0.05, 0.42))
        return crowded if self.role == "manifold" else 0.5 * crowded

    @property
    def width(self) -> float:
        """Of a segment, in points."""
        if self.role == "manifold":
            return float(np.clip(3.2 * max(1, len(self.shapes.counts)) ** -0.27, 0.3, 1.15))
        return 2.8 if self.role == "meeting" else 0.8

    @property
    def rim(self) -> float:
        """The width of a polygon's edge, in points."""
        return float(np.clip(1.1 * max(1, len(self.shapes.counts)) ** -0.2, 0.1, 0.5))

    @property
    def diameter(self) -> float:
        """Of a point, in points."""
        if self.role == "cycle":
            return float(np.clip(13 * max(1, len(self.shapes.counts)) ** -0.25, 2, 7.5))
        return {"meeting": 6.5, "region": 1.3}.get(self.role, 3)


@dataclass
class Scene:
    """Layers from back to front, cut to `box`, which has a row (lower, upper) for each axis."""

    layers: list[Layer]
    box: Floats
    axes: list[str]
    title: str
    elevation: float
    azimuth: float

    @property
    def aspect(self) -> Floats:
        """The drawn lengths of the box's sides: to scale, unless it is far from a cube."""
        sides = self.box[:, 1] - self.box[:, 0]
        return np.maximum(sides / sides.max(), 0.62)
