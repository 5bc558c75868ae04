"""Cycles and transversal connections for every parameter value in a box."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from flint import fmpq

from exactman import _limits as limits
from exactman._errors import ExactmanError, InputError, Refuted, Undecided
from exactman._limits import whole
from exactman.arithmetic.fields import sign
from exactman.arithmetic.symbolic import Box
from exactman.certify.decoding import read_map
from exactman.certify.encoding import Json
from exactman.claims.connection.intersections import Connection, along
from exactman.claims.cycles.census import Degenerate, cycles
from exactman.claims.ranges.box_witness import Leaf, Route, routes
from exactman.claims.ranges.named_cycles import WithCycles, entry, standing
from exactman.claims.ranges.proof import RangeProof as RangeProof
from exactman.claims.ranges.subdivision import Hopeless, decimal, frame_json
from exactman.dynamics.cycle import Cycle
from exactman.dynamics.maps import Map
from exactman.dynamics.seeds import automatic_seed
from exactman.dynamics.words import first_rotation, parse, spell

_TRIED_ITINERARIES = 8
_MAX_LETTERS = 16  # over a range, every word is excluded by itself


class CyclesInRange(RangeProof):
    """Cycles that persist over the ranges."""

    def _listed(self, key: str = "cycles") -> list[Json]:
        claim = self._certificate["claim"]
        letters = len(claim["map"].get("switches", "1"))
        return [
            {"word": c["word"], "period": len(c["word"].replace(",", "")) // letters}
            | ({"unstable_index": c["index"]} if "index" in c else {})
            for c in claim.get(key, ())
        ]

    def _json(self, digits: int) -> Json:
        listed = {key: self._listed(key) for key in ("cycles", "degenerate")}
        return listed | super()._json(digits)

    def _figures(self) -> dict[str, str]:
        stable = sorted({c["period"] for c in self._listed() if not c["unstable_index"]})
        counts = {"stable_periods": " ".join(map(str, stable)), "cycles": str(len(self._listed()))}
        return counts | super()._figures()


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


class _Cycles(WithCycles):
    kind, result, claims_indices = "cycles-in-range", CyclesInRange, True

    def __init__(
        self, f: Map, ranges: Mapping[str, Any], words: Sequence[str] | None, max_period: int | None
    ) -> None:
        super().__init__(f, ranges)
        self.max_period = max_period
        self.degenerate: list[Json] = []
        if max_period is not None:
            if self.rules.switches > _MAX_LETTERS:
                raise InputError(
                    f"a complete list over a range is limited to maps of {_MAX_LETTERS} switches; "
                    "name the cycles with --cycle"
                )
            whole(max_period, "--max-period, over a range,", 1, _MAX_LETTERS // self.rules.switches)
            self._take_census(max_period)
        else:
            self.find(words or ())
            if len({first_rotation(c._steps) for c in self.cycles}) < len(self.cycles):
                raise InputError("the same cycle is named twice")
        self.claim = {"cycles": [entry(cycle) for cycle in self.cycles], "max_period": max_period}
        if self.degenerate:
            self.claim["degenerate"] = self.degenerate
            self._require_persistent()

    def _take_census(self, max_period: int) -> None:
        """List the cycles at the value, of those tried, where the fewest are degenerate."""
        taken, errors = [], []
        for values in self.trials():
            try:
                taken.append((cycles(self.at(values), max_period), values))
            except Undecided as error:
                errors.append(error)
            if taken and not taken[-1][0].degenerate:
                break
        if not taken:
            raise errors[0]
        found, self.reference = min(taken[::-1], key=lambda pair: len(pair[0].degenerate))
        self.cycles, self.degenerate = list(found), [*map(self._degenerate, found.degenerate)]
        extremes = {letter * self.rules.switches for letter in "LR"}
        self.patterns = {p for cycle in found for p in cycle._steps} | extremes

    def _outside_the_method(self, reason: str) -> InputError:
        return InputError(
            f"there can be no complete list over this range: at each value tried {reason}; name "
            "the other cycles with --cycle, or use scan"
        )

    def _degenerate(self, found: Degenerate) -> Json:
        if found.dimension:
            raise self._outside_the_method(f"the cycles {found.word} form a family")
        if "on-switch" not in found.reasons:
            return {"word": found.word}
        place = [x._exact() for x in found.points[0]]
        if found.period > 1 or not all(isinstance(x, fmpq) for x in place):
            raise self._outside_the_method(f"{found.word} touches a switch or a wall")
        return {"word": found.word, "point": [str(x) for x in place]}

    def _require_persistent(self) -> None:
        """Refuse at once if the checker cannot follow the degenerate cycles on any box."""
        sides = zip(self.reference, self.box, strict=True)
        tiny = tuple((x, x + (upper - lower) / 2**30) for x, (lower, upper) in sides)
        with suppress(Hopeless), warnings.catch_warnings(action="ignore"):
            if self.accepted(tiny, Leaf(self.rules, tiny)):
                return
        words = ", ".join(x["word"] for x in self.degenerate)
        raise self._outside_the_method(
            f"{words} is degenerate in a way that enclosures cannot follow"
        )

    def _swaps_sides(self, values: Sequence[fmpq]) -> bool:
        """Whether a switch is the same plane as at the reference, with L and R exchanged."""
        here, there = (
            self.at(x)._rules.tests("L" * self.rules.switches) for x in (values, self.reference)
        )
        return any(
            sign(u @ v) < 0 and not (u @ u) * (v @ v) - (u @ v) ** 2
            for u, v in zip(here, there, strict=True)
        )

    def refuted(self, values: Sequence[fmpq], reason: str) -> bool:
        if self.max_period is None or not self._swaps_sides(values):
            return super().refuted(values, reason)
        # Other words do not show that the cycles are others.
        swap = f"a switch has L and R the other way round than at {self.place(self.reference)}"
        return self.obstructed(values, f"{swap}; split the range where it vanishes")

    def fails_at(self, values: list[fmpq]) -> bool:
        if super().fails_at(values):
            return True
        if self.max_period is None:
            return False
        g, expected = self.at(values), {x["word"] for x in self.degenerate}
        known = expected | {cycle.word for cycle in self.cycles}
        here = cycles(g, self.max_period)
        for cycle in here:
            if (
                cycle.word not in known
                and isinstance(standing(g, cycle._steps), int)
                and standing(self.at(self.reference), cycle._steps) == "absent"
            ):
                there = self.place(self.reference)
                return self.refuted(values, f"there is a cycle {cycle.word}, and none at {there}")
        present = {x.word for x in (*here, *here.degenerate)}
        changes = [f"there is no cycle {word}" for word in sorted(expected - present)] + [
            f"{x.word} is degenerate"
            for x in here.degenerate
            if x.word not in expected or x.dimension
        ]
        return any(self.obstructed(values, f"{x}; leave that value out") for x in changes)

    def witnesses(self, box: Box, leaf: Leaf) -> Iterator[Json]:
        if self.cycles_seem_to_persist(box, leaf):
            yield {"frames": [frame_json(leaf.frame(cycle._steps)) for cycle in self.cycles]}
            if self.max_period and self.fails_throughout(box):
                raise Hopeless


class _Connections(WithCycles):
    kind, result = "connections-in-range", ConnectionsInRange

    def __init__(
        self, f: Map, ranges: Mapping[str, Any], words: Sequence[str], both: bool, max_steps: int
    ) -> None:
        super().__init__(f, ranges)
        self.find(words)
        source, target = self.cycles
        self.max_steps, self.pairs = max_steps, [(source, target)]
        if both and first_rotation(source._steps) == first_rotation(target._steps):
            self.notes.append("--both is not used when the two cycles are the same")
        elif both:
            self.pairs.append((target, source))
        for a, b in self.pairs:
            self._require_dimensions(a, b)
        self.known: list[dict[Any, Route]] = [{} for _ in self.pairs]
        self.searched: set[tuple[int, tuple[fmpq, ...]]] = set()
        self.barren: set[tuple[int, tuple[fmpq, ...]]] = set()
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
                found = routes(g.cycle(source.word), g.cycle(target.word), self.max_steps)
            except (Refuted, Undecided):
                found = []
            self.barren |= set() if found else {key}
            self.known[k] |= {route.steps: route for route in found}
            self.patterns |= {pattern for route in found for pattern in route.steps}
        return key not in self.barren

    def _best(self, k: int, leaf: Leaf) -> list[Route]:
        source, target = (cycle._steps for cycle in self.pairs[k])
        scored = [
            (-round(clearance, 9) * 0.7 ** len(route.steps), route.steps)
            for route in list(self.known[k].values())[-90:]
            if (clearance := leaf.clearance(source, route, target)) > 0
        ]
        return [self.known[k][steps] for _, steps in sorted(scored)[:2]]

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
                raise Hopeless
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


def cycles_in_range(
    f: Map,
    ranges: Mapping[str, Any],
    *,
    words: Sequence[str] | None = None,
    max_period: int | None = None,
    max_boxes: int | None = None,
) -> RangeProof:
    """Prove that cycles exist, each with one index, for all values in `ranges`: name -> (lo, hi).

    Give their `words`, or `max_period` for all of them and a proof that there is no other. An error
    names the part that is left, and its `proof` is the theorem about a part, if any was proved.

    >>> import exactman
    >>> f = exactman.load_map({"family": "skew-tent"}, s_L="1/2", s_R=-2)
    >>> exactman.cycles_in_range(f, {"s_R": ("-2.5", "-2.25")}, words=["R"]).ranges
    {'s_R': (Fraction(-5, 2), Fraction(-9, 4))}
    """
    if (not words) == (max_period is None):
        raise InputError("give either the words of the cycles or the longest period")
    words = [words] if isinstance(words, str) else words
    return _Cycles(f, ranges, words, max_period).prove(max_boxes)


def connect_in_range(
    f: Map,
    source: str,
    target: str,
    ranges: Mapping[str, Any],
    *,
    both: bool = False,
    max_steps: int | None = None,
    max_boxes: int | None = None,
) -> RangeProof:
    """Prove a transversal connection for all values in `ranges`: name -> (lo, hi).

    The itinerary may differ between parts of the range. An error names the part that is left, and
    its `proof` is the theorem about a part, if any was proved.

    >>> import exactman
    >>> f = exactman.load_map({"family": "skew-tent"}, s_L="1/2", s_R=-2)
    >>> proof = exactman.connect_in_range(f, "R", "R", {"s_R": ("-3.7", "-3.5")})
    >>> "snap-back repeller" in proof.theorem.text
    True
    """
    steps = limits.ITINERARY_IN_RANGE(max_steps)
    return _Connections(f, ranges, [source, target], both, steps).prove(max_boxes)


def _central_connections(f: Map, claim: Json, witness: Json) -> Iterator[Cycle | Connection]:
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


def contents(claim: Json, witness: Json) -> list[Any]:
    f = read_map(claim)
    if claim["kind"] == "cycles-in-range":
        return [f, *(f.cycle(cycle["word"]) for cycle in claim["cycles"])]
    return [f, *_central_connections(f, claim, witness)]
