"""Stability or instability on a box of parameters, with one witness for each leaf."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import islice
from typing import TypeVar

import numpy as np
from flint import fmpq

from exactman import checker
from exactman._budget import scaled
from exactman._errors import ExactmanError, Refuted, Undecided
from exactman.arithmetic import linear
from exactman.arithmetic.balls import to_fraction
from exactman.arithmetic.symbolic import Box
from exactman.certify.encoding import Json, _symbolic_field, number
from exactman.certify.range_proof import RangeProof
from exactman.checker.core.parsing import Bounds
from exactman.checker.dynamics.lyapunov import Lookaheads
from exactman.checker.rules.instability import linear_parts
from exactman.checker.rules.stability import cycle_facts
from exactman.claims.perturbation import SIZES
from exactman.claims.stability.attraction import lyapunov_functions, weakest
from exactman.claims.stability.departures import SHORT_RAY, Departures, growing_forms
from exactman.claims.stability.lyapunov import MOST_ENTRIES
from exactman.claims.stability.results import InstabilityInRange, StabilityInRange, refutation
from exactman.claims.stability.setting import PRECISION, Setting, find_setting, samples
from exactman.claims.stability.single import AtOneValue, box_proofs, depth_of
from exactman.dynamics.ranges import MapInRange
from exactman.dynamics.words import Steps, parse_cycle
from exactman.search.subdivision.halving import FailsThroughout, Subdivision
from exactman.search.subdivision.leaf import Leaf

_DEEPER = 2  # steps by which a leaf's itineraries may be longer than its centre needs
_RAYS_TRIED = 36  # on one leaf
_CHEAP_BOXES, _COSTLY_BOXES = 600, 80  # to try: about a minute either way
_GLOBAL_BOXES = 30  # for a global proof, where a local one would answer the question
_SIZES_TRIED = 4  # of perturbations, downwards from what single values bear
_TIMES_THE_PLAIN, _SPARE_BOXES = 4, 4  # each size gets a few times the boxes that none took
_SPREAD_ROOM = 1.5  # times the spread of a ray's growth over a leaf
_Proof = TypeVar("_Proof", bound=RangeProof)


def _symbolic_point(family: MapInRange, word: Steps) -> list[object]:
    """Return the fixed point of a word by Cramer's rule, as functions of the parameters."""
    matrix = family.rules.composed(word)
    coefficients, terms = linear.leverrier(matrix[:-1, :-1])
    if not (determinant := sum(coefficients)):
        raise Undecided("1 is a multiplier of this word; name the cycle by another of its words")
    return list(sum(terms) @ matrix[:-1, -1] / determinant)


def cycle_name(family: MapInRange, word: Steps, notes: list[str]) -> Json:
    """Return the keys that name a cycle over a range: its point too, if it keeps to a switch."""
    settings, failure = list[Setting](), None
    for values in (*family.ordinary_values(), family.centre):
        try:
            settings.append(find_setting(family.at(values), word, notes if not settings else []))
        except Refuted as error:
            failure = Refuted(f"false at {family.place(values)}: {error}")
    if failure:
        raise failure
    first = settings[0]
    if all(setting.name == first.name for setting in settings):
        return first.name
    if not cycle_facts(first.offsets).on_border:
        return {"word": first.name["word"]}
    point = _symbolic_point(family, word)
    return {
        "word": first.name["word"],
        "point": [number(x, _symbolic_field(family.rules)) for x in point],
    }


