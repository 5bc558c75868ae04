"""A list of cycles as a command prints it."""

from __future__ import annotations

import json
from collections import Counter
from html import escape
from typing import TYPE_CHECKING, Any

from exactman._text import plural
from exactman.arithmetic.reals import point_json, point_text
from exactman.certify.cycle_lists import cycle_line, place_text, stability
from exactman.certify.result import WriteEach
from exactman.claims.cycles.degenerate import Degenerate
from exactman.claims.cycles.listing import listed_json
from exactman.dynamics.cycle import Cycle, stability_advice

if TYPE_CHECKING:
    from exactman.claims.cycles.census import Cycles

_LISTED = 200  # hyperbolic cycles in the text output
_PERIODS_IN_A_ROW = 30  # past this, only the periods that have cycles are named


def _degenerate_json(entry: Degenerate, digits: int) -> dict[str, Any]:
    described = {
        "word": entry.word,
        "period": entry.period,
        "points": [point_json(point, digits) for point in entry.points],
        "reasons": entry.reasons,
        "dimension": entry.dimension,
        "extent": [[None if x is None else x._json(digits) for x in s] for s in entry.extent],
    }
    if entry.unstable_index is not None:
        described["unstable_index"] = entry.unstable_index
        described["stability"] = stability(entry.unstable_index, len(entry.points[0]))
        described["multipliers"] = [m._json(digits) for m in entry.multipliers or ()]
    return described


def cycles_json(found: Cycles, digits: int, more: dict[str, Any], write_each: WriteEach) -> str:
    degenerate = [_degenerate_json(entry, digits) for entry in found.degenerate]
    rest = json.dumps({"degenerate": degenerate, **more}).removeprefix("{")
    # The text may be very long, so it is put together only once.
    parts = listed_json(found, digits, write_each) or [""]
    parts[0] = f'{{"max_period": {found.max_period}, "cycles": [{parts[0]}'
    parts[-1] += "]"
    return ", ".join([*parts, rest])


def _extent_text(entry: Degenerate, variables: tuple[str, ...], digits: int) -> str:
    sides = []
    for name, (lower, upper) in zip(variables, entry.extent, strict=True):
        low = "-infinity" if lower is None else lower._text(digits)
        high = "infinity" if upper is None else upper._text(digits)
        single = lower is not None and upper is not None and lower == upper
        sides.append(f"{name} = {low}" if single else f"{name} from {low} to {high}")
    return ", ".join(sides)


def _multipliers_text(entry: Cycle | Degenerate) -> str:
    return ", ".join(map(repr, entry.multipliers or ()))


def _degenerate_line(entry: Degenerate, variables: tuple[str, ...], digits: int) -> str:
    place, index = place_text(entry.points[0], digits), entry.unstable_index
    if index is not None:
        return (
            f"{entry.word}  {stability(index, len(variables))}  index {index}  at {place}  "
            f"multipliers ~ {_multipliers_text(entry)}  (on a switch that changes nothing there)"
        )
    if entry.dimension:
        extent = _extent_text(entry, variables, digits)
        place += f", in a family of dimension {entry.dimension} whose first points have {extent}"
    return f"{entry.word}  degenerate ({', '.join(entry.reasons)})  at {place}"


def _conclusion(found: Cycles) -> str:
    smooth = [entry for entry in found.degenerate if entry.unstable_index is not None]
    counts = Counter(entry.period for entry in found) + Counter(entry.period for entry in smooth)
    if found.max_period <= _PERIODS_IN_A_ROW:
        by_period = ", ".join(str(counts[p]) for p in range(1, found.max_period + 1))
    else:
        by_period = ", ".join(f"{counts[p]} of period {p}" for p in sorted(counts))
    kinds = []
    if counts:
        kinds.append(f"{plural(counts.total(), 'hyperbolic cycle')} (by period: {by_period})")
    if others := len(found.degenerate) - len(smooth):
        kinds.append(plural(others, "degenerate set"))
    listed = f"{', '.join(kinds)}, and no other" if kinds else "no cycle"
    return f"Proved: up to period {found.max_period} the map has {listed}."


def cycles_text(found: Cycles, digits: int) -> str:
    lines = [cycle_line(cycle, digits) for cycle in found[:_LISTED]]
    if len(found) > _LISTED:
        lines.append(f"... and {len(found) - _LISTED} more; --json and -o list them all")
    lines += [_degenerate_line(d, found.map.variables, digits) for d in found.degenerate]
    on_switch = [
        entry.word
        for entry in found.degenerate
        if "on-switch" in entry.reasons and not entry.dimension and entry.unstable_index is None
    ]
    if on_switch:
        lines.append(f"For a cycle on a switch, {stability_advice(on_switch[0])}.")
    return "\n".join([*lines, _conclusion(found)])


def cycles_html(found: Cycles) -> str:
    rows = [("word", "period", "kind", "index", "first point", "multipliers")]
    listed: list[Cycle | Degenerate] = [*found[:_LISTED], *found.degenerate[:_LISTED]]
    for entry in listed:
        if entry.unstable_index is not None:
            kind = stability(entry.unstable_index, found.map.dimension)
            index = str(entry.unstable_index)
        elif not isinstance(entry, Cycle):
            kind, index = f"degenerate: {', '.join(entry.reasons)}", ""
        place = point_text(entry.points[0], 8)
        rows.append((entry.word, str(entry.period), kind, index, place, _multipliers_text(entry)))
    tags = ["th"] + ["td"] * len(rows)
    cells = (
        "".join(f"<{t}>{escape(x)}</{t}>" for x in row) for t, row in zip(tags, rows, strict=False)
    )
    shown = "" if len(rows) > len(found) + len(found.degenerate) else "; the first are shown"
    notes = "".join(f"<p>Note: {escape(note)}.</p>" for note in found.notes)
    body = "".join(f"<tr>{row}</tr>" for row in cells)
    return f"{notes}<table><caption>{escape(found._summary())}{shown}</caption>{body}</table>"
