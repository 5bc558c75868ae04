"""Traps and ruled-out connections on a box of parameters: one set of cells for each leaf."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import TypeVar

from flint import fmpq

from exactman._errors import ExactmanError
from exactman.arithmetic.symbolic import Box
from exactman.certify.encoding import Json
from exactman.certify.range_proof import RangeProof
from exactman.claims.connection.claim import find_connection
from exactman.claims.trap.exclusion import Exclusion
from exactman.claims.trap.results import RuledOutInRange, TrapInRange, trap_claim
from exactman.dynamics.ranges import MapInRange
from exactman.dynamics.words import Steps
from exactman.search.regions.covers import HullBudget
from exactman.search.regions.on_box import budget_for_box, regions_on_box
from exactman.search.regions.periodic import periodic
from exactman.search.regions.region import Region
from exactman.search.regions.trapping import band_counts, trapping_regions
from exactman.search.subdivision.boxes import volume
from exactman.search.subdivision.enclosed_map import EnclosedMap
from exactman.search.subdivision.halving import FailsThroughout, frame_json
from exactman.search.subdivision.leaf import Leaf
from exactman.search.subdivision.named_cycles import WithCycles

_HALVINGS_FOR_COMPONENTS = 5  # made before a leaf may merge components that its centre has apart
_SEARCHES_FOR_A_CONNECTION = 4


_Proof = TypeVar("_Proof", bound=RangeProof)


class _Regions(WithCycles[_Proof]):
    """A leaf is searched only once single values in it have cells."""

    def __init__(self, family: MapInRange, words: Sequence[Steps], most: int) -> None:
        super().__init__(family)
        self.most = most
        self._spent: dict[tuple[fmpq, ...], int | None] = {}
        self.find(words)

    @abstractmethod
    def has_cells(self, values: list[fmpq], budget: HullBudget) -> bool:
        """Guess whether the claim can be proved at one value, and record it if not."""

    @abstractmethod
    def leaves(self, box: Box, leaf: Leaf, enclosed: EnclosedMap) -> Iterator[Json]:
        """Yield guesses for the whole box."""

    def _spent_at(self, values: list[fmpq]) -> int | None:
        if (key := tuple(values)) not in self._spent:
            budget = HullBudget.for_cells(self.most)
            try:
                found = self.has_cells(values, budget)
            except ExactmanError as error:
                found = not self.obstructed(values, str(error))
            self._spent[key] = budget.spent if found else None
        return self._spent[key]

    def witnesses(self, box: Box, leaf: Leaf) -> Iterator[Json]:
        if not self.cycles_seem_to_persist(box, leaf):
            return
        centre, *ends = self.samples(box)
        if self._spent_at(centre) is None:
            if all(self._spent_at(values) is None for values in ends):
                raise FailsThroughout
        elif all(self._spent.get(tuple(values), 0) is not None for values in ends):
            enclosed = EnclosedMap(self.certificate(box, []))
            for witness in self.leaves(box, leaf, enclosed):
                self.patterns |= {x for cell in witness.get("cells", ()) for x in cell["next"]}
                yield witness


class Traps(_Regions[TrapInRange]):
    kind, result, has_region = "trap-in-range", TrapInRange, True

    def __init__(self, family: MapInRange, word: Steps, most: int) -> None:
        super().__init__(family, [word], most)
        self.word, self.steps = self.cycles[0].word, self.cycles[0]._steps
        self._parts: dict[str, int] = {}  # for each list of cells that was offered

    def _keeps_index(self) -> list[bool]:
        return [False]

    def claim_of(self, leaves: list[Json]) -> Json:
        regions = [Region.read(leaf["cells"]) for leaf in leaves]
        parts = math.gcd(*(self._parts[str(region.cells)] for region in regions))
        return trap_claim(self.word, regions, parts)

    def has_cells(self, values: list[fmpq], budget: HullBudget) -> bool:
        seen = periodic(self.at(values), self.word).survey()
        if seen.escapes:
            reason = "the unstable manifold appears to escape, and then there is no trap"
            return not self.obstructed(values, reason)
        for parts in band_counts(seen, len(self.steps)):
            budget.spent = 0
            for region in trapping_regions(seen, self.most, parts=parts, budget=budget):
                self.patterns |= region.steps
                return True
        return not self.obstructed(
            values, f"{self.most} cells trap nothing; raise --max-cells or --effort"
        )

    def leaves(self, box: Box, leaf: Leaf, enclosed: EnclosedMap) -> Iterator[Json]:
        seen = periodic(self.at(self.samples(box)[0]), self.word).survey()
        counts = band_counts(seen, len(self.steps))
        small = volume(box) * 2**_HALVINGS_FOR_COMPONENTS <= volume(self.box)
        for parts in counts if small else counts[:1]:
            for region in regions_on_box(seen, enclosed, self.most, self.steps, parts):
                self._parts[str(region.cells)] = parts
                yield {"start": 0, "cells": region.as_json()}


class NoConnections(_Regions[RuledOutInRange]):
    kind, result = "no-connection-in-range", RuledOutInRange

    def __init__(
        self,
        family: MapInRange,
        words: Sequence[Steps],
        most: int,
        max_steps: int | None,
        max_memory: int | str | None,
    ) -> None:
        super().__init__(family, words, most)
        source, target = self.cycles
        self.claim = {"from": source.word, "index": source.unstable_index, "to": target.word}
        self._limits, self._searches = (max_steps, max_memory), _SEARCHES_FOR_A_CONNECTION

    def _keeps_index(self) -> list[bool]:
        return [True, False]

    def _exclusion(self, values: list[fmpq]) -> Exclusion:
        return Exclusion(*(self.at(values).cycle(cycle.word) for cycle in self.cycles))

    def has_cells(self, values: list[fmpq], budget: HullBudget) -> bool:
        search = self._exclusion(values)
        for witness in search.witnesses(self.most, budget):
            self.patterns |= {x for cell in witness.get("cells", ()) for x in cell["next"]}
            return True
        if self._searches and not self.counterexample:
            self._searches -= 1
            found = find_connection(search.seed, search.target, *self._limits)
            if not isinstance(found, str):
                self.refuted(values, f"there is a {found._summary()}")
        reason = (
            f"{self.most} cells do not rule it out; raise --max-cells or --effort, "
            "or --max-steps to refute"
        )
        return not self.obstructed(values, reason)

    def leaves(self, box: Box, leaf: Leaf, enclosed: EnclosedMap) -> Iterator[Json]:
        frame, centre = frame_json(leaf.frame(self.cycles[0]._steps)), self.samples(box)[0]
        budget = budget_for_box(self._spent_at(centre) or 0)
        return self._exclusion(centre).leaves(enclosed, frame, self.most, budget)