class _CycleInRange(Subdivision[_Proof]):
    """A leaf is searched only once its centre has the answer that is wanted."""

    def __init__(self, family: MapInRange, name: Json, box: list[Bounds] | None) -> None:
        super().__init__(family)
        self.claim, self.within = name, box
        self.word = parse_cycle(name["word"], family.rules.switches)
        self.size: fmpq | None = None  # of the perturbation
        self.opposite: Refuted | None = None
        self._answers: dict[tuple[fmpq, ...], AtOneValue | ExactmanError] = {}

    def certificate(self, box: Box, tree: list[object], precision: int = PRECISION) -> Json:
        return super().certificate(box, tree, precision)

    def setting(self, box: Box) -> Setting:
        draft = self.certificate(box, [])
        draft["claim"] |= self.claim
        draft["witness"]["tree"] = [{}]
        setting = Setting(draft)
        branches = Lookaheads(setting.offsets, everywhere=False).branches
        self.patterns |= {branch.step for at_phase in branches for branch in at_phase}
        return setting

    def answer(self, values: Sequence[fmpq]) -> AtOneValue | ExactmanError:
        """Return the question at one value, once it is proved, or else why it is not."""
        if (key := tuple(values)) not in self._answers:
            try:
                f = self.at(values)
                question = AtOneValue(f, find_setting(f, self.word, []), self.within, sharp=False)
                question.proof(self.size)
                self._answers[key] = question
            except ExactmanError as error:
                self._answers[key] = error
        return self._answers[key]


class Stable(_CycleInRange[StabilityInRange]):
    kind, result = "stability", StabilityInRange

    def __init__(
        self, family: MapInRange, name: Json, box: list[Bounds] | None, size: fmpq | None
    ) -> None:
        super().__init__(family, name, box)
        self.size, self.everywhere = size, False
        self.error = to_fraction(size) if size else Fraction(0)
        self._claims: dict[str, Json] = {}

    def claim_of(self, leaves: list[Json]) -> Json:
        return self.claim | weakest([self._claims[json.dumps(leaf)] for leaf in leaves])

    def holds_at(self, values: Sequence[fmpq]) -> AtOneValue | None:
        found = self.answer(values)
        if isinstance(found, AtOneValue):
            return found
        if isinstance(found, Refuted):
            if found.proof and not self.opposite:
                self.opposite = refutation(found.proof, self.place(values))
            self.refuted(values, str(found))
        else:
            self.obstructed(values, str(found))
        return None

    def witnesses(self, box: Box, leaf: Leaf) -> Iterator[Json]:
        centre, *ends = self.samples(box)
        at_centre = None if self.opposite else self.holds_at(centre)
        if at_centre is None or at_centre.best is None:
            if self.opposite or not any(map(self.holds_at, ends)):
                raise FailsThroughout
            return
        if self.everywhere and not at_centre.best.is_global:
            raise FailsThroughout
        depth = depth_of(at_centre.best)
        depths = range(depth, depth + _DEEPER + 1)
        functions = lyapunov_functions(
            self.setting(box), self.everywhere, self.error, scaled(MOST_ENTRIES), depths
        )
        proved = next(functions, None)
        if proved and self.within:
            proved = next(box_proofs(proved, self.within, at_centre.orbits), None)
        if proved and proved.bears_errors:
            key, claim = json.dumps(proved.leaf), proved.claim()
            self._claims[key] = weakest([claim, self._claims.get(key, claim)])
            yield proved.leaf


