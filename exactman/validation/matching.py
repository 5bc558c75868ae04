"""Grows a manifold as far as the data needs, finding a piece for each row and each element.

The seed is grown while steps explain rows. Each row that is left is then followed along its own
orbit, which names one piece, however late. If that does not reach past the budget, the whole budget
is spent. Agreement is proved; disagreement is proved of the pieces that were searched.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from exactman._budget import scaled
from exactman._errors import Undecided
from exactman._progress import progress
from exactman.arithmetic import linear
from exactman.arithmetic.doubles import GROW, TINY, Indices, Mask, rounding_radii
from exactman.dynamics.seeds import Seed
from exactman.formats.tables.reading import Table
from exactman.validation.distances import Errors, Tolerance, norms
from exactman.validation.elements import Elements
from exactman.validation.index import ShapeTree
from exactman.validation.layers import GrownStep, grown
from exactman.validation.tracing import Tracer, most_steps

_EXACT_PAIRS = 5000  # distances too near the tolerance for doubles, which are computed exactly
_SAMPLE = 2000  # rows, and elements, that are compared with every step before the rest are
_TRACED_ROWS = 10_000  # at a time
_TRACED_PIECES = 20_000  # single pieces that the rows' own orbits may name
_ROUNDING_SHARE = 1 / 20  # of the data's size: a file's rounding is never taken to be coarser
_SIZING_ROWS = 1000  # from which that size is estimated

# A step is productive if it explains this share of what was left. Stray rows are explained now and
# then by chance, which is no reason to go on.
_PRODUCTIVE_SHARE = 0.02
# Once half the rows are explained, growth pauses after so many periods with no productive step, if
# the pieces have also multiplied by so much since, and number so many.
_IDLE_PERIODS, _IDLE_MULTIPLE, _FEWEST_PIECES = 3, 4, 100
# While no step is productive, it ends after so many steps, or so many pieces in all.
_IDLE_STEPS, _IDLE_COST = 300, 150_000
_MAX_COST = 3_000_000  # in pieces, however productive the steps are
_RATE_PERIODS = 4  # over which the rate of growth is measured


class _Left(NamedTuple):
    """How many rows and elements are not yet placed; `far` rows are off by more than rounding."""

    total: int
    far: int
    elements: int


class Matching:
    """The state of the comparison after the steps in `layers`."""

    def __init__(self, table: Table, elements: Elements, tolerance: Tolerance) -> None:
        self.table, self.elements, self.tolerance = table, elements, tolerance
        x = table.values
        self.radii = norms(rounding_radii(x)) * GROW
        self.allowance = norms(table.resolution)
        # Looking as far as the file's rounding tells a short format from a wrong point.
        extent = np.median(norms(x[:: len(x) // _SIZING_ROWS + 1])) * _ROUNDING_SHARE
        self.reach = np.maximum(np.minimum(self.allowance, extent), tolerance.above) * GROW + TINY
        self.errors = Errors(self.reach.copy(), np.full(len(x), np.inf), tolerance)
        self.in_doubt = np.zeros(len(x), bool)
        self.holding_steps = np.full(len(elements), -1)
        """For each element, a step with a piece that holds all of it, or -1."""
        self.layers: list[GrownStep] = []
        self.traced: list[GrownStep] = []
        """Single pieces of later steps, to which rows led."""
        self.needed = self.deepest = 0
        """The last whole step, and the last traced one, that explained anything."""
        self.followed = 0
        """For how many steps the orbit of every row that is left was followed."""
        self._pieces = np.zeros(len(elements), np.intp)
        self._centres = elements.centres(np.arange(len(elements)))
        self._exact_pairs = 0

    @cached_property
    def element_tree(self) -> ShapeTree:
        """The elements, grouped as the pieces that hold them are."""
        keys = np.zeros((len(self.layers[-1].labels) + 1, len(self.elements)), np.uint64)
        keys[-1] = self.holding_steps + 1
        for layer in self.layers:
            held = self.holding_steps == layer.step
            keys[: len(layer.labels), held] = layer.labels[:, self._pieces[held]]
        return ShapeTree(self.elements, keys)

    def holder_of(self, element: int) -> tuple[int, int]:
        """Return the step and the piece that hold an element."""
        return int(self.holding_steps[element]), int(self._pieces[element])

    def ready(self) -> Mask:
        """Mark the elements that no piece holds yet, although all their vertices are explained."""
        good = np.logical_and.reduceat(self.errors.good[self.elements.rows], self.elements.starts)
        return good & (self.holding_steps < 0)

    def _near(self, layer: GrownStep, rows: Indices, pieces: Indices) -> Mask:
        """Decide which rows are within the tolerance of their pieces, and note their distances."""
        errors, tolerance = self.errors, self.tolerance
        lower, upper, _ = layer.decisive(
            self.table.values[rows], self.radii[rows], pieces, tolerance
        )
        near = upper <= tolerance.below
        for i in np.flatnonzero(~near & (lower <= tolerance.above)).tolist():
            self._exact_pairs += 1
            if self._exact_pairs > scaled(_EXACT_PAIRS):
                self.in_doubt[rows[i]] = True
            else:
                point = linear.array(self.table.exact(rows[i]))
                near[i] = layer.is_near(point, pieces[i], tolerance)
        upper[near] = np.minimum(upper[near], tolerance.above)
        np.minimum.at(errors.lower, rows, lower)
        np.minimum.at(errors.upper, rows, upper)
        errors.good[rows[near]] = True
        return near

    def _compare(self, layer: GrownStep, rows: Indices, which: Indices) -> None:
        """Look for these rows, and for these elements with all their vertices, in one step."""
        errors, elements, holding_steps = self.errors, self.elements, self.holding_steps
        rows = rows[~errors.good[rows]]
        reach = np.minimum(self.reach[rows], errors.upper[rows])
        for own, pieces in layer.tree.pairs(self.table.values[rows], self.radii[rows], reach):
            fresh = ~errors.good[rows[own]]
            self._near(layer, rows[own[fresh]], pieces[fresh])
        which = which[holding_steps[which] < 0]
        centres, radii = (x[which] for x in self._centres)
        for places, pieces in layer.tree.pairs(centres, radii, self.tolerance.above):
            own = which[places]
            # A piece is convex, so what holds the vertices holds all between them.
            for j in range(elements.counts[own].max()):
                keep = holding_steps[own] < 0
                ask = keep & (j < elements.counts[own])
                corners = elements.rows[elements.starts[own[ask]] + j]
                keep[ask] = self._near(layer, corners, pieces[ask])
                own, pieces = own[keep], pieces[keep]
            holding_steps[own], self._pieces[own] = layer.step, pieces

    def _left(self, rows: Indices, which: Indices) -> _Left:
        rows = rows[~self.errors.good[rows]]
        far = ~(self.errors.upper[rows] <= self.reach[rows])
        unplaced = int((self.holding_steps[which] < 0).sum())
        return _Left(len(rows) + unplaced, int(far.sum()), unplaced)

    def _pending(self) -> tuple[Indices, Indices]:
        return np.flatnonzero(~self.errors.good), np.flatnonzero(self.holding_steps < 0)

    @property
    def pieces(self) -> list[GrownStep]:
        return self.layers + self.traced

    def grow(self, seed: Seed, max_steps: int | None, max_memory: int | str | None) -> None:
        """Add steps until all is explained, `max_steps` is reached, or the budget is spent.

        Growth may stop sooner if the rows' own orbits show that the budget would not help.
        """
        self._source, self._rule = (
            grown(seed, self.table.values, max_memory),
            _StoppingRule(seed, max_steps),
        )
        self._add_steps()
        if max_steps is None and not self.errors.good.all():
            self._trace(seed)
            # A row that is off only by the file's rounding would be as far off any other piece.
            if self._left(*self._pending()).far and not self._rule.outrun_by(self.followed):
                self.spend_budget()
        self._conclude()

    def spend_budget(self) -> bool:
        """Grow on to the end of the budget, and return whether that added a step."""
        before, self._rule.spends_all = len(self.layers), True
        self._add_steps()
        self._conclude()
        return len(self.layers) > before

    def require_full_search(self) -> None:
        """Before data is called wrong. Less effort may save time, but cannot make that easier."""
        if self._rule.is_reduced():
            raise Undecided(
                f"some of the data is not explained after {self._rule.step} steps, and with "
                "--effort below 1 that does not make it wrong; raise --effort, or give --max-steps"
            )

    def _conclude(self) -> None:
        left = self._left(*self._pending())
        if left.total and self._rule.cut_short():
            raise Undecided(
                f"{left.total} rows, segments or faces are not explained after {self._rule.step} "
                "steps, but late steps explained others; raise --effort, or give --max-steps"
            )
        if left.far:
            self.require_full_search()
        self.errors.bad = ~self.errors.good & ~self.in_doubt
        self.errors.lower[~self.errors.bad] = 0

    def _trace(self, seed: Seed) -> None:
        """Look for each row that is left on the piece that its own orbit names."""
        errors, x, none = self.errors, self.table.values, np.empty(0, np.intp)
        seen = np.median(errors.lower[errors.good]) if errors.good.any() else 0
        noise = np.minimum(self.allowance, self.tolerance.above) + seen + self.radii
        scale = float(norms(np.ptp(x[errors.good], axis=0))) if errors.good.any() else 0
        scale = scale or float(np.median(norms(x)))
        tracer, count = Tracer(seed, self.layers[0], scale, self.tolerance.above), 0
        left = self._pending()[0]
        for rows in np.array_split(left, len(left) // _TRACED_ROWS + 1):
            for found in tracer.itineraries(x, noise, rows, errors.good, self.layers[-1].step):
                if (count := count + len(found)) > scaled(_TRACED_PIECES):
                    raise Undecided(
                        f"the rows lead to over {scaled(_TRACED_PIECES)} pieces past step "
                        f"{self.layers[-1].step}; raise --effort, or give --max-steps"
                    )
                layer, before = self.layers[0].single_pieces(found), errors.good[rows].sum()
                self._compare(layer, rows, none)
                # A piece that was compared bounds the errors, so it must be measured too.
                self.traced.append(layer)
                if errors.good[rows].sum() > before:
                    self.deepest = max(self.deepest, layer.step)
        for layer in self.traced if len(left) >= _TRACED_ROWS else ():
            self._compare(layer, left, none)
        self.followed = tracer.depth

    def _add_steps(self) -> None:
        """A sample is compared first, so that most of the data is compared with one step only."""
        layers, rule, everything = self._source, self._rule, self._pending()
        with progress("validate", unit=" steps") as advance:
            while (left := self._left(*everything)).total and not rule.ends(
                left.far, len(self.table)
            ):
                pending, first = self._pending(), len(self.layers)
                sample = [x[:: len(x) // _SAMPLE + 1] for x in pending]
                share = len(pending[0]) / max(len(sample[0]), 1)
                now = self._left(*sample)
                while now.total and not rule.ends(min(left.far, now.far * share), len(self.table)):
                    self.layers.append(layer := next(layers))
                    self._compare(layer, *sample)
                    before, now = now, self._left(*sample)
                    self.needed = layer.step if now != before else self.needed
                    rule.note(layer, before, now)
                    advance(1, f"{len(layer)} pieces")
                if sum(map(len, sample)) == sum(map(len, pending)):
                    continue
                turn = max(first, self.needed + 1)
                for layer in [*self.layers[first:turn][::-1], *self.layers[turn:]]:
                    before = self._left(*pending)
                    self._compare(layer, *pending)
                    if (now := self._left(*pending)) != before:
                        self.needed = max(self.needed, layer.step)
                        rule.note(layer, before, now)


class _StoppingRule:
    """Decides when growth ends. The work of a step is counted in pieces."""

    def __init__(self, seed: Seed, max_steps: int | None) -> None:
        self.period, self.max_steps, self.step = seed.cycle.period, max_steps, -1
        self._idle_steps, self._idle_cost = scaled(_IDLE_STEPS), scaled(_IDLE_COST)
        self._costs: list[int] = []
        self._last_productive, self.spends_all = 0, False

    def note(self, layer: GrownStep, before: _Left, after: _Left) -> None:
        if layer.step > self.step:
            self.step = layer.step
            self._costs.append(layer.cost)
        counts = (before.far, after.far), (before.elements, after.elements)
        if any(old - new > _PRODUCTIVE_SHARE * old for old, new in counts):
            self._last_productive = max(self._last_productive, layer.step)

    def _spent(self) -> bool:
        return sum(self._costs) > scaled(_MAX_COST) or self.step >= most_steps()

    def outrun_by(self, depth: int) -> bool:
        """Whether growth at its present rate would spend the budget by this step."""
        back = min(self.step, _RATE_PERIODS * self.period)
        rate = (self._costs[-1] / max(self._costs[-1 - back], 1)) ** (1 / max(back, 1))
        later = self._costs[-1] * rate ** np.arange(1, min(depth, self._idle_steps) - self.step + 1)
        return depth >= self._idle_steps or sum(self._costs) + later.sum() > self._idle_cost

    def cut_short(self) -> bool:
        """Whether the limit on all work came before enough steps had explained nothing."""
        return self.max_steps is None and self._spent() and not self._is_idle_for_long()

    def is_reduced(self) -> bool:
        """Whether the manifold has more pieces, which the default budget might have reached."""
        return self.max_steps is None and self._idle_cost < _IDLE_COST and self._costs[-1] > 0

    def _is_idle_for_long(self) -> bool:
        idle = self.step - self._last_productive
        return idle >= _IDLE_PERIODS * self.period and (
            sum(self._costs) > self._idle_cost or idle >= self._idle_steps or not self._costs[-1]
        )

    def ends(self, far: float, rows: int) -> bool:
        """Whether to stop, when `far` of the rows are off by more than the file's rounding."""
        if self.max_steps is not None:
            return self.step >= self.max_steps + self.period - 1
        if self._spent() or self._is_idle_for_long():
            return True
        if self.step - self._last_productive < _IDLE_PERIODS * self.period:
            return False
        enough = max(_FEWEST_PIECES, _IDLE_MULTIPLE * self._costs[self._last_productive])
        return not self.spends_all and self._costs[-1] >= enough and 2 * far <= rows
