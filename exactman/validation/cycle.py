"""Rows as periodic points: each must be near a true one that no other row takes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from exactman._errors import InputError, Undecided
from exactman._text import plural
from exactman.arithmetic import linear
from exactman.arithmetic.balls import Floats, precision, to_doubles
from exactman.arithmetic.doubles import GROW, TINY, UNIT, rounding_radii
from exactman.arithmetic.fields import Exact, enclose
from exactman.arithmetic.reals import exact_point, point_text
from exactman.dynamics import words
from exactman.dynamics.enclosures import FloatMap
from exactman.dynamics.maps import Map
from exactman.formats.tables.reading import Table
from exactman.validation.distances import (
    SHOWN,
    Errors,
    Tolerance,
    distance_bounds,
    norms,
    root,
)
from exactman.validation.periodic import Catalogue, Periodic
from exactman.validation.report import Comparison, Finding, named_rows, size_text

DEFAULT_MAX_PERIOD = 12
MAX_ROWS = 200_000
_GUESSED_PERIOD = 64  # longer cycles are recognised only when their rows are in order
_ORDERED_ROWS = 2000
_GUESSES = 20_000
_SEARCHES = 50  # exact ones, after a row has been proved false
_CHEAP_LETTERS = 12  # a census of words this long is always taken
_LIST_LETTERS = 20  # and of this long, if the rows hold several cycles
_FAR = 1e150

Target = tuple[Periodic, int]  # an orbit, and a place in its word


class _Claims:
    """The rows, the periods that they may have, and the true points nearest to them."""

    def __init__(self, f: Map, table: Table, tolerance: Tolerance, periods: list[int]) -> None:
        self.f, self.table, self.tolerance, self.periods = f, table, tolerance, periods
        self.catalogue, self.floats = Catalogue(f), FloatMap(f)
        self.point = cache(lambda row: linear.array(table.exact(row)))
        self._enclosures = cache(_enclosed)

    def _returns(self, radii: Floats, steps: int) -> Iterator[tuple[Floats, Floats, Any]]:
        """Yield each step's distance from the start, a lower bound for the boxes, and the sides."""
        start = x = self.table.values
        spread = radii
        for _ in range(steps):
            x, spread, right, _ = self.floats(x, spread)
            yield norms(x - start), distance_bounds(x, start, spread + radii)[0], right

    def in_order(self, free: bool) -> Iterator[Periodic]:
        """Yield the cycles that runs of rows spell, with or without a closing row."""
        for start, stop in self.table.polylines or [(0, len(self.table))]:
            if stop - start <= _ORDERED_ROWS:
                steps = tuple(self.f._pattern(self.table.vector(i)) for i in range(start, stop))
                for word in map(words.primitive, (steps, steps[:-1] or steps)):
                    if (free or len(word) in self.periods) and (found := self.catalogue.add(word)):
                        yield found
                        break

    def guess(self, longest: int, free: bool) -> None:
        """Solve the words of rows that nearly return."""
        table, m = self.table, self.f.switches
        noise = norms(table.resolution) + self.tolerance.above
        history, tries = [], np.zeros(len(table), int)
        guesses: dict[bytes, None] = {}
        for period, (miss, _, right) in enumerate(self._returns(0 * table.values, longest), 1):
            history.append(np.where(right, np.uint8(ord("R")), np.uint8(ord("L"))))
            if not free and period not in self.periods:
                continue
            rows = np.flatnonzero((miss < np.clip(1000 * noise, 1e-4, 0.05)) & (tries < 3))
            tries[rows] += np.where(miss[rows] < 10 * noise[rows], 3, 1)
            letters = np.hstack([sides[rows] for sides in history])
            guesses |= dict.fromkeys(map(bytes, letters))
        for guess in list(guesses)[:_GUESSES]:
            self.catalogue.add(words.chunks(guess.decode(), m))

    def may_return(self) -> Any:
        """Mark the rows for which doubles cannot rule out a periodic point within the tolerance."""
        radii = (rounding_radii(self.table.values) + self.tolerance.above) * GROW
        bounds = enumerate(self._returns(radii, max(self.periods)), 1)
        return np.any([lower == 0 for period, (_, lower, _) in bounds if period in self.periods], 0)

    def index(self, orbits: list[Periodic]) -> None:
        self.targets = [(x, place) for x in orbits for place in range(len(x.points))]
        self.continua = [(x, place) for x in orbits if not x.points for place in range(x.period)]
        if self.targets:
            centres, radii = np.concatenate([self._enclosures(x) for x in orbits if x.points], 1)
            # Clipping moves no two points apart, and keeps the tree's squares finite.
            self.tree = KDTree(centres.clip(-_FAR, _FAR))
            self.slack = norms(radii)[norms(centres) < _FAR].max(initial=0)

    def options(self, row: int) -> list[tuple[Exact, Target]]:
        """Return the true points within the tolerance, nearest first, or else the nearest."""
        found = list(self.continua)
        if self.targets:
            x = self.table.values[row].clip(-_FAR, _FAR)
            reach = max(self.tree.query(x)[0], self.tolerance.above) * GROW
            reach += 4 * (self.slack + UNIT * norms(x) + TINY)
            found += [
                self.targets[i] for i in self.tree.query_ball_point(x, reach, return_sorted=True)
            ]
        measured = [(orbit.square(self.point(row), i), (orbit, i)) for orbit, i in found]
        measured.sort(key=lambda item: (item[0], item[1][0].period))
        return [item for item in measured if self.tolerance.admits(item[0])] or measured[:1]

    def return_square(self, row: int) -> Exact:
        """Return the squared distance by which a row misses itself, at its best period."""
        x, squares = self.table.vector(row), []
        for period in range(1, max(self.periods) + 1):
            x = self.f._rules.image(self.f._pattern(x), x)
            if period in self.periods:
                squares.append((x[:-1] - self.point(row)) @ (x[:-1] - self.point(row)))
        return min(squares)


