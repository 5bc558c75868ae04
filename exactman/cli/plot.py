"""exactman plot"""

import os
import signal
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import click

from exactman.cli.common import protect
from exactman.cli.supervisor import die_with_parent

_LARGE = 1 << 17  # bytes of certificates, whose check takes longer than starting a process


def _check_aside(loaded: Sequence[Any]) -> int | None:
    """Start a process that exits with 0 if it accepts every certificate, and return its number."""
    from exactman.checker import check

    parent = os.getpid()
    try:
        child = os.fork()
    except (AttributeError, OSError):
        return None
    if child:
        return child
    try:
        die_with_parent(parent)
        for certificate in loaded:
            check(certificate)
        os._exit(0)
    finally:
        os._exit(1)


@contextmanager
def _verdicts(paths: Sequence[str]) -> Iterator[list[Callable[[], Any]]]:
    """Yield, for each file, a function that returns its certificate once it is accepted.

    A second process checks large ones while this one loads the libraries that draw. Unless it
    accepts them all, they are checked here too, which gives the reason.
    """
    from exactman import checker
    from exactman.certify.verdicts import checking

    loaded, accepted = [], False
    for path in paths:
        with checking(path):
            loaded.append(checker.load_file(path))
    child = _check_aside(loaded) if sum(map(os.path.getsize, paths)) > _LARGE else None

    def verified(path: str, certificate: Any) -> Any:
        nonlocal child, accepted
        with checking(path):
            if child:
                accepted, child = os.waitpid(child, 0)[1] == 0, None
            if not accepted:
                checker.check(certificate)
        return certificate

    try:
        yield [partial(verified, *pair) for pair in zip(paths, loaded, strict=True)]
    finally:
        if child:
            with suppress(OSError):
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)


@click.command("plot")
@click.argument("certificates", nargs=-1, required=True, metavar="CERT...")
@click.option(
    "-o", "--output", "path", required=True, metavar="FILE", help=".png, .svg, .pdf or .html."
)
@click.option("--view", metavar="BOX", help="Show LO:HI, or LO:HI,LO:HI,... by drawn coordinate.")
@click.option("--coordinates", metavar="X,Y[,Z]", help="Two or three, by name or number from 1.")
@click.option("--elevation", type=float, metavar="DEGREES", help="Of the eye above the x-y plane.")
@click.option("--azimuth", type=float, metavar="DEGREES", help="Of the eye about the z axis.")
@click.option("--title", metavar="TEXT", help="Written above the picture, as plain text.")
@click.option("--legend/--no-legend", default=True, help="Name each part. On by default.")
@click.option("--dpi", type=int, metavar="N", help="Pixels per inch; 200 by default.")
@click.option("--size", metavar="W[xH]", help="Of the figure, in inches, or as in 12x8cm.")
@click.option(
    "--colours",
    "--colors",
    "colours",
    metavar="PART=COLOUR,...",
    help="Of stable, unstable, cycles, basins, regions or switches; A/B gives several.",
)
@click.option(
    "--opacity", type=float, metavar="0..1", help="Of surfaces in space; 0.75 by default."
)
def command(certificates: tuple[str, ...], path: str, **options: Any) -> None:
    """Verify certificates, and draw them in one figure or one interactive page."""
    protect(path, *certificates)
    with _verdicts(certificates) as verdicts:
        from exactman.plotting.api import UnusedOption, plot
        from exactman.plotting.content import Awaited

        given = {name: value for name, value in options.items() if value is not None}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UnusedOption)
            plot(*map(Awaited, verdicts), path=path, **given)
    for note in dict.fromkeys(str(warning.message) for warning in caught):
        click.echo(f"exactman: note: {note}", err=True)
    click.echo(f"Wrote {path}.")
