"""Finds a parameter at which two manifolds meet: at all, or for the first time that is seen."""

from __future__ import annotations

from typing import Any, cast

import numpy as np

from exactman import _limits as limits
from exactman._errors import ExactmanError, Undecided
from exactman._progress import progress, waiting
from exactman.arithmetic.balls import from_double
from exactman.arithmetic.extensions import MAX_DEGREE
from exactman.arithmetic.reals import Real
from exactman.claims.connection.claim import connect
from exactman.claims.connection.elimination import Meeting
from exactman.claims.connection.enclosure import Corner, enclosed_corner
from exactman.claims.connection.following import Contact
from exactman.claims.connection.hunt import Hunt
from exactman.claims.connection.onset import Onset, find_onset
from exactman.claims.connection.question import NothingToSolve, Question
from exactman.claims.connection.search import NoConnection
from exactman.claims.connection.solution import Solution, exact_solution
from exactman.dynamics.maps import Map
from exactman.dynamics.seeds import Seed

_FURTHER_STEPS = 4  # searched after the first solution, to tell the user of others
_MAX_PROOFS = 6
# Past these, a corner is enclosed, as its exact value would take minutes.
_EXACT_DEGREE = 64
_EXACT_STEPS = 120
_EXACT_DIMENSION = 4


def _special_value(question: Question, pairs: list[tuple[Seed, Seed]]) -> Solution:
    """Solve for manifolds whose dimensions add up to one less than the map's."""
    last = limits.ITINERARY_TO_SOLVE(question.max_steps)
    hunt, proved, seen, attempts = Hunt(question, pairs), None, list[float](), 0
    source, target, index = question.source, question.target, hunt.start.dimension
    with progress("solve", last, " steps") as advance:
        for found in hunt.guesses(last):
            for guess, steps in found:
                if any(abs(guess - old) < 1e-11 * (1 + abs(old)) for old in seen):
                    continue
                seen.append(guess)
                if proved is None and attempts < _MAX_PROOFS:
                    attempts += 1
                    meeting = Meeting(question.rules, source, steps, target, index, guess)
                    window = (1 + abs(from_double(guess))) / 10**7
                    if proved := exact_solution(question, meeting, window):
                        chosen, last = guess, hunt.finished + _FURTHER_STEPS
            advance()
            if hunt.finished >= last:
                break
    if proved is None:
        tried = f", and {attempts} that doubles suggested failed the proof" if attempts else ""
        raise Undecided(
            f"found no solution for {question.name} in the range with up to {hunt.finished} "
            f"steps{tried}; this search proves no absence, so change the range or raise --max-steps"
        )
    return Solution(question.name, *proved, tuple(sorted(x for x in seen if x != chosen)))


def _exact_corner(question: Question, onset: Onset, highest: int) -> Solution | None:
    value, steps, tight = onset.contact
    meeting = Meeting(
        question.rules, question.source, steps, question.target, onset.source_index, value, tight
    )
    proved = exact_solution(question, meeting, max(map(abs, question.ends)) / 10**9, highest)
    return Solution(question.name, *proved, ()) if proved and not proved[1].transversal else None


def _is_small(question: Question, contact: Contact) -> bool:
    length = len(question.source) + len(contact.steps) + len(question.target)
    return length <= _EXACT_STEPS and question.rules.size <= _EXACT_DIMENSION