def _enclosed(orbit: Periodic) -> Floats:
    with precision(128):
        found = to_doubles(enclose(x, 128) for point in orbit.points for x in point)
    return np.array(found).reshape(2, orbit.period, -1)


def _rank(orbit: Periodic, period: int | None) -> tuple[bool, int]:
    return orbit.period != period, 0 if orbit.points else orbit.period


class _Matching:
    """Gives each row its own true point, if there is a way to."""

    def __init__(self, claims: _Claims, orbits: list[Periodic], period: int | None) -> None:
        claims.index(orbits)
        count, tolerance = len(claims.table), claims.tolerance
        self.errors = Errors(np.zeros(count), np.full(count, np.inf), tolerance)
        self.nearest: dict[int, tuple[Exact, Target]] = {}
        self.doubled: dict[int, int] = {}
        self._choices: dict[int, list[tuple[Any, tuple[Exact, Target]]]] = {}
        self._owners: dict[Any, int] = {}
        for row in range(count if orbits else 0):
            options = claims.options(row)
            # Prefer the period asked for, then isolated points, then the shortest continuum.
            options.sort(key=lambda item: _rank(item[1][0], period))
            self.nearest[row] = options[0]
            if tolerance.admits(options[0][0]):
                self._choices[row] = [
                    (option[1] if option[1][0].points else tuple(claims.point(row)), option)
                    for option in options
                ]
                if not self._assign(row):
                    self.doubled[row] = self._owners[self._choices[row][0][0]]
        for row, (square, _) in self.nearest.items():
            self.errors.record(row, square)

    def _assign(self, first: int) -> bool:
        """Find a free point for a row, moving other rows along if need be."""
        queue, reached = [first], {}
        entered: dict[int, Any] = {first: None}
        for row in queue:
            for key, option in self._choices[row]:
                if key in reached:
                    continue
                reached[key] = row, option
                if key not in self._owners:
                    while key is not None:
                        mover, self.nearest[reached[key][0]] = reached[key]
                        self._owners[key], key = mover, entered[mover]
                    return True
                queue.append(self._owners[key])
                entered[queue[-1]] = key
        return False

    def matched(self) -> dict[int, Target]:
        return {row: target for row, (_, target) in self.nearest.items() if self.errors.good[row]}


