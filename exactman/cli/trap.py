"""exactman trap"""

import click

from exactman.cli.common import MapSource, Output, proving


@click.command("trap")
@click.option("--cycle", "word", required=True, metavar="WORD", help="The cycle's itinerary.")
@click.option("--max-cells", type=int, metavar="N", help="The most polytopes to use (2000).")
@proving
def command(source: MapSource, output: Output, word: str, max_cells: int | None) -> int:
    """Prove a bounded, forward-invariant region that holds a cycle's whole unstable manifold."""
    from exactman.claims.trap.claim import trap

    region = trap(source.load().cycle(word), max_cells=max_cells)
    data = {
        "word": region.cycle.word,
        "bounds": [[str(lower), str(upper)] for lower, upper in region.bounds],
        "cells": region.cells,
        "theorem": region.theorem.text,
    }
    output.deliver([region], lambda: data, lambda: region.theorem.text)
    return 0
