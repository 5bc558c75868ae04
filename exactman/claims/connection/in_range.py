"""Transversal connections that persist over a box of parameters."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from flint import fmpq

from exactman._budget import scaled
from exactman._errors import ExactmanError, Refuted, Undecided
from exactman.arithmetic.symbolic import Box
from exactman.certify.encoding import Json
from exactman.certify.range_proof import RangeProof
from exactman.claims.connection.intersections import Connection, along, intersection
from exactman.claims.connection.separation import Surroundings
from exactman.dynamics.cycle import Cycle
from exactman.dynamics.growth import Grower
from exactman.dynamics.maps import Map
from exactman.dynamics.ranges import MapInRange
from exactman.dynamics.seeds import automatic_seed
from exactman.dynamics.words import Steps, parse, spell
from exactman.search.subdivision.halving import FailsThroughout, decimal, frame_json
from exactman.search.subdivision.leaf import Leaf, Route
from exactman.search.subdivision.named_cycles import WithCycles, entry, standing

_TRIED_ITINERARIES = 8
_FURTHER_STEPS = 6  # a longer orbit may keep clear of the switches where the shortest does not
_MAX_ROUTES = 30
_MAX_BYTES = 4 << 20  # of the pieces at one value
_TOUCHING = fmpq(1, 10**9)  # pieces this near the stable seed are tried exactly
_RECENT_ROUTES = 90  # that are scored on a box; older ones come from boxes far away
_DISCOUNT = 0.7  # of a route's clearance for each step, since long ones need small boxes
_ROUTES_OFFERED = 2  # to the checker, for one box


class ConnectionsInRange(RangeProof):
    """Transversal connections that persist over the ranges."""

    def _json(self, digits: int) -> Json:
        connections = [
            {
                "from": c["from"]["word"],
                "to": c["to"]["word"],
                "dimension": c["from"]["index"] - c["to"]["index"],
                "transversal": True,
            }
            for c in self._certificate["claim"]["connections"]
        ]
        return {"connections": connections, **super()._json(digits)}


def routes(
    source: Cycle, target: Cycle, max_steps: int, max_memory: int | str | None = None
) -> list[Route]:
    """Return several short transversal connections."""
    start, end = automatic_seed(source, False), automatic_seed(target, True)
    grower, around = Grower(source.map, [start._cell], max_memory=max_memory), Surroundings(end)
    front, found = grower.start(), list[Route]()
    while (
        front.step <= max_steps and len(found) < _MAX_ROUTES and front.nbytes < scaled(_MAX_BYTES)
    ):
        for key in sorted(around.near(grower, front, _TOUCHING).keys())[:_MAX_ROUTES]:
            connection = intersection(start, end, grower.itinerary(front.step, key))
            if connection and connection.transversal:
                max_steps = min(max_steps, front.step + _FURTHER_STEPS)
                middle = np.array(connection.points, dtype=float).mean(axis=0)
                found.append(Route(connection._steps, middle))
        front = grower.advance(front)
    return found


class PersistentConnections(WithCycles[ConnectionsInRange]):
    """The search for a transversal connection, or with `both` for one each way."""

    kind, result = "connections-in-range", ConnectionsInRange

    def __init__(
        self,
        family: MapInRange,
        words: Sequence[Steps],
        both: bool,
        max_steps: int,
        max_memory: int | str | None,
    ) -> None:
        super().__init__(family)
        self.find(words)
        self.max_memory = max_memory
        source, target = self.cycles
        self.max_steps, self.pairs = max_steps, [(source, target)]
        if both:
            self.pairs.append((target, source))
        for a, b in self.pairs:
            self._require_dimensions(a, b)
        self.known: list[dict[Any, Route]] = [{} for _ in self.pairs]
        self.searched: set[tuple[int, tuple[fmpq, ...]]] = set()
        self.without_routes: set[tuple[int, tuple[fmpq, ...]]] = set()
        self.claim = {"connections": [{"from": entry(a), "to": entry(b)} for a, b in self.pairs]}

    def _require_dimensions(self, source: Cycle, target: Cycle) -> None:
        leaving, arriving = (standing(source.map, cycle._steps) for cycle in (source, target))
        where = f"at {self.place(self.reference)}"
        if leaving == 0:
            raise Refuted(f"false {where}: {source.word} is attracting, so no orbit leaves it")
        if isinstance(leaving, int) and isinstance(arriving, int) and leaving < arriving:
            raise Refuted(
                f"no connection from {source.word} to {target.word} is transversal {where}, as the "
                "index rises; --solve finds a parameter at which there is one that is not"
            )

    def _search(self, k: int, values: list[fmpq]) -> bool:
        """Add the routes at one parameter value to those known, and say if there are any."""
        key, (source, target) = (k, tuple(values)), self.pairs[k]
        if key not in self.searched:
            self.searched.add(key)
            try:
                g = self.at(values)
                found = routes(
                    g.cycle(source.word), g.cycle(target.word), self.max_steps, self.max_memory
                )
            except (Refuted, Undecided):
                found = []
            if not found:
                self.without_routes.add(key)
            self.known[k] |= {route.steps: route for route in found}
            self.patterns |= {pattern for route in found for pattern in route.steps}
        return key not in self.without_routes

    def _best(self, k: int, leaf: Leaf) -> list[Route]:
        source, target = (cycle._steps for cycle in self.pairs[k])
        scored = [
            (-round(clearance, 9) * _DISCOUNT ** len(route.steps), route.steps)
            for route in list(self.known[k].values())[-_RECENT_ROUTES:]
            if (clearance := leaf.clearance(source, route, target)) > 0
        ]
        return [self.known[k][steps] for _, steps in sorted(scored)[:_ROUTES_OFFERED]]

    def witnesses(self, box: Box, leaf: Leaf) -> Iterator[Json]:
        if not self.cycles_seem_to_persist(box, leaf):
            return
        choices = []
        for k in range(len(self.pairs)):
            best = self._best(k, leaf)
            if not best and not any(self._search(k, values) for values in self.samples(box)):
                reason = (
                    f"no transversal connection was found within {self.max_steps} steps; raise "
                    "--max-steps, prove that there is none with --rule-out, or find where it "
                    "appears with --solve"
                )
                self.obstructed(self.samples(box)[0], reason)
                raise FailsThroughout
            choices.append(best or self._best(k, leaf))
        for chosen in zip(*choices, strict=False):
            yield {
                "connections": [
                    self._witness(leaf, *x) for x in zip(self.pairs, chosen, strict=True)
                ]
            }

    def _witness(self, leaf: Leaf, pair: tuple[Cycle, Cycle], route: Route) -> Json:
        source, target = (cycle._steps for cycle in pair)
        return {
            "from": frame_json(leaf.frame(source)),
            "to": frame_json(leaf.frame(target)),
            "itinerary": spell(route.steps),
            "fixed": [[i, decimal(x, 12)] for i, x in leaf.fixed(source, route, target).items()],
        }


def central_connections(f: Map, claim: Json, witness: Json) -> Iterator[Cycle | Connection]:
    """Yield the cycles, and each connection if one of the witness's itineraries gives it."""
    leaves = [node["connections"] for node in witness["tree"] if isinstance(node, dict)]
    middle = len(leaves) // 2
    for i, ends in enumerate(claim["connections"]):
        source, target = f.cycle(ends["from"]["word"]), f.cycle(ends["to"]["word"])
        yield from (source, target)
        routes = dict.fromkeys(leaf[i]["itinerary"] for leaf in leaves[middle:] + leaves[:middle])
        try:
            start, end = automatic_seed(source, False), automatic_seed(target, True)
            for route in list(routes)[:_TRIED_ITINERARIES]:
                if found := along(start, end, parse(route, f.switches)):
                    yield found
                    break
        except ExactmanError:
            continue
