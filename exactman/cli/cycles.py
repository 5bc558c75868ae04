"""exactman cycles"""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Any

import click

from exactman._errors import InputError
from exactman.cli.common import MapSource, Output, boxes_option, proving

if TYPE_CHECKING:
    from exactman.claims.cycles.census import Cycles

_LISTED = 200  # hyperbolic cycles in the text output


def _data(found: Cycles, digits: int) -> dict[str, Any]:
    from exactman.arithmetic.reals import point_json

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


def _text(found: Cycles, digits: int) -> str:
    from exactman.arithmetic.reals import exact_point, point_text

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


@click.command("cycles")
@click.option("--max-period", type=int, metavar="N", help="The longest prime period.")
@click.option(
    "--cycle", "words", multiple=True, metavar="WORD", help="Over a range: only this cycle."
)
@boxes_option
@proving
def command(
    source: MapSource,
    output: Output,
    max_period: int | None,
    words: tuple[str, ...],
    max_boxes: int | None,
) -> None:
    """Find every cycle of prime period up to N, once each, and prove that there is no other.

    With --set NAME=LO:HI, prove that the same cycles, with the same indices, exist throughout.
    """
    if words and not source.ranges:
        raise InputError("--cycle goes with a range, --set NAME=LO:HI; here give --max-period")
    if max_period is None and not words:
        raise InputError("give --max-period N")
    f = source.load(ranges=True)
    if source.ranges:
        from exactman.claims.ranges.claim import cycles_in_range

        proof = cycles_in_range(
            f,
            source.ranges,
            words=words or None,
            max_period=None if words else max_period,
            max_boxes=max_boxes,
        )
        output.deliver([proof], proof._data, lambda: proof.theorem.text)
        return
    from exactman.claims.cycles.census import cycles

    found = cycles(f, max_period or 0)
    output.deliver(
        [found], lambda: _data(found, output.digits), lambda: _text(found, output.text_digits)
    )
