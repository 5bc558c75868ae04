"""exactman check"""

import click


@click.command("check")
@click.argument("certificates", nargs=-1, required=True, metavar="CERT...")
@click.option("--latex", is_flag=True, help="Print each theorem ready to paste into a paper.")
def command(certificates: tuple[str, ...], latex: bool) -> int:
    """Verify certificates and print each theorem. Exits with 0 only if all are proved."""
    from exactman import checker
    from exactman._progress import waiting

    def verify(path: str) -> checker.Theorem:
        with waiting("checking the certificate"):
            return checker.check_file(path)

    # A leading "./" keeps a file's name from being read as an option.
    paths = [f"./{path}" if path.startswith("-") else path for path in certificates]
    return checker.main(["--latex", *paths] if latex else paths, verify)