def _corner(question: Question, digits: int, exact: bool) -> Solution | Corner:
    """Solve for manifolds that can cross."""
    with progress("solve", unit=" values") as advance:
        onset = find_onset(question, advance)
    if not isinstance(onset, Onset):
        return Solution(question.name, Real._of(onset[0]), onset[1], ())
    found: Solution | Corner | None = None
    with waiting("proving the corner"):
        small = _is_small(question, onset.contact)
        if small or exact:
            found = _exact_corner(question, onset, MAX_DEGREE if exact else _EXACT_DEGREE)
        if found is None and not exact:
            found = enclosed_corner(question, onset.contact, digits)
            # An orbit that meets more switches than it must has only an exact proof.
            found = found or (_exact_corner(question, onset, 2 * _EXACT_DEGREE) if small else None)
    if found is None:
        jump = "" if question.map.is_continuous and not question.rules.walls else _OPEN_EDGE
        raise Undecided(
            f"doubles suggest that crossings begin at {question.name} = "
            f"{onset.contact.value:.12g}, but no orbit was proved at that value{jump}"
        )
    crossing, other = ("above", "below") if onset.sign > 0 else ("below", "above")
    found._notes += (
        f"the search saw the manifolds cross just {crossing} this value, and saw no connection of "
        f"up to {onset.searched} steps just {other} it; that it is the first is not proved",
    )
    if onset.crowded:
        found._notes += (
            "other corners lie very near, so they may gather at a value that is no corner itself",
        )
    return found


_OPEN_EDGE = "; there is none if the manifolds touch on the open side of a jump or of the domain"


def solve(question: Question, digits: int = 30, exact: bool = False) -> Solution | Corner:
    """Answer the question. A corner that is only enclosed has these `digits`, unless `exact`."""
    values = question.samples()
    central = sorted(range(len(values)), key=lambda i: abs(2 * i + 1 - len(values)))
    pairs = [pair for i in central if (pair := question.seeds(values[i]))]
    if not pairs:
        raise Undecided(f"at each of {len(values)} values tried in the range, {question.obstacle}")
    size = question.rules.size
    spare = [start.dimension + end.dimension - size for start, end in pairs]
    with np.errstate(all="ignore"):
        if special := [pair for pair, count in zip(pairs, spare, strict=True) if count == -1]:
            try:
                return _special_value(question, special)
            except Undecided:
                if max(spare) < 0:
                    raise
        if max(spare) < 0:
            raise NothingToSolve(
                f"manifolds of dimensions {pairs[0][0].dimension} and {pairs[0][1].dimension} in "
                f"R^{size} need more than one special parameter to meet"
            )
        return _corner(question, digits, exact)


def solve_both_ways(there: Question, back: Question) -> Solution:
    """Find a value at which one of two connections begins, and the other exists."""

    def is_special(question: Question) -> bool:
        pairs = filter(None, map(question.seeds, question.samples()))
        return any(a.dimension + b.dimension < question.rules.size for a, b in pairs)

    errors: list[ExactmanError] = []
    for question in [q for q in (there, back) if is_special(q)] or (there, back):
        try:
            found = cast(Solution, solve(question, exact=True))
        except (NothingToSolve, Undecided) as error:
            errors.append(error)
            continue
        source, target = found.connection.target, found.connection.source
        try:
            other = connect(source, target, max_steps=there.max_steps, max_memory=there.max_memory)
        except NoConnection as absent:
            # That refutes nothing about the rest of the range.
            one_way = Undecided(
                f"one way only: at that value there is {absent.proof._summary()}; "
                "change the range, or raise --max-steps"
            )
            one_way.proof = found
            errors.insert(0, one_way)
            continue
        found._found.insert(int(question is there), other)
        return found
    raise next((error for error in errors if isinstance(error, Undecided)), errors[0])


def solve_connection(
    f: Map, source: str, target: str, max_steps: int | None = None, /, **parameter: Any
) -> Solution | Corner:
    """Find where, in one parameter's range, the cycle `source` connects to `target`, and prove it.

    Manifolds that can cross are followed to the corner at which they begin to. If its degree is
    too high, the result is a `Corner`, which encloses it. For manifolds that meet only at special
    values, the value with the shortest itinerary is proved. Finding none raises `Undecided`.

    >>> lozi = exactman.load_map({"formulas": ["1 - a*abs(x) + y", "x/2"]}, a=1)
    >>> exactman.solve_connection(lozi, "R", "L", a=("1.6", "1.8")).value
    7/4
    """
    return solve(Question(f, source, target, parameter, max_steps))
