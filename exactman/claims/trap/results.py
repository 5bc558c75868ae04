"""What `trap` and `rule_out` return."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

from exactman._text import plural
from exactman.certify.checked import Checked
from exactman.certify.encoding import Json, certificate, decimals
from exactman.certify.range_proof import RangeProof
from exactman.checker.dynamics.region_hashes import region_hash
from exactman.checker.wording.theorems import verified_facts
from exactman.dynamics.cycle import Cycle
from exactman.dynamics.maps import Map
from exactman.search.regions.region import Region, RegionCell, bounding_box

Sides = tuple[tuple[Fraction, Fraction], ...]
Polytope = tuple[tuple[Fraction, ...], ...]


class Component(NamedTuple):
    """One of the disjoint parts of a trap, which the map sends each into the next."""

    bounds: Sides
    polytopes: tuple[Polytope, ...]


def trap_claim(word: str, regions: list[Region], parts: int) -> Json:
    """Return what the region of one map, or of each leaf of a range, proves."""
    whole = bounding_box(cell for region in regions for cell in region.cells)
    claim: Json = {"word": word, "bounds": decimals(whole)}
    if parts == 1:
        return claim
    members: list[list[RegionCell]] = [[] for _ in range(parts)]
    for region in regions:
        for found, indices in zip(members, region.components(parts), strict=True):
            found += [region.cells[i] for i in indices]
    return claim | {"components": [decimals(bounding_box(cells)) for cells in members]}


def _sides(box: list[list[str]]) -> Sides:
    return tuple((Fraction(lower), Fraction(upper)) for lower, upper in box)


def _polytope(cell: RegionCell) -> Polytope:
    return tuple(tuple(Fraction(x, w) for x in point) for *point, w in cell.points)


class _Bounded(Checked):
    """What a trap is at one value and over a range alike."""

    @property
    def word(self) -> str:
        return self._certificate["claim"]["word"]

    @property
    def bounds(self) -> Sides:
        """A box about the region: a pair of Fractions per coordinate."""
        return _sides(self._certificate["claim"]["bounds"])

    @property
    def attracting(self) -> bool:
        """Whether the region is mapped into its own interior, and into the domain."""
        return bool(verified_facts(self.theorem).attracting)

    @property
    def perturbation(self) -> Fraction | None:
        """The size of the perturbations and the noise that the region is proved to withstand."""
        size = self._certificate["claim"].get("perturbation")
        return None if size is None else Fraction(size)

    @property
    def _boxes(self) -> list[Sides]:
        claim = self._certificate["claim"]
        return [_sides(box) for box in claim.get("components", [claim["bounds"]])]

    def _region_json(self) -> Json:
        def strings(box: Sides) -> list[list[str]]:
            return [[str(lower), str(upper)] for lower, upper in box]

        return {
            "word": self.word,
            "bounds": strings(self.bounds),
            "attracting": self.attracting,
            "perturbation": self._certificate["claim"].get("perturbation"),
            "components": [{"bounds": strings(box)} for box in self._boxes],
        }

    def _region_figures(self) -> dict[str, str]:
        size = math.prod(upper - lower for lower, upper in self.bounds)
        figures = {"components": str(len(self._boxes)), "box_volume": f"{float(size):.6g}"}
        if self.perturbation:
            figures["perturbation"] = self._certificate["claim"]["perturbation"]
        return figures


class Trap(_Bounded):
    """A compact set that the map sends into itself, and that holds a cycle's unstable manifold.

    It is the union of `polytopes`, of which there are `cells`. `cycle` is None if the periodic
    orbit of `word` touches a switch or is not hyperbolic.
    """

    def __init__(self, f: Map, word: str, cycle: Cycle | None, region: Region, parts: int) -> None:
        witness = {"precision": region.precision, "start": 0, "cells": region.as_json()}
        claim = trap_claim(word, [region], parts)
        claim["region"] = region_hash(claim, witness)
        super().__init__(f, certificate("trap", f, claim, witness))
        self.cycle, self.cells, self._region = cycle, len(region), region

    @property
    def frame(self) -> tuple[Polytope, Fraction] | None:
        """None, or rows that give new coordinates (u, v) from (x, 1), and a radius.

        With a frame, the region is where u is in one of the `polytopes` and |v| <= radius.
        """
        frame = self._certificate["witness"].get("frame")
        if frame is None:
            return None
        return tuple(tuple(map(Fraction, row)) for row in frame["rows"]), Fraction(frame["radius"])

    @property
    def polytopes(self) -> tuple[Polytope, ...]:
        """Each cell as the exact points whose convex hull it is: points u, with a `frame`."""
        return tuple(map(_polytope, self._region.cells))

    @property
    def components(self) -> tuple[Component, ...]:
        """The parts that the map permutes, in order, from the one with the cycle's first point."""
        polytopes, boxes = self.polytopes, self._boxes
        members = self._region.components(len(boxes))
        return tuple(
            Component(box, tuple(polytopes[i] for i in indices))
            for box, indices in zip(boxes, members, strict=True)
        )

    def _summary(self) -> str:
        parts = f" in {len(self._boxes)} components" if len(self._boxes) > 1 else ""
        cells = plural(self.cells, "cell")
        region = f"of {cells}{parts} about the unstable manifold of {self.word}"
        if verified_facts(self.theorem).in_domain:
            return f"Trap {region}"
        return f"Region {region}, where orbits stay unless they leave the domain"

    def _json(self, digits: int) -> Json:
        return self._region_json() | {"cells": self.cells, "theorem": self.theorem.text}

    def _figures(self) -> dict[str, str]:
        return self._region_figures() | {"cells": str(self.cells)}


class TrapWithSlack(Trap):
    """A trap that has a perturbation or a frame, from its finished certificate."""

    def __init__(self, f: Map, written: Json, cycle: Cycle | None) -> None:
        Checked.__init__(self, f, written)
        self._region = Region.read(written["witness"]["cells"])
        self.cycle, self.cells = cycle, len(self._region)


class TrapInRange(_Bounded, RangeProof):
    """For each value in a range, a trap within `bounds`."""

    def _json(self, digits: int) -> Json:
        cells = max(len(leaf["cells"]) for leaf in self._leaves)
        return self._region_json() | {"cells": cells} | super()._json(digits)

    def _figures(self) -> dict[str, str]:
        return self._region_figures() | super()._figures()


class RuledOut(Checked):
    """A proof that no orbit, of any length, leads from one cycle to another or back to itself."""

    def __init__(self, source: Cycle, target: Cycle, witness: Json) -> None:
        claim = {"from": source.word, "to": target.word}
        super().__init__(target.map, certificate("no-connection", target.map, claim, witness))
        self.source, self.target, self.cells = source, target, len(witness.get("cells", ()))

    def _summary(self) -> str:
        return f"No connection from {self.source.word} to {self.target.word}, of any length"

    def _json(self, digits: int) -> Json:
        return {"connections": [], "ruled_out": True, "theorem": self.theorem.text}

    def _figures(self) -> dict[str, str]:
        return {"cells": str(self.cells)}


class RuledOutInRange(RangeProof):
    """No connection of any length, for any value in the ranges."""

    def _json(self, digits: int) -> Json:
        return {"connections": [], "ruled_out": True, **super()._json(digits)}
