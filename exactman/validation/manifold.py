"""Rows, lines and faces as part of a stable or unstable manifold."""

from __future__ import annotations

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from exactman._errors import InputError, Refuted, Undecided
from exactman._limits import whole
from exactman._text import plural
from exactman.arithmetic import linear
from exactman.arithmetic.balls import Floats, from_double
from exactman.arithmetic.doubles import GROW, Indices
from exactman.claims.cycles.census import census
from exactman.dynamics.maps import Map
from exactman.dynamics.seeds import Seed
from exactman.dynamics.words import MAX_STEPS
from exactman.formats.seed_files import make_seed
from exactman.formats.tables.reading import Table, read_table
from exactman.geometry.boxes import parse_box
from exactman.validation import coverage, nearest
from exactman.validation.distances import SHOWN, Tolerance, norms
from exactman.validation.elements import examine, joined
from exactman.validation.matching import Matching
from exactman.validation.report import Comparison, Finding

_MEASURED_ROWS = 50_000  # wrong rows whose distance is sought however far
_SHARPENED_ROWS = 50  # right rows whose pieces are recomputed exactly, to find the worst
_LISTED_PIECES = 1000
# The cycle is inferred from a sample of the rows, among the words of a few letters.
_INFERRING_ROWS, _INFERRING_STEPS, _INFERRING_LETTERS = 2000, 4, 3
_INFERRING_SWITCHES = 12  # with more, even the fixed points take long to list
_INFERRING_TOLERANCES = (1e-9, 1e-3)  # between these, the file's rounding is the tolerance
_NAME_THE_CYCLE = "say whose manifold the rows are on, with --cycle WORD"


class UnfitSeed(InputError, Refuted):
    """The seed is proved not to be admissible, which says nothing about the rows."""

    exit_code = 2


class ManifoldOptions(NamedTuple):
    word: str | None
    stable: bool
    max_steps: int | None
    seed: Any
    within: Any
    join: str | None
    complete: bool | None
    max_memory: int | str | None


