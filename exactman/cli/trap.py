"""exactman trap"""

import click

from exactman import _limits as limits
from exactman.cli.common import Job, Request, proving


@proving("trap")
@click.option("--cycle", "word", required=True, metavar="WORD", help="The cycle's itinerary.")
@click.option("--max-cells", type=int, metavar="N", help="The most polytopes to use (2000).")
def command(request: Request, word: str, max_cells: int | None) -> Job:
    """Prove a bounded, forward-invariant region that holds a cycle's whole unstable manifold."""
    from exactman.claims.trap.claim import trap
    from exactman.dynamics.words import parse_cycle

    f = request.source.load()
    parse_cycle(word, f.switches)
    limits.CELLS(max_cells)
    return lambda: trap(f.cycle(word), max_cells=max_cells)
