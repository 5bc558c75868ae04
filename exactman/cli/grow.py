"""exactman grow"""

from dataclasses import replace
from typing import Any

import click

from exactman.cli.common import Job, Request, protect, proving
from exactman.cli.table_options import table_options


@proving("grow")
@click.option("--cycle", "word", required=True, metavar="WORD", help="The cycle, such as R or LLR.")
@click.option("--steps", type=int, metavar="N", help="For period p, steps N to N+p-1 of the seed.")
@click.option(
    "--distance", metavar="D", help="Grow this far along the manifold, in place of --steps."
)
@click.option("--stable", is_flag=True, help="The stable manifold, through all preimages.")
@click.option(
    "--seed", metavar="FILE", help="Approximate vertices, one a row. Chosen if not given."
)
@click.option("--within", metavar="BOX", help="Cut to LO:HI, or to LO:HI,LO:HI,... by coordinate.")
@click.option("--export", metavar="FILE", help=".json, .csv, .npz, .mat, .vtk, .vtu, .ply or .obj.")
@click.option(
    "--coordinates", metavar="A,B,C", help="For a mesh export: up to three, by name or number."
)
@table_options
def command(
    request: Request, word: str, export: str | None, coordinates: str | None, **options: Any
) -> Job:
    """Grow a cycle's unstable or stable manifold, or its basin, from an admissible seed."""
    from exactman.claims.manifold.claim import prepare
    from exactman.claims.manifold.manifold import Manifold

    protect(request.certificate, options["seed"])
    protect(export, request.source.path, options["seed"], request.certificate)
    f = request.source.load()
    growth = prepare(f, word, max_memory=request.max_memory, **options)
    if not export:
        request.ignores("without --export", coordinates=coordinates)
        return growth
    from exactman.claims.manifold import export as exporting

    exporting.vet_export(export, f.variables, coordinates)

    def job() -> Manifold:
        manifold = growth()
        request.source.notes += manifold.notes  # so that they are shown if the export fails
        exporting.export(manifold, export, digits=request.digits, coordinates=coordinates)
        return manifold

    return replace(growth, work=job)
