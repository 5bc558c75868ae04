"""Every periodic orbit up to a given period, with a proof that there is no other.

Short itineraries that no point has are found by cutting the whole space. Only words that avoid
them are solved, so the cost follows the itineraries that exist.
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Sequence
from typing import overload

from exactman._budget import keeping
from exactman._progress import progress
from exactman.certify.decoding import read_rationals
from exactman.certify.encoding import Json
from exactman.certify.files import certified
from exactman.certify.result import Result, WriteEach
from exactman.claims.cycles.certificate import Exclusions, census_drafts
from exactman.claims.cycles.degenerate import Degenerate as Degenerate
from exactman.claims.cycles.degenerate import degenerate_sets
from exactman.claims.cycles.language import Language
from exactman.claims.cycles.trees import trees
from exactman.claims.cycles.unit_tree import SearchTree
from exactman.claims.cycles.word_solver import WordSolver
from exactman.claims.cycles.wording import cycles_html, cycles_json, cycles_text
from exactman.dynamics.cycle import Cycle
from exactman.dynamics.maps import Map
from exactman.dynamics.words import Steps, chunks, primitive, spell

_BATCH_ENTRIES = 20_000  # of the matrices that are solved together
_LEAST_BATCH = 16  # words
_MANY_DIMENSIONS = 48  # from here, the checker would be slow to solve a word exactly


class Cycles(Sequence[Cycle], Result):
    """All hyperbolic cycles up to `max_period`. Any other periodic orbit is in `degenerate`."""

    def __init__(
        self,
        f: Map,
        max_period: int,
        cycles: Sequence[Cycle],
        degenerate: Iterable[Degenerate],
        exclusions: Exclusions,
    ) -> None:
        self.map, self.max_period = f, max_period
        self.degenerate = sorted(degenerate, key=lambda entry: (entry.period, entry.word))
        self._cycles, self._exclusions = list(cycles), exclusions

    def __len__(self) -> int:
        return len(self._cycles)

    @overload
    def __getitem__(self, index: int) -> Cycle: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Cycle]: ...
    def __getitem__(self, index: int | slice) -> Cycle | Sequence[Cycle]:
        return self._cycles[index]

    def _repr_html_(self) -> str:
        return cycles_html(self)

    def _summary(self) -> str:
        smooth = sum(entry.unstable_index is not None for entry in self.degenerate)
        return (
            f"{len(self) + smooth} hyperbolic cycles and "
            f"{len(self.degenerate) - smooth} degenerate ones "
            f"up to period {self.max_period}"
        )

    def _drafts(self) -> Iterator[Json]:
        return census_drafts(self.map, self.max_period, self, self.degenerate, self._exclusions)

    def _text(self, digits: int) -> str:
        return cycles_text(self, digits)

    def _json(self, digits: int) -> Json:
        return json.loads(self._json_text(digits, {}, map))

    def _json_text(self, digits: int, more: Json, write_each: WriteEach) -> str:
        return cycles_json(self, digits, more, write_each)

    def _figures(self) -> dict[str, str]:
        listed: list[Cycle | Degenerate] = [*self, *self.degenerate]
        stable = sorted({entry.period for entry in listed if entry.unstable_index == 0})
        return {
            "stable_periods": " ".join(map(str, stable)),
            "cycles": str(len(self)),
            "degenerate": str(len(self.degenerate)),
        }


class _Census:
    """A census in progress, which is complete up to the period `finished`."""

    def __init__(self, f: Map, max_period: int) -> None:
        self.map, self.max_period, self.finished = f, max_period, 0
        self.cycles: list[Cycle] = []
        self.degenerate: list[Degenerate] = []
        self.tried: list[Steps] = []  # only on a map of so many dimensions that they are few
        self.forbidden: list[str] = []
        self.forest: list[SearchTree] = []

    def _words_by_period(self) -> Iterable[list[str]]:
        f = self.map
        self.forest = trees(f._rules, self.max_period) or []
        if self.forest:
            return [_first_rotations(tree.words, f.switches) for tree in self.forest]
        language = Language(f._stepper, self.max_period)
        self.forbidden = language.forbidden
        return language.lyndon_words()

    def run(self) -> None:
        f, levels = self.map, self._words_by_period()
        solver = WordSolver(f)
        size = max(_LEAST_BATCH, _BATCH_ENTRIES // (f.dimension + 1) ** 2)
        with progress("cycles", unit=" words") as advance:
            for period, words in enumerate(levels, 1):
                for start in range(0, len(words), size):
                    batch = words[start : start + size]
                    regular, irregular = solver.solve(batch)
                    self.cycles += regular
                    for steps in irregular:
                        self.degenerate += degenerate_sets(f, steps, self.max_period)
                    advance(len(batch), f"period {period}")
                if f.dimension >= _MANY_DIMENSIONS:
                    self.tried += [chunks(word, f.switches) for word in words]
                self.finished = period

    def result(self, period: int) -> Cycles:
        """Return the census up to a finished period."""
        cycles = [cycle for cycle in self.cycles if cycle.period <= period]
        degenerate = [entry for entry in self.degenerate if entry.period <= period]
        absent = [steps for steps in self.tried if len(steps) <= period]
        if absent:
            listed = {entry.word for entry in cycles} | {entry.word for entry in degenerate}
            absent = [steps for steps in absent if spell(steps) not in listed]
        forest = self.forest[:period]
        exclusions = Exclusions(self.forbidden, [tree.witness for tree in forest], absent)
        found = Cycles(self.map, period, cycles, degenerate, exclusions)
        if not all(tree.proved for tree in forest):
            certified(found)
        return found

    def so_far(self) -> Cycles | None:
        return self.result(self.finished) if self.finished else None


def census(f: Map, max_period: int) -> Cycles:
    """Return every cycle of prime period up to `max_period`, once each, by period and word."""
    state = _Census(f, max_period)
    with keeping(state.so_far):
        state.run()
    return state.result(max_period)


def listed_cycles(f: Map, claim: Json) -> Cycles:
    """Return the cycles of an accepted claim, to be drawn. No other word is solved again."""
    cycles = []
    for entry in claim["cycles"]:
        if f._field is None and "point" in entry:
            point, polynomial = read_rationals([entry["point"], entry["characteristic"]])
            steps = chunks(entry["word"].replace(",", ""), f.switches)
            cycles.append(Cycle(f, steps, [*point, 1], polynomial, entry["index"]))
        else:
            cycles.append(f.cycle(entry["word"]))
    words = (chunks(entry["word"].replace(",", ""), f.switches) for entry in claim["degenerate"])
    degenerate = [
        entry
        for root in dict.fromkeys(map(primitive, words))
        for entry in degenerate_sets(f, root, claim["max_period"])
    ]
    return Cycles(f, claim["max_period"], cycles, degenerate, Exclusions([], [], []))


def _first_rotations(words: Iterable[str], switches: int) -> list[str]:
    """Return in order the words that come strictly before all their rotations by whole steps."""
    return sorted(
        w for w in words if all(w < w[k:] + w[:k] for k in range(switches, len(w), switches))
    )
