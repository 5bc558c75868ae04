"""The one-parameter diagram: a coordinate of each cycle against the parameter.

The certificate says on which stretches a cycle exists and is stable. Its points there are computed
in doubles, from its word.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from itertools import accumulate
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection

from exactman._errors import InputError
from exactman.arithmetic.balls import Floats, to_fraction
from exactman.arithmetic.fields import to_float
from exactman.arithmetic.linear import Matrix
from exactman.arithmetic.symbolic import Terms
from exactman.certify.decoding import read_family, read_rationals
from exactman.checker.wording.theorems import verified_facts
from exactman.claims.manifold.export_mesh import Coordinates, chosen_coordinates
from exactman.dynamics.family import as_quotient
from exactman.dynamics.rules import Rules
from exactman.dynamics.words import Steps, spell
from exactman.geometry.boxes import parse_box
from exactman.plotting.content import Opened
from exactman.plotting.diagram_frame import KIND_NAMES, DiagramAxes, darker, line_key, period_colour
from exactman.plotting.layers import GREY, INK
from exactman.plotting.names import word

# Along a stretch, closer together at its ends, where a cycle may leave for infinity.
SHARES = np.clip((1 - np.cos(np.linspace(0, np.pi, 161))) / 2, 1e-7, 1 - 1e-7)
ORBIT_VALUES, ORBIT_STARTS, TRANSIENT_STEPS, KEPT_STEPS = 900, 4, 500, 60
ESCAPED = 1e8
BRANCH_STYLES: dict[str, dict[str, Any]] = {
    "stable": {"linestyle": "solid", "linewidth": 1.6},
    "unstable": {"linestyle": (0, (4, 2)), "linewidth": 0.7},
    "not hyperbolic, or on a border": {"linestyle": (0, (1, 1.4)), "linewidth": 1.1},
}
MARKERS = {
    "border-collision": "s",
    "flip": "o",
    "torus": "D",
    "multiplier-one": "^",
    "change-of-word": "|",
}


class _Maps:
    """The family's maps at many values of its parameter at once, in doubles."""

    def __init__(self, rules: Rules, values: Floats) -> None:
        self.rules, self.values = rules, values
        self.piece = cache(lambda step: self._at(rules.piece(step)))
        self.test = cache(lambda letters: self._at(rules.test(letters)))
        self.walls = [self._at(wall.row) for wall in rules.walls]

    def _polynomial(self, terms: Terms) -> Floats:
        return sum((to_float(c) * self.values**k for (k,), c in terms.items()), 0 * self.values)

    def _at(self, matrix: Matrix) -> Floats:
        entries = [np.divide(*map(self._polynomial, as_quotient(x))) for x in matrix.flat]
        return np.array(entries).T.reshape(-1, *matrix.shape)

    def cycle(self, steps: Steps) -> Floats:
        """Return the points by step, value and coordinate. Each is solved for, not iterated to."""
        size, pieces = self.rules.size, [self.piece(step) for step in steps]
        before = accumulate(pieces[:-1], lambda done, x: x @ done, initial=np.eye(size + 1))
        after = [*accumulate(pieces[::-1], lambda done, x: done @ x)][::-1]
        products = np.array([a @ b for a, b in zip(before, after, strict=True)])
        shifted = np.eye(size) - products[..., :-1, :-1]
        is_singular = ~(abs(np.linalg.det(shifted)) > 0)
        shifted[is_singular] = np.nan
        return np.linalg.solve(shifted, products[..., :-1, -1:])[..., 0]

    def images(self, points: Floats) -> Floats:
        """Return the image of one homogeneous point for each value, or NaN if it has none."""
        alive = abs(points).max(1) < ESCAPED
        for wall in self.walls:
            alive &= (wall * points).sum(1) >= 0
        groups, images = {"": np.flatnonzero(alive)}, np.full_like(points, np.nan)
        for _ in range(self.rules.switches):
            parts: dict[str, Any] = {}
            for letters, at in groups.items():
                is_right = (self.test(letters)[at] * points[at]).sum(1) > 0
                parts |= {letters + "L": at[~is_right], letters + "R": at[is_right]}
            groups = {letters: at for letters, at in parts.items() if len(at)}
        for step, at in groups.items():
            images[at] = (self.piece(step)[at] @ points[at, :, None])[..., 0]
        return images