class Unstable(_CycleInRange[InstabilityInRange]):
    kind, result = "instability", InstabilityInRange

    def claim_of(self, leaves: list[Json]) -> Json:
        return self.claim | {"neutral": False}

    def _widened(self, setting: Setting, growth: float, witness: Json) -> Json:
        """Return a ray of the centre, with bounds on its growth over the leaf."""
        offsets = setting.offsets
        matrix = linear_parts(offsets.f, offsets.f.read_itinerary(witness["word"], "word"))[-1]
        gaps = np.abs(np.linalg.eigvals(samples(offsets.space, matrix)) - growth).min(axis=1)
        spread = _SPREAD_ROOM * gaps.max() + 1e-9 * growth + gaps.max() ** 2
        ends = (growth - spread, growth + spread)
        return witness | {"growth": [str(Fraction(f"{x:.11e}")) for x in ends]}

    def witnesses(self, box: Box, leaf: Leaf) -> Iterator[Json]:
        centre = self.samples(box)[0]
        found = self.answer(centre)
        proof = getattr(found, "proof", None) if isinstance(found, Refuted) else None
        if self.obstacle or proof is None or proof.stable or proof._claim["neutral"]:
            self.obstructed(centre, "instability was not proved")
            raise FailsThroughout
        f, setting, own = self.at(centre), self.setting(box), proof._certificate["witness"]
        departures = Departures(f, find_setting(f, self.word, []))
        if "ray" in own and "growth" in own["ray"]:
            yield {
                "ray": self._widened(setting, float(Fraction(own["ray"]["growth"][0])), own["ray"])
            }
        elif "ray" in own:
            yield {"ray": own["ray"]}
        for ray, witness in islice(departures.rays(1, SHORT_RAY), _RAYS_TRIED):
            yield {"ray": self._widened(setting, ray.growth, witness)}
        with suppress(checker.Rejected):
            paths = Lookaheads(setting.offsets, everywhere=False)
            entries = scaled(MOST_ENTRIES) // (1 if "chetaev" in own else 40)
            yield from islice(growing_forms(paths, departures.directions, entries), 1)


def _stable_throughout(
    search: Stable, at_samples: list[AtOneValue], boxes: int
) -> StabilityInRange:
    """Prove global stability if the samples have it, and otherwise local stability."""
    proofs = [question.best for question in at_samples if question.best]
    if proofs and all(proved.is_global for proved in proofs):
        search.everywhere = True
        homogeneous = not any(x.attraction.function.paths.everywhere for x in proofs)
        try:
            return search.prove(boxes if homogeneous else min(boxes, scaled(_GLOBAL_BOXES)))
        except Undecided:
            if homogeneous:
                raise
        search.everywhere = False
    return search.prove(boxes)


def prove_range(
    family: MapInRange, name: Json, box: list[Bounds] | None, size: fmpq | None, boxes: int | None
) -> StabilityInRange:
    """Return stability for every value, or raise `Refuted`: for every value if that is so."""
    search = Stable(family, name, box, size)
    at_samples = [search.holds_at(values) for values in search.samples(family.box)]
    if boxes is None:
        costly = box or any(x and x.best and depth_of(x.best) for x in at_samples)
        boxes = scaled(_COSTLY_BOXES if costly else _CHEAP_BOXES)
    if search.opposite and not any(at_samples) and not search.opposite.proof.stable:
        with suppress(Undecided):
            unstable = Unstable(family, name, None)
            unstable._answers = search._answers
            raise refutation(unstable.prove(boxes))
    try:
        if not search.opposite:
            return _stable_throughout(search, [x for x in at_samples if x], boxes)
    except ExactmanError:
        if not search.opposite:
            raise
    raise search.opposite from None


def prove_largest_size(
    family: MapInRange, name: Json, box: list[Bounds] | None, boxes: int | None
) -> StabilityInRange:
    """Return stability over the range, under about the largest perturbation that can be proved."""
    plain = prove_range(family, name, box, None, boxes)
    f = family.at(family.centre)
    at_centre = AtOneValue(f, find_setting(f, parse_cycle(name["word"], f.switches), []), box)
    largest = at_centre.proof("auto").attraction.function.paths.error
    if boxes is None:
        boxes = scaled(_TIMES_THE_PLAIN * plain.boxes + _SPARE_BOXES)
    for size in [x for x in SIZES if to_fraction(x) <= largest][::-1][:_SIZES_TRIED]:
        with suppress(Undecided):
            found = prove_range(family, name, box, size, boxes)
            found._add_notes(*(f"at the range's centre, {note}" for note in at_centre.notes))
            return found
    failure = Undecided(
        "this is proved of the maps themselves; try a smaller --perturbation, or raise "
        "--max-boxes or --effort"
    )
    failure.proof = plain
    raise failure
