"""Lengthens the states of a word graph where its cones are weakest, until a real cycle is."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

import numpy as np
from flint import fmpq

from exactman._errors import OutOfMemory
from exactman._memory import MemoryBudget
from exactman._progress import progress
from exactman.arithmetic.balls import Floats
from exactman.certify.encoding import Json
from exactman.dynamics.word_graph import Edge, StateGraph
from exactman.dynamics.words import Steps, first_rotation, primitive, repeated, spell
from exactman.search.cones.bounds import (
    LEAST_RATE,
    Expansion,
    Jacobians,
    bound,
    claimed,
    cone_witness,
)
from exactman.search.cones.obstacles import Loop
from exactman.search.cones.widening import Directions, orders
from exactman.search.graphs import Layers, StrongPart, layers, layers_after, one_layer

_CLOSE = 0.998  # of the exponent of the weakest real cycle
_FAIR, _MANY_STATES = 0.95, 300  # the same, once a better bound is costly
_COSTLY_STATE = 150  # steps, after which signs need exact numbers
_FEW_STATES = 60  # with fewer, cycles may share a component only for want of memory
_PATIENCE = 4  # times as many states as when the bound last rose
_CYCLES_PER_ROUND = 8
_SHORT_CYCLES = 64
_LONGEST_STATE = 400
_NEGLIGIBLE_RATE = 0.002  # cycles that differ by less are refined together
_STATE_WORK = 3  # one round of cones at one state costs about as much as so many vertices
_LEAST_GAIN = 1e-6  # in the rate, that counts as a rise
_ROOM_TO_IMPROVE = 1.5  # times the states of the first positive bound, if that is over the budget
_NEARLY_WEAKEST = 1.1  # times the least rate: parts and cycles below that are refined together


class StateBudget(NamedTuple):
    """The `most` states, and how many are `enough` once the bound is positive.

    A positive bound is final if it does not rise from `few` states to several times as many.
    `work` counts the vertices of the states' sets, and each state in each round.
    """

    most: int
    enough: int
    few: int = _FEW_STATES
    work: float = math.inf


class Growth(NamedTuple):
    """A positive exponent, and the keys of the witness that show it."""

    exponent: fmpq
    states: list[Steps]
    witness: Json


class NoCones(NamedTuple):
    """Why there is no positive rate. `obstacles` has a cycle for each order, or is empty."""

    reason: str
    obstacles: dict[int, Loop]


class _Standing(NamedTuple):
    """How one component fares: its best bound, and the directions that had no cones."""

    component: StrongPart
    best: Expansion | None
    coneless: Directions | None
    loops: list[Loop]

    @property
    def rate(self) -> float:
        return self.best.rate if self.best else -math.inf

    @property
    def ceiling(self) -> float:
        """The rate that no longer states can pass, with cones of the same order."""
        return _ceiling(self.loops, self.best.cones.order) if self.best else math.inf


class _Best(NamedTuple):
    """The graph and the cones that have given the highest positive rate."""

    rate: float
    layers: Layers
    bounds: list[Expansion]
    states: list[Steps]
    has_transients: bool


class Refinement:
    """The search in one region. `loop` returns a word's cycle if it seems to lie there.

    If a piece is `singular`, the first steps count too, so the transient states need cones as well.
    If the `singular_steps` are named, only the states after one of them do.
    """

    def __init__(
        self,
        graph: StateGraph,
        jacobians: Jacobians,
        loop: Callable[[Steps], Loop | None],
        singular: bool,
        singular_steps: Collection[str] = (),
    ) -> None:
        self._singular, self._singular_steps = singular, singular_steps
        self._not_flat: set[Steps] = set()
        self._best: _Best | None = None
        self._graph, self._jacobians, self._loop = graph, jacobians, loop
        self._orders = orders(len(jacobians.scales))
        self._tried: set[Steps] = set()
        self.loops: list[Loop] = []

    def _notice(self, words: Iterable[Steps]) -> None:
        for word in (first_rotation(primitive(word)) for word in words):
            if word not in self._tried:
                self._tried.add(word)
                self.loops += filter(None, [self._loop(word)])

    def _loops_in(self, component: StrongPart) -> list[Loop]:
        states, depth = set(component.states.tolist()), max(map(len, self._graph.states))
        return [
            loop
            for loop in self.loops
            if self._graph.state_after(repeated(loop.word[::-1], depth)[::-1]) in states
        ]

    def _standing(self, component: StrongPart) -> _Standing:
        loops, best, coneless = self._loops_in(component), None, None
        for order in self._orders:
            if _ceiling(loops, order) <= max(best.rate if best else 0, LEAST_RATE):
                continue
            field = self._jacobians.field(component, order)
            found = bound(component, field, self._jacobians.padding)
            if found is None:
                coneless = coneless or field
                self._notice(component.short_words(_SHORT_CYCLES))
            else:
                self._notice(word for _, word in found.weakest[:_CYCLES_PER_ROUND])
            loops = self._loops_in(component)
            if found and _ceiling(loops, order) > LEAST_RATE:
                best = found if best is None or found.rate > best.rate + 1e-9 else best
        return _Standing(component, best, coneless, loops)

    def _lengthen(self, word: Steps) -> None:
        """Make the states along a cycle of the graph remember a few more of its steps."""
        graph, size = self._graph, len(word)
        depth = max(map(len, graph.states))
        state = graph.states[graph.state_after(repeated(word[::-1], depth)[::-1])]
        longer = []
        for i in range(size):
            if len(state) < _LONGEST_STATE:
                ahead = repeated(word[i:] + word[:i], 2 + len(state) // (4 * size))
                longer.append(state + ahead)
            state = graph.states[graph.state_after((*state, word[i]))]
        for state in longer:
            graph.add(state)

    def _split(self, component: StrongPart, mismatches: Floats | None, count: int) -> None:
        """Give their own targets to the edges that forget a step, or to the worse half of them."""
        states = self._graph.states
        words = {
            e: (*states[source], step)
            for e, (source, step, _) in enumerate(component.edges)
            if source < count
        }
        chosen = [e for e, word in words.items() if word not in self._graph.index]
        if mismatches is not None:
            chosen.sort(key=lambda e: -round(float(mismatches[e]), 6))
            chosen = chosen[: len(chosen) // 2 + 1]
        for e in chosen:
            if len(words[e]) <= _LONGEST_STATE:
                self._graph.add(words[e])

    def _refine(self, standing: _Standing, count: int) -> None:
        """Add states to one part of the graph, which had `count` states when that was judged."""
        component, best, coneless, _ = standing
        if best:
            limit = best.rate + max(abs(best.rate) * (_NEARLY_WEAKEST - 1), _NEGLIGIBLE_RATE)
            for mean, word in best.weakest[:_CYCLES_PER_ROUND]:
                if mean <= limit:
                    self._lengthen(word)
        if standing.rate < LEAST_RATE and (coneless or not best):
            self._split(component, coneless.mismatches() if coneless else None, count)

    def _obstacles(self, loops: list[Loop]) -> dict[int, Loop]:
        """Return the shortest of the cycles against each order, if every order has one."""
        ordered = sorted(loops, key=lambda loop: (len(loop.word), loop.word))
        found = {
            order: next((x for x in ordered if x.rate(order) <= LEAST_RATE), None)
            for order in self._orders
        }
        return {k: loop for k, loop in found.items() if loop} if all(found.values()) else {}

    def run(self, budget: StateBudget, memory: MemoryBudget) -> Growth | NoCones:
        """Refine until the bound is nearly the best possible, or a budget ends."""
        failure = self._refine_all(budget, memory, transients=False)
        if self._best is None:
            return failure
        if growth := self.best():
            return growth
        self._graph.restart(self._best.states)
        self._best = None
        failure = self._refine_all(budget, memory, transients=True)
        return self.best() or failure

    def best(self) -> Growth | None:
        """Return the highest bound so far that counts every step."""
        if self._best is None:
            return None
        rate, split, bounds, states, has_transients = self._best
        if self._singular and any(split.ranks) and not has_transients:
            return None
        exponent = claimed(rate)
        witness = cone_witness(split, bounds, self._jacobians, exponent)
        return Growth(exponent, states, {"states": [*map(spell, states)], **witness})

    def _with_no_dead_end(self, edges: list[Edge]) -> list[Edge]:
        """Lend a step to each state that has none. More edges can only weaken the bound."""
        graph, lent = self._graph, []
        for i in set(range(len(graph.states))) - {edge.source for edge in edges}:
            word = graph.states[i]
            suffixes = (word[k:] for k in range(len(word) + 1) if word[k:] in graph.index)
            step = next(step for suffix in suffixes for step in graph.steps_after(suffix))
            lent.append(Edge(i, step, graph.state_after((*word, step))))
        return edges + lent

    def _with_transients(self, edges: list[Edge]) -> Layers:
        edges = self._with_no_dead_end(edges)
        if self._singular_steps:
            return layers_after(len(self._graph.states), edges, self._singular_steps)
        return one_layer(edges)

    def _flat_word(self, edges: list[Edge]) -> Steps | None:
        """Return a shortest word of an edge that seems to send an open set to a point."""
        words = {(*self._graph.states[i], step) for i, step, _ in edges} - self._not_flat
        for word in sorted(words, key=lambda word: (len(word), word)):
            if self._jacobians.flattens(word):
                return word
            self._not_flat.add(word)
        return None

    def _refine_all(self, budget: StateBudget, memory: MemoryBudget, transients: bool) -> NoCones:
        """Improve `_best` for as long as is worthwhile, and say what ended that."""
        graph, record, since, most = self._graph, -math.inf, 0, budget.most
        records: list[tuple[int, float]] = []
        with progress("cones", unit=" states") as advance, np.errstate(all="ignore"):
            while True:
                count, edges = len(graph.states), graph.edges()
                if transients and (flat := self._flat_word(edges)):
                    return NoCones(
                        f"in floating point, the steps {spell(flat)} seem to send an open set to "
                        "one point, and there the exponent is minus infinity",
                        {},
                    )
                split = self._with_transients(edges) if transients else layers(count, edges)
                standings = [self._standing(component) for component in split.components]
                if not standings:
                    return NoCones("every open set in it is sent into a switch", {})
                rate = min(standing.rate for standing in standings)
                if rate > record + _LEAST_GAIN:
                    record, since = rate, count
                    if rate >= LEAST_RATE:
                        if self._best is None:
                            most = min(most, max(budget.enough, int(count * _ROOM_TO_IMPROVE)))
                        bounds = [x.best for x in standings if x.best]
                        self._best = _Best(rate, split, bounds, [*graph.states], transients)
                obstacles = next(filter(None, (self._obstacles(x.loops) for x in standings)), {})
                if obstacles and (count >= _FEW_STATES or self._alone(obstacles)):
                    return NoCones("", obstacles)
                target = min(standing.ceiling for standing in standings)
                few = budget.few if self._best else _FEW_STATES
                records.append((count, record))
                reason = self._limit(count, record, max(since, few), most, memory)
                work = graph.vertices_found + _STATE_WORK * sum(x for x, _ in records)
                too_costly = work > budget.work or _too_slow(records, most)
                if too_costly and not reason:
                    reason = _out_of_states(record, count)
                if reason or (self._best and self._suffices(record / target, budget)):
                    return NoCones(reason, obstacles)
                weak = min(_CLOSE * target, max(rate, 0) * _NEARLY_WEAKEST) + LEAST_RATE
                for standing in standings:
                    if standing.rate < weak:
                        self._refine(standing, count)
                advance(len(graph.states) - count, f"exponent {rate:.4f}")
                if len(graph.states) == count:
                    return NoCones(f"{_progress(record)}, and longer words do not help", obstacles)

    def _suffices(self, share: float, budget: StateBudget) -> bool:
        """Whether to stop at this share of the best bound that the cycles seen allow."""
        states = self._graph.states
        if share >= _CLOSE or budget.enough >= budget.most:
            return share >= _CLOSE
        fair = share >= _FAIR and len(states) >= _MANY_STATES
        return fair or max(map(len, states)) > _COSTLY_STATE

    def _alone(self, obstacles: dict[int, Loop]) -> bool:
        """Whether one cycle is against every order, so that no longer states can help."""
        return any(
            all(loop.rate(order) <= LEAST_RATE for order in self._orders)
            for loop in obstacles.values()
        )

    def _limit(self, count: int, record: float, since: int, most: int, memory: MemoryBudget) -> str:
        """Say why the search must stop, if it must."""
        if count >= most:
            return _out_of_states(record, count)
        if memory.room() < 0:
            if record < LEAST_RATE:
                raise OutOfMemory(f"{_progress(record)} with {count} states; raise --max-memory")
            return "the memory ran out"
        if record > -math.inf and count > _PATIENCE * since:
            return f"{_progress(record)}, and up to {count} states did not raise it"
        return ""


def _ceiling(loops: list[Loop], order: int) -> float:
    return min((loop.rate(order) for loop in loops), default=math.inf)


def _too_slow(records: list[tuple[int, float]], most: int) -> bool:
    """Whether a negative bound, given with its number of states, rises too slowly to reach zero.

    Each `_PATIENCE`-fold of states is taken to gain at most twice what the last one did.
    """
    count, rate = records[-1]
    if count < _MANY_STATES or not -math.inf < rate < 0:
        return False
    earlier = max(
        x for states, x in records if states * _PATIENCE <= count or states == records[0][0]
    )
    return rate + 2 * (rate - earlier) * math.log(most / count, _PATIENCE) < 0


def _out_of_states(rate: float, count: int) -> str:
    return f"{_progress(rate)} with {count} states; raise --max-states or --effort"


def _progress(rate: float) -> str:
    if rate == -math.inf:
        return "no invariant cones were found"
    return f"the best bound on the exponent was {round(rate, 5) + 0:.3g}"