def _likeliest_seed(f: Map, table: Table, tolerance: Tolerance, request: ManifoldOptions) -> Seed:
    """Return the seed of the short cycle whose first steps hold the most rows."""
    if request.seed is None and f.switches <= _INFERRING_SWITCHES:
        sample = table.values[:: len(table) // _INFERRING_ROWS + 1]
        rows = read_table(sample, f.dimension)
        rounding = float(np.clip(np.median(norms(table.resolution)), *_INFERRING_TOLERANCES))
        loose, scores = Tolerance.of(max(tolerance.above, rounding)), []
        for cycle in census(f, max(1, _INFERRING_LETTERS // f.switches)):
            if cycle._splitting.axes(request.stable):
                with suppress(Undecided):
                    seed = make_seed(cycle, request.stable, None)
                    matching = Matching(rows, joined(rows, 1, "points")[0], loose)
                    matching.grow(seed, _INFERRING_STEPS, request.max_memory)
                    # A basin or a repeller's manifold holds a saddle's too, and so says less.
                    found = matching.errors.good.sum()
                    scores.append((bool(found) and cycle.is_saddle, found, seed))
        if scores and (best := max(scores, key=lambda score: score[:2]))[1]:
            return best[2]
    raise InputError(_NAME_THE_CYCLE)


def _seed(f: Map, table: Table, tolerance: Tolerance, request: ManifoldOptions) -> Seed:
    if request.word is None:
        return _likeliest_seed(f, table, tolerance, request)
    cycle = f.cycle(request.word)
    try:
        return make_seed(cycle, bool(request.stable), request.seed)
    except Refuted as error:
        raise UnfitSeed(str(error)) from None


def check_manifold(
    f: Map, table: Table, tolerance: Tolerance, request: ManifoldOptions
) -> Comparison:
    if request.max_steps is not None:
        request = request._replace(max_steps=whole(request.max_steps, "--max-steps", 0, MAX_STEPS))
    box = None
    if request.within is not None:
        box = linear.floats(linear.array(parse_box(request.within, f.dimension))).T
    seed = _seed(f, table, tolerance, request)
    elements, notes = joined(table, seed.dimension, request.join)
    matching = Matching(table, elements, tolerance)
    matching.grow(seed, request.max_steps, request.max_memory)
    errors = matching.errors
    if request.word is None:
        if 2 * (errors.upper <= matching.reach).sum() < len(table):
            raise InputError(f"{_NAME_THE_CYCLE}: most are not on that of {seed.cycle.word}")
        notes.append(f"the cycle {seed.cycle.word} was inferred from the rows; --cycle sets it")
    witnesses, unsettled = _examined(matching)
    if witnesses and not errors.bad.any() and matching.spend_budget():
        witnesses, unsettled = _examined(matching)
    if witnesses:
        matching.require_full_search()
    steps = matching.layers[-1].step
    chords = _worst_elements(matching, witnesses)
    findings = _worst_rows(matching, bool(chords)) + chords
    rounding = all(float(chord.error) <= matching.allowance.max() for chord in chords)
    wrong = {*np.flatnonzero(errors.bad).tolist(), *(elements.rows_of(i)[0] for i in witnesses)}
    faces = int((elements.counts > 2).sum())
    later = ", and from the later pieces that rows lead to" if matching.traced else ""
    outcome = Comparison(
        f"the {seed._side} manifold of {seed.cycle.word}",
        f"its distance from steps 0 to {steps} of the exact manifold{later}",
        errors,
        sorted(findings, key=lambda found: -found.error._ball(256).mid())[:SHOWN],
        sorted(wrong),
        matching.allowance if rounding else np.zeros(len(table)),
        notes=[*seed._notes, *notes],
        details={
            "cycle": seed.cycle.word,
            "stable": seed.stable,
            "steps": steps if wrong else max(steps, matching.deepest),
            "followed_steps": matching.followed if errors.bad.any() else 0,
            "segments": len(elements) - faces,
            "faces": faces,
            "holes": [],
        },
    )
    if len(elements):
        kinds = [
            plural(n, x) for n, x in ((len(elements) - faces, "segment"), (faces, "face")) if n
        ]
        off = f": {len(witnesses)} leave the manifold between their vertices" if witnesses else ""
        outcome.remarks.append(
            f"The rows are joined into {' and '.join(kinds)}, checked whole{off}."
        )
    if matching.deepest > steps:
        outcome.remarks.append(
            f"Some rows are on pieces past step {steps}, as late as step {matching.deepest}, which "
            "their own orbits lead to."
        )
    if wrong:
        outcome.scope = f" in steps 0 to {steps}"
        if (followed := outcome.details["followed_steps"]) > steps:
            outcome.scope += f", and up to step {followed} along the rows' own orbits"
        outcome.remarks.append(
            f"The verdict is relative to steps 0 to {steps}. Far enough along, a manifold can pass "
            "near any point; if the data goes further, give a larger --max-steps."
        )
    if faces and seed.dimension == 2 < f.dimension and not wrong:
        _describe_holes(matching, seed, box, request, outcome)
    _describe_coverage(matching, seed, box, request, outcome)
    if not wrong and not outcome.faults and (unsettled or not errors.good.all()):
        what = elements.name(unsettled[0]) if unsettled else f"row {errors.good.argmin() + 1}"
        raise Undecided(
            f"too much of the data is too near the tolerance to decide, {what} first; "
            "change --tolerance, or raise --effort"
        )
    return outcome


def _examined(matching: Matching) -> tuple[dict[int, Floats], list[int]]:
    loose = np.flatnonzero(matching.ready())
    return examine(matching.elements, loose, matching.pieces, matching.tolerance)


def _worst_rows(matching: Matching, others: bool) -> list[Finding]:
    errors, table, layers = matching.errors, matching.table, matching.pieces
    if others and not errors.bad.any():
        return []

    def tighten(rows: Indices, sharp: bool) -> Indices:
        known = errors.lower[rows], errors.upper[rows]
        found = nearest.measure(layers, table.values[rows], matching.radii[rows], *known, sharp)
        errors.lower[rows], errors.upper[rows] = found
        keys = [rows, -errors.lower[rows]]
        return rows[np.lexsort([*keys, -errors.upper[rows]] if sharp else keys)]

    if errors.bad.any():
        rows = tighten(errors.contenders(errors.bad, _MEASURED_ROWS), False)[:SHOWN]
    else:
        # A row's first piece within the tolerance need not be its nearest.
        rows = tighten(errors.contenders(np.ones(len(table), bool), _MEASURED_ROWS // 10), False)
        rows = tighten(rows[np.argsort(-errors.upper[rows])[:_SHARPENED_ROWS]], True)[:SHOWN]
    return [
        Finding(
            row + 1,
            nearest.distance(
                layers,
                linear.array(table.exact(row)),
                table.values[row],
                matching.radii[row],
                errors.upper[row],
            ),
        )
        for row in rows.tolist()
    ]


def _worst_elements(matching: Matching, witnesses: dict[int, Floats]) -> list[Finding]:
    """Measure elements at the points that are proved off, and charge each to its first row."""
    if not witnesses:
        return []
    which = list(witnesses)[:_MEASURED_ROWS]
    points, none = np.array([witnesses[i] for i in which]), np.zeros(len(which))
    lower, upper = nearest.measure(matching.pieces, points, none, none, none + np.inf, False)
    findings = []
    for i in np.argsort(-lower)[:SHOWN].tolist():
        exact = linear.array(map(from_double, points[i]))
        error = nearest.distance(matching.pieces, exact, points[i], 0, upper[i] * GROW)
        reason = f"this is at {_place(points[i])}, on {matching.elements.name(which[i])}"
        findings.append(Finding(matching.elements.rows_of(which[i])[0] + 1, error, reason))
    return findings


def _place(point: Any) -> str:
    return f"({', '.join(f'{x:.6g}' for x in point)})"


def _piece(itinerary: str) -> str:
    return f"the piece {itinerary}" if itinerary else "the seed"


def _describe_holes(
    matching: Matching,
    seed: Seed,
    box: Floats | None,
    request: ManifoldOptions,
    outcome: Comparison,
) -> None:
    centre = linear.floats(linear.array(seed.cycle._start))
    holes = coverage.holes(matching, centre, box, seeded=request.seed is not None)
    outcome.details["holes"] = holes
    proved, gaps = ([hole for hole in holes if hole["proved"] == flag] for flag in (True, False))
    if proved:
        lines = outcome.remarks if request.complete is False else outcome.faults
        advice = "" if request.complete is False else "; --partial allows that"
        lines.append(f"The mesh has holes, in {plural(len(proved), 'piece')}{advice}:")
        lines += map(_hole, proved[:SHOWN])
    if gaps:
        outcome.remarks.append(
            f"The mesh leaves out {plural(len(gaps), 'piece')} beside it, which may be meant; "
            "with its own --seed, --complete decides:"
        )
        outcome.remarks += map(_hole, gaps[:SHOWN])


def _hole(hole: dict[str, Any]) -> str:
    return (
        f"  {_piece(hole['itinerary'])} is missing at {_place(hole['point'])}, beside the edge "
        f"from row {hole['rows'][0]} to row {hole['rows'][1]}"
    )


def _describe_coverage(
    matching: Matching,
    seed: Seed,
    box: Floats | None,
    request: ManifoldOptions,
    outcome: Comparison,
) -> None:
    """Describe what the data misses of the last steps that it needed, one for each cycle point."""
    layers = matching.layers[: matching.needed + 1][-seed.cycle.period :]
    found = [(layer, *coverage.missed(matching, layer, box)) for layer in layers]
    total, count = (sum(len(item[k]) for item in found) for k in (1, 2))
    names = [x.itinerary(i) for x, _, lost, _ in found for i in lost[:_LISTED_PIECES].tolist()]
    first, last = layers[0].step, layers[-1].step
    summary = {"steps": [first, last], "pieces": total, "missed": count}
    outcome.details["coverage"] = summary | {"itineraries": sorted(names)[:_LISTED_PIECES]}
    steps = f"step {last}" if first == last else f"steps {first} to {last}"
    if len(matching.elements):
        how = f"the centres of {count or 'none'} of"
    else:
        how = f"entirely {count} of" if count else "none of"
    text = f"The data reaches {steps}, and misses {how} its {plural(total, 'piece')} nearby"
    places = [(x, lost if count else pieces, c) for x, pieces, lost, c in found]
    centres = np.concatenate([c[pieces] for _, pieces, c in places])
    if len(centres) and (count or not len(matching.elements)):
        i, gap = coverage.widest_gap(matching.table.values, centres)
        layer, piece = [(x, p) for x, pieces, _ in places for p in pieces.tolist()][i]
        name = layer.itinerary(piece)
        outcome.details["coverage"]["gap"] = {
            "itinerary": name,
            "point": centres[i].tolist(),
            "distance": gap,
        }
        text += (
            f"; {_place(centres[i])}, on {_piece(name)}, is about {gap:.3g} from the nearest row"
        )
    outcome.remarks.append(text + ".")
    if request.complete and count:
        whose = "the given seed" if request.seed is not None else "a seed that exactman chose"
        outcome.faults.append(
            f"The data is not complete, as --complete asks, in {steps} of {whose}."
        )
    if request.complete and last < max(request.max_steps or 0, matching.deepest):
        outcome.notes.append(f"--complete covers {steps}, and no later step")
