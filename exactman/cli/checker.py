"""exactman checker"""

import click

from exactman._files import write_bytes


@click.command("checker")
@click.option("-o", "--output", "path", required=True, metavar="FILE", help="Where to write it.")
def command(path: str) -> None:
    """Write the checker as one file. `python -I -S FILE CERT...` runs it with nothing installed."""
    from exactman.checker.bundle import source

    write_bytes(path, source().encode())
    click.echo(f"Wrote {path}. Run it with: python -I -S {path} CERT...")
