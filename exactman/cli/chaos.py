"""exactman chaos"""

import click

from exactman.cli.common import Job, Request, boxes_option, proving


@proving("chaos")
@click.option("--cycle", "word", metavar="WORD", help="A cycle that the region must hold.")
@click.option(
    "--max-cells", type=int, metavar="N", help="The most polytopes (2000; over a range, 100 a box)."
)
@click.option(
    "--max-states", type=int, metavar="N", help="The most cones (5000; 1200 once they succeed)."
)
@boxes_option
def command(
    request: Request,
    word: str | None,
    max_cells: int | None,
    max_states: int | None,
    max_boxes: int | None,
) -> Job:
    """Prove an attractor in which every orbit has a positive Lyapunov exponent.

    Without --cycle, finds a trapping region itself. With --set NAME=LO:HI, proves it for every
    value: robust chaos. Exit 1 comes with the proof of a stable cycle in the region found.
    """
    from exactman.claims.chaos.claim import prepare

    f, ranges = request.source.load(ranges=True), request.source.ranges or None
    request.ignores("by chaos, whose bounds are exact", digits=request.given_digits)
    if not ranges:
        request.ignores("without a range in --set", max_boxes=max_boxes)
        max_boxes = None
    return prepare(f, word, ranges, max_cells, max_states, max_boxes, request.max_memory)