@dataclass(frozen=True)
class _Branch:
    """A cycle on one stretch. `heights` has a row for each of its points."""

    steps: Steps
    style: str
    values: Floats
    heights: Floats
    end_kinds: tuple[list[str], list[str]]

    @property
    def is_unbounded(self) -> bool:
        return any("multiplier-one" in kinds for kinds in self.end_kinds)

    def bounded_part(self) -> Floats:
        """Return its heights, without the third of the stretch beside a multiplier 1."""
        lower, upper = (1 / 3 if "multiplier-one" in kinds else 0 for kinds in self.end_kinds)
        return self.heights[:, (lower <= SHARES) & (1 - upper >= SHARES)].ravel()


def _style(index: int, neutral: int, on_border: bool) -> str:
    stable, unstable, other = BRANCH_STYLES
    if on_border or (neutral and not index):
        return other
    return unstable if index else stable


def _branches(life: Any, rules: Rules, side: Any, axis: int, view: Floats) -> list[_Branch]:
    lower, upper = (float(x) for x in side)
    events = [
        (place, float(sum(interval) / 2), kinds)
        for (place, kinds), (_, interval) in zip(life.found, life.values, strict=True)
    ]
    ends = [(value, kinds) for _, value, kinds in events]
    if not events or events[0][0].upper > to_fraction(side[0]):
        ends.insert(0, (lower, []))
    ends.append((upper, []))  # not used if the last event is there
    found = []
    for (a, first), (b, last), stretch in zip(ends, ends[1:], life.stretches, strict=False):
        if stretch and a < view[1] and b > view[0]:
            kinds = (first if a >= view[0] else []), (last if b <= view[1] else [])
            a, b = max(a, view[0]), min(b, view[1])
            values = a + (b - a) * SHARES
            heights = _Maps(rules, values).cycle(life.word)[..., axis]
            found.append(_Branch(life.word, _style(*stretch), values, heights, kinds))
    return found


def _float_orbits(rules: Rules, side: Floats, heights: Floats, axis: int) -> tuple[Floats, Floats]:
    """Return values and coordinates of orbits that start at random, within these heights."""
    values = np.repeat(np.linspace(side[0], side[1], ORBIT_VALUES), ORBIT_STARTS)
    maps, random = _Maps(rules, values), np.random.default_rng(0)
    points = random.uniform(heights[0], heights[1], (len(values), rules.size + 1))
    points[::2] = points[::2] / 10  # in case only the middle is in a basin
    points[:, -1] = 1
    kept = []
    for _ in range(TRANSIENT_STEPS + KEPT_STEPS):
        points = maps.images(points)
        kept.append(points[:, axis])
    return np.tile(values, KEPT_STEPS), np.concatenate(kept[TRANSIENT_STEPS:])


def _extent(heights: list[Floats]) -> Floats:
    finite = np.concatenate([[], *heights])
    finite = finite[np.isfinite(finite)]
    if not len(finite):
        return np.array([-1.0, 1.0])
    lower, upper = finite.min(), finite.max()
    room = 0.06 * (upper - lower) or 1
    return np.array([lower - room, upper + room])


def _draw_branches(frame: DiagramAxes, branches: list[_Branch]) -> None:
    is_alone = len({branch.steps for branch in branches}) == 1
    for branch in sorted(branches, key=lambda x: len(x.steps)):
        colour = darker(period_colour(len(branch.steps)), 0.85)
        name = f"${word(spell(branch.steps))}$" if is_alone else f"period {len(branch.steps)}"
        frame.keys[name] = line_key(color=colour, linewidth=2.5)
        lines = [np.column_stack([branch.values, row]) for row in branch.heights]
        order = 3 if branch.style == "stable" else 2
        curves = LineCollection(lines, colors=[colour], zorder=order, **BRANCH_STYLES[branch.style])
        frame.ax.add_collection(curves, autolim=False)
    for name, style in BRANCH_STYLES.items():
        if any(branch.style == name for branch in branches):
            frame.keys[name] = line_key(**style)


