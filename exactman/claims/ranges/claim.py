"""Cycles and transversal connections for every parameter value in a box."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from flint import fmpq

from exactman import _limits as limits
from exactman._errors import ExactmanError, InputError, Refuted, Undecided
from exactman._limits import whole
from exactman.arithmetic.symbolic import Box
from exactman.certify.checked import Checked
from exactman.certify.decoding import read_map
from exactman.certify.encoding import Json
from exactman.claims.connection.intersections import Connection, along
from exactman.claims.cycles.census import cycles
from exactman.claims.ranges.box_witness import Leaf, Route, routes
from exactman.claims.ranges.subdivision import Hopeless, Subdivision, decimal, frame_json
from exactman.dynamics.cycle import Cycle
from exactman.dynamics.maps import Map
from exactman.dynamics.seeds import automatic_seed
from exactman.dynamics.words import first_rotation, parse, parse_cycle, spell

_TRIED_ITINERARIES = 8
_MAX_LETTERS = 16  # over a range, every word is excluded by itself


class RangeProof(Checked):
    """A theorem that holds at every point of a box of parameters, covered by `boxes` parts."""

    @property
    def boxes(self) -> int:
        return sum(isinstance(node, dict) for node in self._certificate["witness"]["tree"])

    def _json(self, digits: int) -> Json:
        claim = self._certificate["claim"]
        data = {"ranges": claim["parameters"], "boxes": self.boxes, "theorem": self.theorem.text}
        if "cycles" in claim:
            listed = [
                {
                    "word": c["word"],
                    "period": _period(c["word"], claim),
                    "unstable_index": c["index"],
                }
                for c in claim["cycles"]
            ]
            return {"cycles": listed, "degenerate": [], **data}
        connections = [
            {
                "from": c["from"]["word"],
                "to": c["to"]["word"],
                "dimension": c["from"]["index"] - c["to"]["index"],
                "transversal": True,
            }
            for c in claim["connections"]
        ]
        return {"connections": connections, **data}

    def __repr__(self) -> str:
        return self.theorem.text

    def _summary(self) -> str:
        return self.theorem.text.splitlines()[-1]


def _period(word: str, claim: Json) -> int:
    return len(word.replace(",", "")) // len(claim["map"].get("switches", "1"))


def _entry(cycle: Cycle) -> Json:
    return {"word": cycle.word, "index": cycle.unstable_index}


class _WithCycles(Subdivision):
    """A claim that names some cycles, taken from the first sample at which they all exist."""

    cycles: list[Cycle]

    def find(self, words: Sequence[str]) -> None:
        for word in words:
            parse_cycle(word, self.rules.switches)
        errors: list[Exception] = []
        for values in self.samples(self.box):
            try:
                self.cycles = [self.at(values).cycle(word) for word in words]
            except Refuted as error:
                self.counterexample = self.counterexample or f"at {self.place(values)}: {error}"
            except ExactmanError as error:
                errors.append(error)
            else:
                self.patterns = {pattern for cycle in self.cycles for pattern in cycle._steps}
                return
        raise self._failure([self.box], True) if self.counterexample else errors[0]

    def difference(self, g: Map) -> str | None:
        """Say, exactly, how the claim fails for one map."""
        try:
            for cycle in self.cycles:
                if (index := g.cycle(cycle.word).unstable_index) != cycle.unstable_index:
                    return f"{cycle.word} has index {index}, and {cycle.unstable_index} elsewhere"
        except Refuted as error:
            return str(error)
        return None

    def refute(self, box: Box) -> bool:
        """Look for a counterexample, and return whether every sample is one."""
        found = []
        for values in self.samples(box):
            try:
                found.append(self.difference(self.at(values)))
            except ExactmanError:
                return False
            if found[-1]:
                self.counterexample = self.counterexample or f"at {self.place(values)}: {found[-1]}"
            elif self.counterexample:
                return False
        return all(found)

    def cycles_seem_to_persist(self, box: Box, leaf: Leaf) -> bool:
        seen = [leaf.has_cycle(cycle._steps, cycle.unstable_index) for cycle in self.cycles]
        if all(map(all, seen)):
            return True
        if self.refute(box) and not all(map(any, seen)):
            raise Hopeless
        return False


class _Cycles(_WithCycles):
    kind = "cycles-in-range"

    def __init__(
        self, f: Map, ranges: Mapping[str, Any], words: Sequence[str] | None, max_period: int | None
    ) -> None:
        super().__init__(f, ranges)
        self.max_period = max_period
        if max_period is not None:
            whole(max_period, "--max-period, over a range,", 1, _MAX_LETTERS // self.rules.switches)
            centre = self.samples(self.box)[0]
            found = cycles(self.at(centre), max_period)
            if found.degenerate:
                self.counterexample = (
                    f"at {self.place(centre)}: {found.degenerate[0].word} is degenerate"
                )
            self.cycles = list(found)
            self.patterns = {p for c in found for p in c._steps} | {s * f.switches for s in "LR"}
        else:
            self.find(words or ())
            if len({first_rotation(c._steps) for c in self.cycles}) < len(self.cycles):
                raise InputError("the same cycle is named twice")
        self.claim = {"cycles": [_entry(cycle) for cycle in self.cycles], "max_period": max_period}

    def difference(self, g: Map) -> str | None:
        found = super().difference(g)
        if found or self.max_period is None:
            return found
        here, known = cycles(g, self.max_period), {cycle.word for cycle in self.cycles}
        words = [*(cycle.word for cycle in here), *(entry.word for entry in here.degenerate)]
        new = next((word for word in words if word not in known), None)
        return new and f"there is a cycle {new}, which the centre of the range lacks"

    def witnesses(self, box: Box, leaf: Leaf) -> Iterator[Json]:
        if self.cycles_seem_to_persist(box, leaf):
            yield {"frames": [frame_json(leaf.frame(cycle._steps)) for cycle in self.cycles]}
            if self.max_period and self.refute(box):
                raise Hopeless


class _Connections(_WithCycles):
    kind = "connections-in-range"
    advice = ", or raise --max-steps"

    def __init__(
        self, f: Map, ranges: Mapping[str, Any], words: Sequence[str], both: bool, max_steps: int
    ) -> None:
        super().__init__(f, ranges)
        self.find(words)
        source, target = self.cycles
        self.max_steps, self.pairs = max_steps, [(source, target)]
        self.pairs += [(target, source)] if both and source.word != target.word else []
        for a, b in self.pairs:
            a._splitting, b._splitting  # noqa: B018  (each refuses a cycle that is no saddle)
            if a.unstable_index < b.unstable_index:
                raise Refuted(
                    f"no connection from {a.word} to {b.word} is transversal, as the index rises; "
                    "--solve finds a parameter at which there is one that is not"
                )
        self.known: list[dict[Any, Route]] = [{} for _ in self.pairs]
        self.searched: set[tuple[int, tuple[fmpq, ...]]] = set()
        self.barren: set[tuple[int, tuple[fmpq, ...]]] = set()
        self.claim = {"connections": [{"from": _entry(a), "to": _entry(b)} for a, b in self.pairs]}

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
    names the part of the range that is left.
    """
    if (not words) == (max_period is None):
        raise InputError("give either the words of the cycles or the longest period")
    words = [words] if isinstance(words, str) else words
    return RangeProof(f, _Cycles(f, ranges, words, max_period).cover(max_boxes))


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

    The itinerary may differ between parts of the range. An error names the part that is left.
    """
    steps = limits.ITINERARY_IN_RANGE(max_steps)
    return RangeProof(f, _Connections(f, ranges, [source, target], both, steps).cover(max_boxes))


def _central_connections(f: Map, claim: Json, witness: Json) -> Iterator[Cycle | Connection]:
    """Yield the cycles, and each connection if one of the witness's itineraries gives it."""
    leaves = [node["connections"] for node in witness["tree"] if isinstance(node, dict)]
    middle = len(leaves) // 2
    for i, entry in enumerate(claim["connections"]):
        source, target = f.cycle(entry["from"]["word"]), f.cycle(entry["to"]["word"])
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
        return [f, *(f.cycle(entry["word"]) for entry in claim["cycles"])]
    return [f, *_central_connections(f, claim, witness)]
