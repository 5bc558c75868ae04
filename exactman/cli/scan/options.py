"""exactman scan"""

import click

from exactman._errors import InputError
from exactman.cli.common import MapSource, map_argument


@click.command("scan")
@click.option(
    "--vary",
    "axes",
    multiple=True,
    required=True,
    metavar="NAME=LO:HI:COUNT",
    help="Evenly spaced values, ends included. Repeat it for a grid.",
)
@click.option("--out", required=True, metavar="DIR", help="The folder of results.")
@click.option(
    "--workers",
    type=click.IntRange(1, 1024),
    metavar="N",
    help="Local workers. By default, one for each core.",
)
@click.option("--scheduler", metavar="URL", help="A running Dask scheduler that you trust.")
@click.option("--timeout", type=float, metavar="SECONDS", help="The time limit for each point.")
@click.option("--retry-undecided", is_flag=True, help="Run the undecided points again.")
@map_argument
@click.argument("line", nargs=-1, metavar="-- COMMAND ARGS")
def command(
    source: MapSource,
    axes: tuple[str, ...],
    out: str,
    workers: int | None,
    scheduler: str | None,
    timeout: float | None,
    retry_undecided: bool,
    line: tuple[str, ...],
) -> None:
    """Run cycles, grow, connect or trap at every point of a parameter grid.

    Saves each point's verdict and certificate in DIR as it comes, with a table and a picture of
    them all. Run it again to resume. Give COMMAND without its MAP:

    \b
    exactman scan lozi.toml --vary a=1.4:1.8:9 --out lozi -- connect --from R --to R
    """
    from exactman.cli.scan.grid import Axis, Grid
    from exactman.cli.scan.plan import Plan
    from exactman.cli.scan.run import scan

    if workers is not None and scheduler is not None:
        raise InputError("give either --workers or --scheduler")
    if scheduler is not None and not scheduler.strip():
        raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
    if timeout is not None and not timeout > 0:
        raise InputError("--timeout needs a positive number of seconds")
    summary = scan(
        Plan(source, Grid([Axis.parse(text) for text in axes]), line),
        out,
        scheduler=scheduler,
        workers=workers,
        timeout=timeout,
        retry=retry_undecided,
        say=lambda remark: click.echo(f"exactman: {remark}", err=True),
    )
    click.echo(summary)