def _draw_bifurcations(frame: DiagramAxes, branches: list[_Branch], heights: Floats) -> None:
    """A cycle that leaves for infinity is marked at the picture's edge."""
    places: dict[str, list[tuple[float, float]]] = {kind: [] for kind in MARKERS}
    for branch in branches:
        for kinds, end in zip(branch.end_kinds, (0, -1), strict=True):
            for kind in kinds:
                ys = branch.heights[:, end]
                ys = np.clip(ys, *heights) if kind == "multiplier-one" else ys
                places[kind] += [
                    (branch.values[end], y) for y in ys if heights[0] <= y <= heights[1]
                ]
    size = 4.5 if sum(map(len, places.values())) < 60 else 2.6  # smaller in a crowd
    for kind, marker in MARKERS.items():
        if places[kind]:
            style = {"linestyle": "none", "marker": marker, "color": INK, "markeredgewidth": 0.6}
            style["markerfacecolor"] = INK if kind == "border-collision" else "white"
            frame.ax.plot(
                *np.array(places[kind]).T, markersize=size, zorder=4, clip_on=False, **style
            )
            frame.keys[KIND_NAMES[kind]] = line_key(markersize=4.5, **style)


def draw_lives(
    frame: DiagramAxes,
    proofs: list[Opened],
    view: Any,
    coordinates: Coordinates | None,
    orbits: bool,
) -> None:
    """A `view` of one side is for the coordinate. With two, the first is the parameter's."""
    claims = [proof.certificate["claim"] for proof in proofs]
    variables = claims[0]["map"]["variables"]
    axes = [0] if coordinates is None else chosen_coordinates(coordinates, variables)
    if len(axes) != 1 or any(len(x["map"]["variables"]) != len(variables) for x in claims):
        raise InputError("a diagram shows one coordinate, of maps of one dimension; name just one")
    sides = read_rationals(
        [[x["parameters"][0][end] for end in ("lower", "upper")] for x in claims]
    )
    across = np.array([float(min(a for a, _ in sides)), float(max(b for _, b in sides))])
    box = None if view is None else parse_box(view, 2)
    if box and box[0] is not box[1]:
        across = np.array([float(x) for x in box[0]])
    families = [read_family(x, ((a, b),)) for x, (a, b) in zip(claims, sides, strict=True)]
    branches = []
    with np.errstate(all="ignore"):
        for proof, rules, side in zip(proofs, families, sides, strict=True):
            facts = verified_facts(proof.theorem)
            for life in (
                facts.lives if proof.certificate["claim"]["kind"] == "cycle-lives" else [facts]
            ):
                branches += _branches(life, rules, side, axes[0], across)
        # Cycles that leave for infinity would squeeze the others.
        bounded = [x for x in branches if x.style == "stable" or not x.is_unbounded]
        shown = [branch.bounded_part() for branch in bounded or branches]
        shown += [x.heights[:, abs(x.heights).max(0).argmin()] for x in branches if x.is_unbounded]
        starts = _extent(shown)
        for rules, side in zip(families, sides, strict=True) if orbits else ():
            within = np.clip([float(x) for x in side], *across)
            values, heights = _float_orbits(rules, within, starts, axes[0])
            dots = {"linestyle": "none", "marker": ".", "color": GREY, "markeredgewidth": 0}
            frame.ax.plot(
                values, heights, markersize=1, alpha=0.35, rasterized=True, zorder=1, **dots
            )
            if np.isfinite(heights).any():  # without the few that are on their way out
                shown.append(np.nanquantile(heights, [0.002, 0.998]))
    up = np.array([float(x) for x in box[1]]) if box else _extent(shown)
    _draw_branches(frame, branches)
    _draw_bifurcations(frame, branches, up)
    if orbits:  # said on the picture itself, which may have no legend
        label = {"transform": frame.ax.transAxes, "fontsize": 8, "color": GREY, "zorder": 5}
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 1.5}
        frame.ax.text(0.02, 0.025, "grey dots: float orbits, not proved", bbox=backing, **label)
    frame.ax.set(xlim=across, ylim=up)
    frame.label(claims[0]["parameters"][0]["name"], variables[axes[0]])
