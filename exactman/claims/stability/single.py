"""Decides stability at single parameter values: near the cycle, then everywhere or on a box."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import islice

from flint import fmpq

from exactman import checker
from exactman._budget import keeping, scaled
from exactman._errors import InputError, Undecided
from exactman._progress import waiting
from exactman.arithmetic.balls import to_fraction
from exactman.checker.core.parsing import Bounds
from exactman.checker.rules.stability import largest_on_box, require_box_in_domain
from exactman.claims.perturbation import Perturbation, largest_proved
from exactman.claims.stability.attraction import Proved, lyapunov_functions, may_be_global
from exactman.claims.stability.box import ATTEMPTS, MAX_DIMENSION, Flow, Neighbourhood
from exactman.claims.stability.departures import Departures
from exactman.claims.stability.fates import Fates
from exactman.claims.stability.lyapunov import MOST_ENTRIES
from exactman.claims.stability.orbits import BoxOrbits
from exactman.claims.stability.results import Stability, refutation
from exactman.claims.stability.setting import Setting
from exactman.dynamics.maps import Map

# A global proof bears errors of every size, so there is no largest for "auto" to find.
_GLOBAL_SIZE = fmpq(1, 1000)
_ANY_SIZE = "any size of perturbation can be proved here: the limit grows in proportion to it"
_MOST_CELLS = 3000  # in one attempt to follow a box, in the plane; fewer in more dimensions
_EVIDENT_GROWTH = 1.005  # of float orbits at each step: then no proof of stability is tried
_NEUTRAL, _NEUTRAL_SHARE = 0.001, 16  # a growth this near 1 gets this share of the budget
_SAMPLE_SHARE = 4  # of the budget, for one value of a range
_GLOBAL_SHARE = 8  # of the budget, that a global proof may take after a local one is found
_SHARPENING_SHARE = 40  # and that a better rate may take
_SHARP_ENOUGH = 0.2  # of the gap between 1 and the rate of float orbits
_GLOBAL_DEPTHS = 3  # by which its itineraries may be longer
_FUNCTIONS_COMPARED = 2  # for the one that errors disturb least


def depth_of(proved: Proved) -> int:
    return max(len(node.word) for node in proved.attraction.function.nodes.values())


def _undecided(growth: float, obstacle: str) -> Undecided:
    if obstacle:
        return Undecided(f"stability is undecided: {obstacle}")
    if abs(growth - 1) < _NEUTRAL:
        return Undecided(
            "stability is undecided: float orbits near the cycle neither grow nor shrink by much "
            f"({growth:.5g} a step), so it is at or near a bifurcation; raise --effort"
        )
    seen, missing = (
        ("grow", "a growing ray or form") if growth > 1 else ("shrink", "a Lyapunov function")
    )
    return Undecided(
        f"stability is undecided: float orbits near the cycle {seen} by about {growth:.3g} a step, "
        f"but {missing} was not found; raise --effort"
    )


def _sharpened(proved: Proved, growth: float) -> Proved:
    """Try slightly longer itineraries, if the rate is much worse than that of float orbits."""
    depths = range(depth_of(proved) + 1, depth_of(proved) + 3)
    entries = scaled(MOST_ENTRIES) // _SHARPENING_SHARE
    others = lyapunov_functions(proved.setting, False, Fraction(0), entries, depths)
    while 1 - _rate_of(proved) < _SHARP_ENOUGH * (1 - growth) and (other := next(others, None)):
        proved = min(proved, other, key=_rate_of)
    return proved


def _rate_of(proved: Proved) -> Fraction:
    return proved.attraction.function.rate


def locally(f: Map, setting: Setting, sharp: bool) -> Proved:
    """Return a proof that the cycle is stable, or raise `Refuted` with one that it is not."""
    with waiting("looking for a ray"):
        departures, obstacle = Departures(f, setting), ""
        if found := departures.by_short_ray():
            raise refutation(found)
    growth = departures.directions.growth
    linear = all(len(x) == 1 for x in departures.paths.branches)
    # At a bifurcation no budget is enough, so less is spent where one seems to be.
    entries = scaled(MOST_ENTRIES) // (1 if sharp else _SAMPLE_SHARE)
    if abs(growth - 1) < _NEUTRAL:
        entries = scaled(MOST_ENTRIES) // _NEUTRAL_SHARE
    if (linear or growth < _EVIDENT_GROWTH) and not departures.has_neutral_ray:
        functions = lyapunov_functions(setting, False, Fraction(0), entries, sharp=sharp)
        try:
            with waiting("looking for a Lyapunov function"):
                if proved := next(functions, None):
                    return _sharpened(proved, growth) if sharp and not linear else proved
        except checker.Rejected as error:
            obstacle = str(error)
    if linear and not obstacle and abs(growth - 1) < _NEUTRAL:
        obstacle = "a multiplier lies on the unit circle, or too near it for doubles"
    with waiting("looking for a long ray"):
        if found := departures.by_any_means(entries):
            raise refutation(found)
    raise _undecided(growth, obstacle)


def globally(local: Proved) -> Proved | None:
    """Return a proof that every orbit converges, if one is cheap to find."""
    if local.is_global:
        return local
    if not may_be_global(local.setting):
        return None
    entries = scaled(MOST_ENTRIES) // _GLOBAL_SHARE
    depths = range(depth_of(local), 2 * depth_of(local) + _GLOBAL_DEPTHS + 1)
    with suppress(checker.Rejected, checker.Unreadable), waiting("trying the whole space"):
        return next(lyapunov_functions(local.setting, True, Fraction(0), entries, depths), None)
    return None


def box_proofs(
    proved: Proved, box: list[Bounds], orbits: BoxOrbits | None
) -> Iterator[Proved | None]:
    """Yield the outcome of each attempt to follow a box, the cheapest first."""
    attraction = proved.attraction
    largest = largest_on_box(attraction, box)
    if attraction.level is None or largest < attraction.level:
        yield proved.with_box(box, 0, largest)
    elif orbits and len(box) <= MAX_DIMENSION:
        flow, most = (
            Flow(proved.setting, box, attraction),
            scaled(_MOST_CELLS) * 4 // max(2 ** len(box), 4),
        )
        for tightness in ATTEMPTS:
            images = flow.follow(tightness, 2 * orbits.steps + 20, orbits.reach, most)
            yield (
                images and proved.with_box(box, flow.depth, attraction.level, images=images) or None
            )


class AtOneValue:
    """One question, with what has been proved so far in `best`. If `sharp`, its rate matters."""

    def __init__(
        self, f: Map, setting: Setting, box: list[Bounds] | None, sharp: bool = True
    ) -> None:
        self.map, self.setting, self.box = f, setting, box
        self.sharp = sharp or box is not None
        self.best: Proved | None = None
        self.orbits: BoxOrbits | None = None
        self.notes: list[str] = []

    def result(self, proved: Proved) -> Stability:
        try:
            with waiting("checking the proof"):
                found = Stability(self.map, proved.certificate())
        except checker.Rejected as error:
            raise Undecided(f"undecided: {error}") from None
        except checker.Unreadable as error:
            raise InputError(f"the claim is past a limit: {error}") from None
        found._add_notes(*self.notes)
        return found

    def _partial(self) -> Stability | None:
        if self.best is None:
            return None
        found = self.result(self.best)
        found._add_notes("this theorem is only a part of what was asked for")
        return found

    def _short_of(self, message: str) -> Undecided:
        error = Undecided(message)
        error.proof = self._partial()
        return error

    def _on_box(self, proved: Proved, box: list[Bounds]) -> Proved:
        if proved.is_global:
            return proved.with_box(box, 0, largest_on_box(proved.attraction, box))
        with waiting("following float orbits"):
            self.orbits = BoxOrbits(self.map, box, Neighbourhood(self.setting, proved.attraction))
        fates = Fates(self.map, self.setting, box, self.orbits)
        if self.orbits.astray:
            with waiting("proving another fate"):
                if found := fates.of_stray_orbits() or fates.of_other_cycles() or fates.of_traps():
                    raise refutation(found)
            start = ", ".join(f"{float(x):.10g}" for x in self.orbits.astray[0])
            raise self._short_of(
                f"the cycle is stable, but the float orbit of ({start}) does not get near it, and "
                "its fate was not proved; shrink the box, or raise --effort"
            )
        for attempt, followed in enumerate(box_proofs(proved, box, self.orbits)):
            if followed:
                return followed
            if not attempt and (found := fates.of_other_cycles()):
                raise refutation(found)
        advice = "shrink or divide the box, or raise --effort"
        if len(box) > MAX_DIMENSION:
            advice = f"above {MAX_DIMENSION} dimensions, the box must lie within the radius proved"
        raise self._short_of(
            f"the cycle is stable, and {len(self.orbits.starts)} float orbits of the box converge "
            f"to it, but that was not proved of all. It may hold points of a saddle's stable "
            f"manifold; {advice}"
        )

    def _perturbed(self, plain: Proved, error: Fraction) -> Proved | None:
        """Return the same proof for errors of this size, if it bears them."""
        everywhere, depth = plain.attraction.function.paths.everywhere, depth_of(plain)
        functions = lyapunov_functions(
            self.setting, everywhere, error, scaled(MOST_ENTRIES), range(depth, 2 * depth + 3)
        )
        with suppress(checker.Rejected):
            found = min(
                islice(functions, _FUNCTIONS_COMPARED if depth else 1),
                key=lambda x: (not x.bears_errors, x.limit),
                default=None,
            )
            if found is None or not found.bears_errors:
                return None
            if self.box is None:
                return found
            return next(filter(None, box_proofs(found, self.box, self.orbits)), None)
        return None

    def _drawn_in(self, plain: Proved, error: Fraction) -> Proved | None:
        """The same, unless the orbits are only shown to end further out than they start."""
        found = self._perturbed(plain, error)
        if found and not self.box and found.limit > Fraction(found.claim()["radius"]):
            return None
        return found

    def _under(self, plain: Proved, size: Perturbation) -> Proved:
        if isinstance(size, fmpq):
            found = self._perturbed(plain, to_fraction(size))
            advice = "try a smaller size, or --perturbation auto"
        elif plain.is_global:
            found, advice = self._perturbed(plain, to_fraction(_GLOBAL_SIZE)), "raise --effort"
            if found:
                self.notes.append(_ANY_SIZE)
        else:
            found = largest_proved(lambda x: self._drawn_in(plain, to_fraction(x)))
            advice = "no size was small enough"
        if found is None:
            raise self._short_of(
                f"this is proved of the map itself, but not under perturbation; {advice}"
            )
        return found

    def proof(self, perturbation: Perturbation = None) -> Proved:
        """Return all that was asked for, or raise `Refuted` or `Undecided`."""
        try:
            if self.box:
                require_box_in_domain(self.setting.offsets, self.box)
        except checker.Rejected:
            raise InputError(
                "the box of --within, with its sides, must lie in the domain"
            ) from None
        with keeping(self._partial):
            self.best = locally(self.map, self.setting, self.sharp)
            self.best = globally(self.best) or self.best
            if self.box:
                self.best = self._on_box(self.best, self.box)
            if perturbation is not None:
                self.best = self._under(self.best, perturbation)
            return self.best
