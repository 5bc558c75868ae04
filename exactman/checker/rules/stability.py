"""The claim `stability`: orbits converge to a cycle, from near it, from a box or from anywhere."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ..core.cells import Cell
from ..core.forms import Space
from ..core.linear import Matrix, dot, transform
from ..core.parsing import (
    Bounds,
    Unsettled,
    declare_limit,
    limit,
    quoted,
    read_box,
    read_flag,
    read_int,
    read_list,
    read_object,
    read_rational,
    require,
)
from ..core.vectors import Vector, enclose
from ..dynamics.context import Context
from ..dynamics.cycle_offsets import Offsets, each_offsets
from ..dynamics.inequalities import require_not_negative
from ..dynamics.lyapunov import Attraction, Lookaheads, Lyapunov, upper_end
from ..dynamics.maps import ExactMap, Word
from ..dynamics.perturbations import read_perturbation
from ..dynamics.regions import EnclosedVector, outer_parts, read_region
from ..kinds import rule

LIMIT_SETTLING = declare_limit(10**9, "steps until a box is near a cycle")


@dataclass(frozen=True)
class StabilityFacts:
    word: Word
    points: Matrix  # The exact points (y, 1) of the cycle, at single values.
    on_border: bool  # Whether one lies on a switch or a wall.


def cycle_facts(offsets: Offsets) -> StabilityFacts:
    margins = (row for i, step in enumerate(offsets.word) for row in offsets.margins(i, step))
    points = offsets.exact_points if offsets.single else []
    return StabilityFacts(offsets.word, points, not all(row[-1] for row in margins))


def read_positive(value: Any, where: str) -> Fraction:
    number = read_rational(value, where)
    require(number > 0, f"{where} must be positive")
    return number


def images_of_parts(
    offsets: Offsets, exact: ExactMap | None, error: Fraction, cell: Cell, facets: list[Vector]
) -> Iterator[tuple[str, Matrix, bool]]:
    """Each step that a bounded cell may take, and enclosed points (x, w) that span its images.

    The last entry says whether those images are shown to lie in the domain.
    """
    space, f = offsets.space, offsets.f
    blur = space.form(0).widened(space.form(error).centre + 1 if error else 0)
    parts = exact.each_region(cell) if exact else outer_parts(space, f, cell, facets)
    for step, part in parts:
        images = []
        for ray in part.rays:
            *x, w = transform(f.matrix(step), ray.exact())
            images.append([*(blur * w + value for value in x), w])
        if exact and not error:
            image = part.image(exact.affine(step))
            inside = not any(
                image.split(enclose(row, space.bits), [-1], 0 if strict else -1)[0]
                for row, strict in exact.walls
            )
        else:
            margins = (space.form(dot(row, x)) for row, _ in f.walls for x in images)
            inside = all(margin.known_sign() > 0 for margin in margins)
        yield step, images, inside


def _follow_box(
    context: Context, attraction: Attraction, box: list[Bounds], value: Any
) -> tuple[int, Fraction]:
    """The most steps that a point of the box takes to reach a last cell, and a bound on V there."""
    paths = attraction.function.paths
    offsets, space = paths.offsets, paths.offsets.space
    node = read_object(value, "images", "cells phases")
    region = read_region(offsets.f, space.bits, node["cells"])
    phases = read_list(node["phases"], "phases", len(region.cells))
    require(all(cell.bounded() for cell in region.cells), "a cell is not bounded")
    for facet in region.facets[0]:
        ends = ([x * end for end in side] for x, side in zip(facet.mid, box, strict=False))
        require(sum(map(min, ends)) + facet.mid[-1] >= 0, "cell 0 does not hold the box")
    exact = None if context.parameters else context.exact_map()
    depths, largest = [0] * len(region.cells), Fraction(0)
    for i, (cell, facets) in enumerate(zip(region.cells, region.facets, strict=True)):
        if phases[i] is not None:
            phase = read_int(phases[i], "a phase", 0, offsets.period - 1)
            points = ([Fraction(x, ray.mid[-1]) for x in ray.mid[:-1]] for ray in cell.rays)
            largest = max(largest, *(attraction.largest_at(phase, x) for x in points))
            continue
        for step, images, inside in images_of_parts(offsets, exact, paths.error, cell, facets):
            if not exact and step not in region.next[i]:
                part = dict(outer_parts(space, offsets.f, cell, facets))[step]
                region.possible_target(space, offsets.f, i, step, part)
            j, where = region.target(i, step), f"by {quoted(step)}, cell {i} is not shown to"
            require(j > i, f"cell {i} must lead to later cells")
            if any(EnclosedVector(space, x).least(region.facets[j]) < 0 for x in images):
                raise Unsettled(f"{where} be mapped into cell {j}")
            if not inside:
                raise Unsettled(f"{where} stay in the domain")
            depths[j] = max(depths[j], depths[i] + 1)
    return max(depths), largest


def largest_on_box(attraction: Attraction, box: list[Bounds]) -> Fraction:
    """A bound on V at phase 0, over a box."""
    offsets = attraction.function.paths.offsets
    gaps = [
        max(upper_end(offsets.space, y - lower), upper_end(offsets.space, upper - y))
        for y, (lower, upper) in zip(offsets.points[0], box, strict=False)
    ]
    forms = ([list(map(abs, row)) for row in form] for form in attraction.function.at_phase(0))
    return max(dot(transform(form, gaps), gaps) for form in forms)


def _power_bounds(space: Space, base: Fraction, exponent: int) -> Bounds:
    power = space.form(1)
    for bit in f"{exponent:b}":
        power = power * power * (base if bit == "1" else 1)
    return -upper_end(space, -power), upper_end(space, power)


def require_box_in_domain(offsets: Offsets, box: list[Bounds]) -> None:
    """A wall is a coordinate or its negative, plus a constant, so it is least at one corner."""
    space = offsets.space
    for (row, strict), (exact, _) in zip(offsets.f.walls, offsets.exact.walls, strict=True):
        slopes = [space.form(x).known_sign() for x in row[:-1]]
        corner = [upper if x < 0 else lower for x, (lower, upper) in zip(slopes, box, strict=True)]
        touches = not strict and not dot(exact, [*corner, 1])
        if not touches and space.form(dot(row, [*corner, 1])).known_sign() <= 0:
            raise Unsettled("the box is not shown to lie in the domain")


def _verify_box(context: Context, attraction: Attraction, leaf: dict[str, Any]) -> None:
    function, offsets = attraction.function, attraction.function.paths.offsets
    node = read_object(context.claim["within"], "within", "box steps near")
    box, near = read_box(node["box"], "box", offsets.f.size), read_positive(node["near"], "near")
    steps = limit(read_int(node["steps"], "steps"), LIMIT_SETTLING)
    require_box_in_domain(offsets, box)
    if "images" in leaf:
        depth, largest = _follow_box(context, attraction, box, leaf["images"])
    else:
        depth, largest = 0, largest_on_box(attraction, box)
    attraction.require_below_level(largest, "the box, or a last cell,")
    require(steps >= depth, "steps is less than the cells take")
    low, high = _power_bounds(offsets.space, function.rate**2, steps - depth)
    room = near**2 / attraction.inner - attraction.floor
    # Over a range, all of `largest` may be due to the width of the leaf.
    least = low * largest if offsets.single else 0
    require_not_negative(room - high * largest, room - least, "near is too small for steps")


@rule(
    "stability",
    claim="word point? rate factor global radius? perturbation? limit? within? parameters?",
    leaf="lyapunov images?",
)
def check_stability(context: Context) -> StabilityFacts:
    claim, size = context.claim, context.stated.size
    rate, factor = read_rational(claim["rate"], "rate"), read_positive(claim["factor"], "factor")
    require(rate < 1, "rate must be below 1")
    everywhere, error = read_flag(claim["global"], "global"), read_perturbation(context)
    require(everywhere != ("radius" in claim), "there must be a radius, unless the claim is global")
    require(bool(error) == ("limit" in claim), "limit and perturbation go together")
    require(not (everywhere and context.stated.walls), "a map with a domain is not global")
    for offsets, leaf in each_offsets(context, claim):
        require(not everywhere or offsets.period == 1, "only a fixed point can be global")
        require("within" in claim or "images" not in leaf, "images needs a box")
        paths = Lookaheads(offsets, everywhere, error)
        attraction = Attraction(Lyapunov(paths, leaf["lyapunov"], size))
        require(attraction.function.rate <= rate, "rate is less than that of the witness")
        require(attraction.inner * attraction.outer <= factor**2, "factor is too small")
        if not everywhere:
            radius = read_positive(claim["radius"], "radius")
            attraction.require_below_level(attraction.outer * radius**2, "the radius")
        if error:
            distance = read_positive(claim["limit"], "limit")
            require(attraction.inner * attraction.floor <= distance**2, "limit is too small")
            attraction.require_below_level(attraction.floor, "the perturbed orbit")
        if "within" in claim:
            _verify_box(context, attraction, leaf)
    return cycle_facts(offsets)