def _match(claims: _Claims, period: int | None, complete: bool) -> tuple[_Matching, list[int]]:
    """Match the rows with all cycles of the allowed periods, and return those proved false."""
    catalogue, m, longest = claims.catalogue, claims.f.switches, max(claims.periods)

    def matching() -> _Matching:
        orbits = [x for x in catalogue if period is None or period % x.period == 0]
        return _Matching(claims, orbits, period or whole)

    whole = None  # the period of a cycle that the rows are, point for point
    for orbit in claims.in_order(free=period is None):
        if orbit.points and orbit.period == len(claims.table):
            result = _Matching(claims, [orbit], None)
            whole = orbit.period if result.errors.good.all() and not result.doubled else None
    claims.guess(period or max(longest, _GUESSED_PERIOD), free=period is None)
    if cheap := min(longest, _CHEAP_LETTERS // m):
        catalogue.take_census(cheap)
    result = matching()
    seen = {orbit for orbit, _ in result.matched().values()}
    top = period or max((x.period for x in seen), default=0)
    if top > catalogue.complete and (complete or (len(seen) > 1 and top * m <= _LIST_LETTERS)):
        with suppress(*([] if complete else [Undecided])):
            catalogue.take_census(top)
        result = matching()
    unmatched = np.flatnonzero(~result.errors.good).tolist()
    if longest <= catalogue.complete or not (unmatched or result.doubled):
        return result, unmatched
    possible, unsearched = claims.may_return(), set()
    pending = [row for row in [*unmatched, *result.doubled] if possible[row]]
    pending.sort(key=lambda row: -result.errors.lower[row])
    if not possible[unmatched].all():
        pending, unsearched = pending[:_SEARCHES], set(pending[_SEARCHES:])
    for i, row in enumerate(pending):
        catalogue.search_near(claims.point(row), claims.tolerance.exact, claims.periods)
        if i % _SEARCHES == _SEARCHES - 1:
            result = matching()
            if any(x in result.doubled or not result.errors.good[x] for x in pending[: i + 1]):
                unsearched |= set(pending[i + 1 :])
                break
    result = matching() if pending else result
    return result, [x for x in np.flatnonzero(~result.errors.good).tolist() if x not in unsearched]


def check_cycle(
    f: Map,
    table: Table,
    tolerance: Tolerance,
    word: str | None,
    period: int | None,
    max_period: int | None,
    complete: bool,
) -> Comparison:
    if len(table) > MAX_ROWS:
        raise InputError(f"{table.name} has more than the limit of {MAX_ROWS} periodic points")
    steps = None if word is None else words.parse_cycle(word, f.switches)
    period = len(steps) if steps else period
    top = period or max_period or DEFAULT_MAX_PERIOD
    periods = [p for p in range(1, top + 1) if not period or period % p == 0]
    claims = _Claims(f, table, tolerance, periods)
    if steps:
        named = claims.catalogue.add(steps)
        matching = _Matching(claims, [named] if named else [], period)
        false = np.flatnonzero(~matching.errors.good).tolist()
        subject = f"the cycle {words.spell(steps)}"
        scope = f"of {subject}" + ("" if named else ", which does not exist")
    else:
        matching, false = _match(claims, period, complete)
        subject = f"the cycles of period {period}" if period else "the cycles of the map"
        scope = f"of period {period}" if period else f"of period up to {top}"
    matched = matching.matched()
    if not period and (order := _period_by_order(matching)):
        period = order
    longest = period or max((orbit.period for orbit, _ in matched.values()), default=0)
    lower = [r for r, (x, _) in matched.items() if x.period < longest and longest % x.period == 0]
    reasons = dict.fromkeys(false, f"false: within the tolerance there is no point {scope}")
    for row, first in matching.doubled.items():
        reasons[row] = f"doubled: it is the same point as row {first + 1}"
    for row in lower if period else []:
        orbit = matched[row][0]
        text = f"of lower period: it is on the cycle {orbit.word}, of period {orbit.period}"
        reasons[row] = f"{reasons[row]}; {text}" if row in reasons else text
    rows = sorted(reasons or range(len(table)), key=lambda row: -matching.errors.lower[row])[:SHOWN]
    measure = "its distance from the nearest periodic point found"
    if not matching.nearest:
        measure = "the distance by which it fails to return, as no periodic point was found"
    squares = [
        matching.nearest[r][0] if matching.nearest else claims.return_square(r) for r in rows
    ]
    outcome = Comparison(
        subject,
        measure,
        matching.errors,
        [Finding(r + 1, root(s), reasons.get(r, "")) for r, s in zip(rows, squares, strict=True)],
        sorted(reasons),
        norms(table.resolution) * (not matching.doubled and not (period and lower)),
    )
    for name, group in (("false", false), ("doubled", matching.doubled), ("lower_period", lower)):
        outcome.details[name] = numbers = sorted(row + 1 for row in group)
        if numbers:
            outcome.remarks.append(f"{name.replace('_', ' ').capitalize()}: {named_rows(numbers)}.")
    _describe_cycles(claims, matched, longest, bool(steps), complete, outcome)
    outcome.details["nearest"] = []
    if false:
        _describe_nearest(claims, rows[0], outcome)
        if not period:
            outcome.remarks.append("For a longer cycle, give --period or raise --max-period.")
    return outcome


def _period_by_order(matching: _Matching) -> int | None:
    """Rows that only go round one cycle several times claim their own number as the period."""
    matched, count = matching.matched(), len(matching.errors.good)
    orbits = {orbit for orbit, _ in matched.values()}
    if matching.doubled and len(matched) == count and len(orbits) == 1:
        return count if count % orbits.pop().period == 0 else None
    return None


def _entry(orbit: Periodic) -> dict[str, Any]:
    points = [exact_point(point) for point in orbit.points]
    return {"word": orbit.word, "period": orbit.period, "points": points}


def _name(orbit: Periodic, start: Any = None) -> str:
    if not orbit.points:
        return f"{orbit.word}, a continuum of cycles"
    points = orbit.points if orbit.period <= 4 else [orbit.points[0] if start is None else start]
    more = ", ..." * (orbit.period > 4)
    return f"{orbit.word} at {', '.join(point_text(exact_point(x), 8) for x in points)}{more}"


def _describe_cycles(
    claims: _Claims,
    matched: dict[int, Target],
    period: int,
    named: bool,
    complete: bool,
    outcome: Comparison,
) -> None:
    """Say which cycles the rows hold, and which of the same period they lack."""
    held = Counter(orbit for orbit, _ in set(matched.values()))
    known = named or 0 < period <= claims.catalogue.complete
    missing = [x for x in claims.catalogue if known and x.period == period and x not in held]
    partial = [x for x, count in held.items() if x.points and count < x.period]
    ordered = [x for x in claims.catalogue if x in held]
    outcome.details |= {
        "period": period or None,
        "cycles": [_entry(x) | {"points_given": held[x]} for x in ordered],
        "missing": [_entry(x) for x in missing] if known else None,
    }
    if held:
        outcome.remarks.append(f"The rows are on {plural(len(held), 'true cycle')}:")
        outcome.remarks += _lines(
            [
                _name(x) + f" ({held[x]} of its {x.period} points given)" * (x in partial)
                for x in ordered[:SHOWN]
            ],
            len(held),
        )
    if missing:
        outcome.remarks.append(f"Missing: {plural(len(missing), 'cycle')} of period {period}:")
        outcome.remarks += _lines([_name(x) for x in missing[: 2 * SHOWN]], len(missing))
    elif period and not named:
        outcome.remarks.append(
            f"No cycle of period {period} is missing."
            if known
            else f"Other cycles of period {period} were not sought; --complete does that."
        )
    if complete and (missing or (named and partial)):
        outcome.faults.append("The rows are not complete, as --complete asks.")


def _lines(names: list[str], total: int) -> list[str]:
    more = [f"  and {total - len(names)} more"] * (total > len(names))
    return [f"  {name}" for name in names] + more


def _describe_nearest(claims: _Claims, row: int, outcome: Comparison) -> None:
    """Show the true cycle of each period that comes nearest to a false row."""
    lines = []
    for period in claims.periods:
        if orbits := [x for x in claims.catalogue if x.period == period]:
            claims.index(orbits)
            square, (orbit, place) = claims.options(row)[0]
            outcome.details["nearest"].append(_entry(orbit) | {"distance": root(square)})
            name = _name(orbit, orbit.nearest(claims.point(row), place))
            lines.append(f"  period {period}, {size_text(root(square))} away: {name}")
    if lines:
        outcome.remarks += [f"The true cycles found nearest to row {row + 1}:", *lines]
