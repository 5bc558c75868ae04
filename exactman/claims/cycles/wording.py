"""A list of cycles as a command prints it."""

from __future__ import annotations

from collections import Counter
from html import escape
from typing import TYPE_CHECKING, Any

from exactman._text import plural
from exactman.arithmetic.reals import point_json, point_text
from exactman.certify.cycle_lists import cycle_json, cycle_line, place_text

if TYPE_CHECKING:
    from exactman.claims.cycles.census import Cycles, Degenerate

_LISTED = 200  # hyperbolic cycles in the text output


def _degenerate_json(entry: Degenerate, digits: int) -> dict[str, Any]:
    return {
        "word": entry.word,
        "period": entry.period,
        "points": [point_json(point, digits) for point in entry.points],
        "reasons": entry.reasons,
        "dimension": entry.dimension,
        "extent": [[None if x is None else x._json(digits) for x in s] for s in entry.extent],
    }


def cycles_json(found: Cycles, digits: int) -> dict[str, Any]:
    return {
        "max_period": found.max_period,
        "cycles": [cycle_json(cycle, digits) for cycle in found],
        "degenerate": [_degenerate_json(entry, digits) for entry in found.degenerate],
    }


def _extent_text(entry: Degenerate, variables: tuple[str, ...], digits: int) -> str:
    sides = []
    for name, (lower, upper) in zip(variables, entry.extent, strict=True):
        low = "-infinity" if lower is None else lower._text(digits)
        high = "infinity" if upper is None else upper._text(digits)
        single = lower is not None and upper is not None and lower == upper
        sides.append(f"{name} = {low}" if single else f"{name} from {low} to {high}")
    return ", ".join(sides)


def cycles_text(found: Cycles, digits: int) -> str:
    lines = [cycle_line(cycle, digits) for cycle in found[:_LISTED]]
    if len(found) > _LISTED:
        lines.append(f"... and {len(found) - _LISTED} more; --json and -o list them all")
    for d in found.degenerate:
        place = place_text(d.points[0], digits)
        if d.dimension:
            extent = _extent_text(d, found.map.variables, digits)
            place += f", in a family of dimension {d.dimension} whose first points have {extent}"
        lines.append(f"{d.word}  degenerate ({', '.join(d.reasons)})  at {place}")
    counts = Counter(cycle.period for cycle in found)
    by_period = ", ".join(str(counts[p]) for p in range(1, found.max_period + 1))
    if found.max_period > 30:
        by_period = ", ".join(f"{count} of period {p}" for p, count in counts.items())
    kinds = [f"{plural(len(found), 'hyperbolic cycle')} (by period: {by_period})"] * bool(counts)
    kinds += [plural(len(found.degenerate), "degenerate set")] * bool(found.degenerate)
    listed = f"{', '.join(kinds)}, and no other" if kinds else "no cycle"
    lines.append(f"Proved: up to period {found.max_period} the map has {listed}.")
    return "\n".join(lines)


def cycles_html(found: Cycles) -> str:
    rows = [("word", "period", "kind", "index", "first point", "multipliers")]
    for c in found[:_LISTED]:
        place, multipliers = point_text(c.points[0], 8), ", ".join(map(repr, c.multipliers))
        kind = "saddle" if c.is_saddle else "repelling" if c.unstable_index else "stable"
        rows.append((c.word, str(c.period), kind, str(c.unstable_index), place, multipliers))
    for d in found.degenerate[:_LISTED]:
        kind = f"degenerate: {', '.join(d.reasons)}"
        rows.append((d.word, str(d.period), kind, "", point_text(d.points[0], 8), ""))
    tags = ["th"] + ["td"] * len(rows)
    cells = (
        "".join(f"<{t}>{escape(x)}</{t}>" for x in row) for t, row in zip(tags, rows, strict=False)
    )
    shown = "" if len(rows) > len(found) + len(found.degenerate) else "; the first are shown"
    notes = "".join(f"<p>Note: {escape(note)}.</p>" for note in found.notes)
    body = "".join(f"<tr>{row}</tr>" for row in cells)
    return f"{notes}<table><caption>{escape(found._summary())}{shown}</caption>{body}</table>"
