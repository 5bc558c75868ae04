"""A list of cycles as a command prints it."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Any

from exactman.arithmetic.reals import exact_point, point_json, point_text

if TYPE_CHECKING:
    from exactman.claims.cycles.census import Cycles

_LISTED = 200  # hyperbolic cycles in the text output


def cycles_json(found: Cycles, digits: int) -> dict[str, Any]:
    def entry(cycle: Any, **more: Any) -> dict[str, Any]:
        points = [point_json(point, digits) for point in cycle.points]
        return {"word": cycle.word, "period": cycle.period, "points": points, **more}

    return {
        "max_period": found.max_period,
        "cycles": [
            entry(
                cycle,
                unstable_index=cycle.unstable_index,
                multipliers=[m._json(digits) for m in cycle.multipliers],
            )
            for cycle in found
        ],
        "degenerate": [
            entry(d, reasons=d.reasons, dimension=d.dimension) for d in found.degenerate
        ],
    }


def cycles_text(found: Cycles, digits: int) -> str:
    lines = [
        f"{cycle.word}  index {cycle.unstable_index}"
        f"  at {point_text(exact_point(cycle._start), digits)}"
        f"  multipliers ~ {', '.join(map(repr, cycle.multipliers))}"
        for cycle in found[:_LISTED]
    ]
    if len(found) > _LISTED:
        lines.append(f"... and {len(found) - _LISTED} more; --json and -o list them all")
    for d in found.degenerate:
        family = f", in a family of dimension {d.dimension}" if d.dimension else ""
        place = point_text(d.points[0], digits)
        lines.append(f"{d.word}  degenerate ({', '.join(d.reasons)})  at {place}{family}")
    counts = Counter(cycle.period for cycle in found)
    by_period = ", ".join(str(counts[p]) for p in range(1, found.max_period + 1))
    lines.append(
        f"Proved: up to period {found.max_period} there are {len(found)} hyperbolic cycle(s) "
        f"(by period: {by_period}), {len(found.degenerate)} degenerate, and no other."
    )
    return "\n".join(lines)
