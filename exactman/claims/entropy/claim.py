"""Topological entropy between two bounds: searched from both sides, then checked."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from flint import fmpq

from exactman import _limits as limits
from exactman import checker
from exactman._budget import keeping
from exactman._errors import Fault, InputError, Undecided
from exactman._memory import MemoryBudget
from exactman._progress import progress, waiting
from exactman.arithmetic import linear
from exactman.arithmetic.balls import Floats, decimal_exponent, decimal_text, to_fraction
from exactman.arithmetic.inputs import Number, rational
from exactman.certify.checked import Checked
from exactman.certify.contents import DrawnRegion, Patches
from exactman.certify.decoding import read_cells, read_map, read_rationals
from exactman.certify.encoding import Json, certificate
from exactman.checker.core.logarithms import rounded_log
from exactman.claims.entropy.portfolio import LowerBound, Portfolio
from exactman.claims.entropy.region import OrbitRegion, surrounding_box
from exactman.claims.entropy.states import StateSearch, UpperBound
from exactman.claims.question import Job, Question, answer
from exactman.claims.trap.claim import trap
from exactman.dynamics.cycle import Cycle
from exactman.dynamics.maps import Map
from exactman.geometry.boxes import parse_box

MAX_DIMENSION = 8
_AIM = fmpq(1, 1000)  # where no width is given
_ROOM_TO_ROUND = 0.98  # of the width: the search aims lower, since the bounds are rounded outward
_PLACES = range(6, 11)  # decimals of the bounds
_FIRST_EFFORT = 60  # each later round has twice the budget of the one before
_DRAWN = 1500  # blocks


class Entropy(Checked):
    """Bounds on the topological entropy of the orbits that stay in a region.

    `lower` and `upper` are Fractions, in natural logarithms. `region` is "trap", "box" or
    "domain", and lies in the box `bounds`, which is None for a domain.
    """

    def __init__(
        self, region: OrbitRegion, below: LowerBound | None, above: UpperBound, places: int
    ) -> None:
        lower = rounded_log(below.growth, places, up=False) if below else "0"
        upper = rounded_log(above.growth, places, up=True)
        self.lower, self.upper = max(Fraction(lower), Fraction(0)), Fraction(upper)
        self._ends = {"lower": lower if self.lower else "0", "upper": upper if self.upper else "0"}
        witness = {"precision": 128, **region.witness, **above.witness}
        if below and self.lower:
            witness["blocks"] = below.witness
        f = region.map
        super().__init__(f, certificate("entropy", f, region.claim | self._ends, witness))
        self.region = "trap" if "word" in region.claim else "box" if region.claim else "domain"
        box = tuple((to_fraction(a), to_fraction(b)) for a, b in region.box)
        self.bounds: tuple[tuple[Fraction, Fraction], ...] | None = box if region.claim else None

    def _summary(self) -> str:
        return f"Entropy in [{', '.join(self._ends.values())}] on the {self.region}"

    def _figures(self) -> dict[str, str]:
        return dict(self._ends)

    def _json(self, digits: int) -> Json:
        witness = self._certificate["witness"]
        return {
            **self._ends,
            "region": self.region,
            "bounds": self.bounds and [[str(a), str(b)] for a, b in self.bounds],
            "blocks": len(witness["blocks"]["list"]) if self.lower else 0,
            "states": len(witness["states"]),
            "theorem": self.theorem.text,
        }


def _chosen_region(f: Map) -> tuple[OrbitRegion, tuple[str, ...]]:
    if region := OrbitRegion.of_domain(f):
        return region, ()
    box = surrounding_box(f)
    sides = ",".join(":".join(map(decimal_text, side)) for side in box)
    note = (
        f"no region was named, so this is for --within={sides}, a box round the cycles and bounded "
        "orbits that a search in floating point found; orbits that leave it do not count"
    )
    return OrbitRegion.of_box(f, box), (note,)


class _BothBounds:
    """The searches from below and from above, which are refined by turns."""

    def __init__(self, region: OrbitRegion, places: int) -> None:
        self._region, self._places = region, places
        self._below, self._above = Portfolio(region), StateSearch(region.word_graph(), region.box)

    def refine(self, aim: float, budget: int, memory: MemoryBudget) -> bool:
        """Go on until the bounds are `aim` apart, or a budget ends. Say if memory ran short."""
        below, above = self._below, self._above
        efforts, rise, fall = [budget], 0.0, 0.0
        while efforts[0] > 2 * _FIRST_EFFORT:
            efforts.insert(0, efforts[0] // 2)
        with progress("entropy", len(efforts), " rounds") as advance:
            for effort in efforts:
                room, lower, upper = memory.room(), below.entropy, above.entropy
                # The upper bound waits while the lower is closing the gap far faster.
                if rise <= max(4 * fall, (upper - lower) / 4):
                    above.grow(min(effort, 3 * above.effort + _FIRST_EFFORT), lower + aim)
                    fall = upper - above.entropy
                if above.entropy - lower > aim:
                    below.add_seeds(above.closed_words())
                    below.grow(effort, above.entropy - aim)
                    rise = below.entropy - lower
                advance(1, f"from {below.entropy:.5f} to {above.entropy:.5f}")
                if above.entropy - below.entropy <= aim:
                    break
                # The next round takes twice what this one did, and the checker as much again.
                if effort < budget and memory.room() < 4 * (room - memory.room()):
                    return True
            above.grow(budget, below.entropy + aim)
        return False

    def witnesses(self) -> tuple[LowerBound | None, UpperBound]:
        return self._below.bound(self._places), self._above.bound(self._places)

    @np.errstate(all="ignore")
    def so_far(self) -> Entropy:
        return _checked(self._region, *self.witnesses(), self._places)


def _checked(
    region: OrbitRegion, below: LowerBound | None, above: UpperBound, places: int
) -> Entropy:
    try:
        with waiting("checking the bounds"):
            return Entropy(region, below, above, places)
    except checker.Unreadable as error:
        raise Undecided(f"the proof would be {error}; lower --max-blocks") from None
    except checker.Rejected as error:
        raise Fault(f"the checker rejects the bounds that were found ({error})") from None


def _bounds(region: OrbitRegion, asked: fmpq | None, budget: int, memory: MemoryBudget) -> Entropy:
    aim = _AIM if asked is None else min(asked, fmpq(1))
    places = min(max(_PLACES[0], 3 - decimal_exponent(aim)), _PLACES[-1])
    with np.errstate(all="ignore"):
        search = _BothBounds(region, places)
        with keeping(search.so_far):
            cramped = search.refine(_ROOM_TO_ROUND * float(aim), budget, memory)
            below, above = search.witnesses()
    del search  # the checker needs its memory
    with keeping(partial(_checked, region, below, above, places)):
        result = _checked(region, below, above, places)
    if result.upper - result.lower > to_fraction(aim):
        advice = (
            "raise --max-memory" if cramped else f"raise --max-blocks from {budget}, or --effort"
        )
        if asked is not None:
            missed = Undecided(
                f"the bounds are further apart than {decimal_text(asked)}: the entropy is in "
                f"[{', '.join(result._ends.values())}]; {advice}"
            )
            missed.proof = result
            raise missed
        result._add_notes(f"the budget ended the refinement; for closer bounds, {advice}")
    return result


def _blocks_in(dimension: int) -> limits.Count:
    """A block costs more in more dimensions, and a default run is to take about a minute."""
    if dimension <= 3:
        return limits.BLOCKS
    return limits.BLOCKS._replace(default=4000 if dimension == 4 else 2000)


def prepare(
    f: Map | Cycle,
    cycle: str | Cycle | None = None,
    *,
    within: Any = None,
    width: Number | None = None,
    max_blocks: int | None = None,
    max_cells: int | None = None,
    max_memory: int | str | None = None,
) -> Job[Entropy]:
    question = Question(f, cycle)
    g = question.map
    if g.dimension > MAX_DIMENSION:
        raise InputError(
            f"the search for entropy is limited to {MAX_DIMENSION} dimensions; in more, a "
            "horseshoe from `chaos` or a homoclinic orbit from `connect` shows that it is positive"
        )
    if question.steps and within is not None:
        raise InputError("name one region: a cycle's trap with --cycle, or a box with --within")
    asked = None
    if width is not None:
        asked = rational(str(width) if isinstance(width, float) else width, "--width")
        if asked <= 0:
            raise InputError("--width must be positive")
    budget = (_blocks_in(g.dimension) if width is None else limits.BLOCKS_FOR_WIDTH)(max_blocks)
    box = None if within is None else parse_box(within, g.dimension)
    memory = MemoryBudget(max_memory)
    if question.steps:
        limits.CELLS(max_cells)
    else:
        question.ignores("without --cycle", max_cells=max_cells)

    def work() -> Entropy:
        if question.steps:
            region = OrbitRegion.of_trap(trap(question.marker(), max_cells=max_cells))
        elif box is not None:
            region = OrbitRegion.of_box(g, box)
        else:
            region, notes = _chosen_region(g)
            question.notes.extend(notes)
        return _bounds(region, asked, budget, memory)

    return question.job(work)


def entropy(
    f: Map | Cycle,
    cycle: str | Cycle | None = None,
    *,
    within: Any = None,
    width: Number | None = None,
    max_blocks: int | None = None,
    max_cells: int | None = None,
    max_memory: int | str | None = None,
    effort: float | None = None,
    timeout: float | None = None,
) -> Entropy:
    """Prove a lower and an upper bound on the topological entropy of the orbits in a region.

    With a cycle the region is its `trap`, of at most `max_cells` cells. Otherwise it is the box
    `within`, or else a bounded domain, or else a box round the orbits found, which `notes` names.
    The bounds are refined until they are `width` apart, or 0.001. `max_blocks` limits the blocks
    of the lower bound, and all work in proportion. If a given `width` is missed, raise
    `Undecided`, whose `proof` holds the bounds reached. So does a `timeout`.

    >>> import exactman as em
    >>> tent = em.load_map({"formulas": ["1 - 3/2*abs(x)"]})
    >>> found = em.entropy(tent, within=(-1, 1), width="0.01")
    >>> found.lower < 0.405465 < found.upper  # log(3/2)
    True
    """
    return answer(
        lambda: prepare(
            f,
            cycle,
            within=within,
            width=width,
            max_blocks=max_blocks,
            max_cells=max_cells,
            max_memory=max_memory,
        ),
        effort,
        timeout,
    )


def _blocks(witness: Json) -> list[Floats]:
    """Return the corners (x, 1) of a certificate's blocks, or of an even sample of them."""
    lower, upper = linear.floats(linear.array(read_rationals(witness["chart"]))).T
    n, listed = len(lower), witness["list"]
    frames = [np.array([*rows, [0] * n + [1]], dtype=float) for rows in witness["frames"]]
    cells = []
    for frame, points, *_ in listed[:: math.ceil(len(listed) / _DRAWN)]:
        local = np.array([[*s, *t, 1] for s in points for t in witness["section"]], dtype=float)
        z = np.linalg.solve(frames[frame], local.T).T[:, :-1]
        cells.append(np.column_stack([lower + (upper - lower) * z, np.ones(len(z))]))
    return cells


def contents(claim: Json, witness: Json) -> list[Any]:
    f = read_map(claim)
    items: list[Any] = [f]
    if "word" in claim:
        items.append(DrawnRegion(None, read_cells(witness)))  # the manifold would hide the blocks
    else:
        sides = read_rationals(claim["within"]) if "within" in claim else f._rules.domain or ()
        ends = linear.floats(linear.array([side[:2] for side in sides]))
        corners = np.array([[*x, 1] for x in product(*ends)])
        items.append(Patches("the box" if "within" in claim else "the domain", [corners]))
    if "blocks" in witness:
        name = f"blocks: entropy at least {claim['lower']}"
        items.append(Patches(name, _blocks(witness["blocks"]), bold=f.dimension > 1))
    return items
