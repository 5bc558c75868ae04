"""Trapping regions, and the absence of connections of any length: searched, then checked."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq

from exactman import _limits as limits
from exactman import checker
from exactman._errors import InputError, Refuted, Undecided
from exactman._progress import waiting
from exactman.arithmetic.balls import decimal_exponent, decimal_text, outward, to_fraction
from exactman.certify.checked import Checked
from exactman.certify.contents import Region
from exactman.certify.decoding import read_cells, read_map
from exactman.certify.encoding import Json, certificate, decimals, seed_claim, seed_witnesses
from exactman.claims.connection import search as connections
from exactman.claims.trap.covers import FEW_CELLS, Cover, Search, Start, rim, shrink_factor
from exactman.claims.trap.scaled_map import Survey, Viewport, survey
from exactman.dynamics.cycle import Cycle
from exactman.dynamics.seeds import Seed, automatic_seed
from exactman.geometry.hulls import GRID

MAX_DIMENSION = 6
_UNLIKELY_STEPS = 12  # searched by default where manifolds meet only at special parameters
_FAR = 1 / 16  # a vertex with a smaller w is hundreds of times further out than any orbit seen
_TIGHT = 1.1  # times the width of the orbits seen


class Trap(Checked):
    """A compact set that the map sends into itself, and that holds a cycle's unstable manifold."""

    def __init__(self, cycle: Cycle, cells: list[Json]) -> None:
        box = [_bounds(cells, axis) for axis in range(cycle.map.dimension)]
        claim = {"word": cycle.word, "bounds": decimals(box)}
        witness = {"precision": _precision(cells), "start": 0, "cells": cells}
        super().__init__(cycle.map, certificate("trap", cycle.map, claim, witness))
        self.cycle, self.cells = cycle, len(cells)
        self.bounds: tuple[tuple[Fraction, Fraction], ...] = tuple(
            (to_fraction(lower), to_fraction(upper)) for lower, upper in box
        )

    def __repr__(self) -> str:
        return f"<{self._summary()}>"

    def _summary(self) -> str:
        return f"Trap of {self.cells} cell(s) about the unstable manifold of {self.cycle.word}"

    def _json(self, digits: int) -> Json:
        return {
            "word": self.cycle.word,
            "bounds": [[str(lower), str(upper)] for lower, upper in self.bounds],
            "cells": self.cells,
            "theorem": self.theorem.text,
        }


class RuledOut(Checked):
    """A proof that no orbit, of any length, leads from one cycle to another or back to itself."""

    def __init__(self, seed: Seed, target: Cycle, shrink: fmpq, cells: list[Json]) -> None:
        head, (frame,) = seed_witnesses([seed], _precision(cells), exact=False)
        witness = {
            **head,
            "seed": seed_claim(seed),
            **frame,
            "shrink": decimal_text(shrink),
            "entries": list(range(len(seed._hull.facets))),
            "cells": cells,
        }
        claim = {"from": seed.cycle.word, "to": target.word}
        super().__init__(target.map, certificate("no-connection", target.map, claim, witness))
        self.source, self.target, self.cells = seed.cycle, target, len(cells)

    def __repr__(self) -> str:
        return f"<{self._summary()}>"

    def _summary(self) -> str:
        return f"No connection from {self.source.word} to {self.target.word}, of any length"

    def _json(self, digits: int) -> Json:
        return {"connections": [], "ruled_out": True, "theorem": self.theorem.text}


