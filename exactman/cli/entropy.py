"""exactman entropy"""

from typing import Any

import click

from exactman.cli.common import Job, Request, proving


@proving("entropy")
@click.option("--cycle", "word", metavar="WORD", help="The region is this cycle's trap.")
@click.option("--within", metavar="BOX", help="The region is LO:HI, or LO:HI,LO:HI,...")
@click.option("--width", metavar="W", help="Exit 3 unless the bounds come this close.")
@click.option(
    "--max-blocks",
    type=int,
    metavar="N",
    help="The budget (2000 to 8000, by dimension, or 24000 with --width).",
)
@click.option("--max-cells", type=int, metavar="N", help="The most polytopes in the trap (2000).")
def command(request: Request, word: str | None, **options: Any) -> Job:
    """Prove bounds on the topological entropy of the orbits that stay in a region.

    Without --cycle or --within, the region is the map's domain if that is bounded, and otherwise a
    box round the orbits found. Without --width the bounds are refined towards 0.001 apart.
    """
    from exactman.claims.entropy.claim import prepare

    request.ignores("by entropy, whose accuracy is set by --width", digits=request.given_digits)
    return prepare(request.source.load(), word, max_memory=request.max_memory, **options)
