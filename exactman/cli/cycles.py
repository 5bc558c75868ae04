"""exactman cycles"""

import click

from exactman import _limits as limits
from exactman._errors import InputError
from exactman.cli.common import Job, Request, boxes_option, proving


@proving("cycles")
@click.option("--max-period", type=int, metavar="N", help="The longest prime period.")
@click.option(
    "--cycle", "words", multiple=True, metavar="WORD", help="Over a range: only this cycle."
)
@boxes_option
def command(
    request: Request, max_period: int | None, words: tuple[str, ...], max_boxes: int | None
) -> Job:
    """Find every cycle of prime period up to N, once each, and prove that there is no other.

    With --set NAME=LO:HI, prove that the same cycles, with the same indices, exist throughout.
    """
    from exactman.dynamics.words import parse_cycle

    source = request.source
    if words and not source.ranges:
        raise InputError("--cycle goes with a range, --set NAME=LO:HI; here give --max-period")
    if max_period is None and not words:
        raise InputError("give --max-period N")
    f = source.load(ranges=True)
    for word in words:
        parse_cycle(word, f.switches)
    if words:
        request.ignores("with --cycle", max_period=max_period)
    period = None if words else limits.PERIOD(max_period)
    if source.ranges:
        from exactman.claims.ranges.claim import cycles_in_range

        limits.BOXES(max_boxes)
        return lambda: cycles_in_range(
            f, source.ranges, words=words or None, max_period=period, max_boxes=max_boxes
        )
    from exactman.claims.cycles.census import cycles

    request.ignores("without a range in --set", max_boxes=max_boxes)
    return lambda: cycles(f, period or 0)