def _cells(view: Viewport, cover: Cover) -> list[Json]:
    """Return the very polyhedra that were searched, in integers and the map's own coordinates."""
    denominator = math.lcm(*(int(x.q) for x in view.outward.flat))
    matrix = np.array([[int(x * denominator) for x in row] for row in view.outward], dtype=object)
    index = {key: i for i, key in enumerate(cover.cells)}
    cells = []
    for key, cell in cover.cells.items():
        grid = (cell.vertices * (GRID / cover.padding)).astype(np.int64).astype(object)
        cells.append(
            {
                "points": [[x // math.gcd(*row) for x in row] for row in grid @ matrix.T],
                "next": {step: index[to] for step, to in sorted(cover.next[key].items())},
            }
        )
    return cells


def _precision(cells: list[Json]) -> int:
    """Return enough bits for enclosures, which lose some where coordinates differ in scale."""
    longest = max(x.bit_length() for cell in cells for point in cell["points"] for x in point)
    return 128 * (1 + longest // 48)


def _bounds(cells: list[Json], axis: int) -> tuple[fmpq, fmpq]:
    values = [fmpq(point[axis], point[-1]) for cell in cells for point in cell["points"]]
    lower, upper = min(values), max(values)
    return outward(lower, upper, 3 - decimal_exponent(upper - lower))


def _budget(cycle: Cycle, max_cells: int | None) -> int:
    if cycle.map.dimension > MAX_DIMENSION:
        raise InputError(
            f"the search for invariant regions is limited to {MAX_DIMENSION} dimensions"
        )
    return limits.CELLS(max_cells)


def _tightest_first(search: Search, seen: Survey, most: int) -> Iterator[Cover]:
    """Yield covers, but hold loose ones back while a tight one may be cheap to find."""
    loose = []
    for cover in search.covers(min(most, FEW_CELLS)):
        vertices = cover.vertices()
        excess = (np.ptp(vertices[:, :-1] / vertices[:, -1:], axis=0) / seen.widths).max()
        if excess < _TIGHT:
            yield cover
        else:
            loose.append((round(math.log(excess, _TIGHT)), cover))
    yield from (cover for _, cover in sorted(loose, key=lambda pair: pair[0]))
    if most > FEW_CELLS:
        yield from search.covers(most)


def trap(cycle: Cycle, *, max_cells: int | None = None) -> Trap:
    """Prove a bounded, forward-invariant region that holds a cycle's whole unstable manifold.

    `max_cells` limits the number of polytopes, and the work in proportion. If no region is found,
    raise `Undecided`.
    """
    most = _budget(cycle, max_cells)
    seen = survey(cycle, automatic_seed(cycle, False) if cycle.is_saddle else None)
    if seen.escapes:
        raise Undecided(
            f"the unstable manifold of {cycle.word} appears to escape to infinity (in floating "
            "point), and then no bounded region holds it, whatever --max-cells is"
        )
    start = Start(seen.view.points(cycle._orbit()[:1]))
    search = Search(seen.view, cycle, [start], lambda cell: cell.vertices[:, -1].min() < _FAR)
    for cover in _tightest_first(search, seen, most):
        with suppress(checker.Rejected), waiting("checking the region"):
            return Trap(cycle, _cells(seen.view, cover))
    raise Undecided(
        f"found no bounded invariant region about {cycle.word} within the budget of {most} cells; "
        "raise --max-cells"
    )


def _refute(start: Seed, target: Cycle, steps: int | None, memory: int | str | None) -> str:
    """Raise `Refuted` if a connection is found, or else say how far the search went."""
    if not target.is_saddle:
        return f"{target.word} is no saddle, so no connection was searched for; raise --max-cells"
    if steps is None and start.dimension < target.unstable_index:
        steps = _UNLIKELY_STEPS
    try:
        found = connections.search(start, automatic_seed(target, True), steps, None, memory)
    except connections.NoConnection as error:
        return f"there is none within {error.proof.steps} steps; raise --max-cells or --max-steps"
    except Undecided as error:
        return f"raise --max-cells. The search for one stopped: {error}"
    raise Refuted(f"there is a {found._summary()}; omit --rule-out for its certificate")


def rule_out(
    source: Cycle,
    target: Cycle,
    *,
    max_cells: int | None = None,
    max_steps: int | None = None,
    max_memory: int | str | None = None,
) -> RuledOut:
    """Prove that no orbit leads from a saddle cycle to another cycle, or back to itself.

    `max_cells` limits the number of polyhedra, and the work in proportion. If a few do not do,
    `connect` runs with `max_steps` and `max_memory`, and a connection raises `Refuted`. With
    neither answer, raise `Undecided`.
    """
    most = _budget(source, max_cells)
    limits.ITINERARY(max_steps)
    if not source.map._same(target.map):
        raise InputError("the two cycles belong to different maps")
    if not source.is_saddle:
        raise InputError(
            f"a connection can be ruled out only from a saddle, and the cycle {source.word} is "
            + ("repelling" if source.unstable_index else "attracting")
        )
    seed = automatic_seed(source, False)
    seen, shrink = survey(source, seed), shrink_factor(seed)
    point = seen.view.points(target._orbit()[:1])[0]
    search = Search(seen.view, source, rim(seen, seed, shrink), lambda cell: cell.holds(point))

    def attempt(cells: int) -> RuledOut | None:
        for cover in search.covers(cells):
            with suppress(checker.Rejected), waiting("checking the region"):
                return RuledOut(seed, target, shrink, _cells(seen.view, cover))
        return None

    if proof := attempt(min(most, FEW_CELLS)):
        return proof
    advice = _refute(seed, target, max_steps, max_memory)
    if most > FEW_CELLS and (proof := attempt(most)):
        return proof
    raise Undecided(
        f"could not rule out a connection from {source.word} to {target.word} within the budget "
        f"of {most} cells, and {advice}"
    )


def contents(claim: Json, witness: Json) -> list[Any]:
    f = read_map(claim)
    if claim["kind"] == "trap":
        return [f, Region(f.cycle(claim["word"]), read_cells(witness))]
    return [f, Region(f.cycle(claim["from"]), read_cells(witness)), f.cycle(claim["to"])]
