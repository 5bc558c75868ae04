"""exactman grow"""

from typing import Any

import click

from exactman.cli.common import MapSource, Output, memory_option, protect, proving
from exactman.cli.table_options import table_options


@click.command("grow")
@click.option(
    "--cycle", "word", required=True, metavar="WORD", help="The saddle, such as R or LLR."
)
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
@memory_option
@proving
@table_options
def command(
    source: MapSource, output: Output, word: str, export: str | None, **options: Any
) -> None:
    """Grow a saddle cycle's unstable or stable manifold from a seed that is proved admissible."""
    from exactman._api import grow
    from exactman.arithmetic.reals import point_json, point_text

    protect(output.certificate, options["seed"])
    protect(export, source.path, options["seed"], output.certificate)
    f = source.load()
    if export:
        from exactman.claims.manifold import export as exporting

        exporting.require_format(export, f.dimension)
    manifold = grow(f.cycle(word), **options)
    cycle, seed = manifold.cycle, manifold.seed
    if export:
        exporting.export(manifold, export, digits=output.digits)

    def data() -> dict[str, Any]:
        return {
            "cycle": cycle.word,
            "stable": manifold.stable,
            "dimension": manifold.dimension,
            "steps": manifold.steps,
            "pieces": len(manifold),
            **({"estimated_reach": manifold.reach} if manifold.reach else {}),
            "seed": [point_json(vertex, output.digits) for vertex in seed.vertices],
        }

    def text() -> str:
        reach = "\nIts boundary is an estimated {:.3g} to {:.3g} from the cycle along the manifold."
        return (
            f"The cycle {cycle.word} at {point_text(cycle.points[0], output.text_digits)} is a "
            f"saddle of unstable index {cycle.unstable_index}.\n"
            f"The seed, with {len(seed._offsets)} vertices, is admissible for all time.\n"
            f"Proved: {manifold._summary()} on its {seed._side} manifold."
        ) + (reach.format(*manifold.reach) if manifold.reach else "")

    output.deliver([manifold], data, text)
