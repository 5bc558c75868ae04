"""Writes results.csv, a row at a time."""

import csv

from exactman._files import atomic_path
from exactman.cli.scan.folder import Folder, Record
from exactman.cli.scan.grid import Grid

TABLE = "results.csv"
COLUMNS = Record._fields


def _text(cell: str) -> str:
    """Keep a spreadsheet from reading text as a formula."""
    return "'" + cell if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def write_table(folder: Folder, grid: Grid) -> None:
    """List the finished points in grid order."""
    with (
        atomic_path(folder.path / TABLE) as scratch,
        open(scratch, "w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_text, [*grid.names, *COLUMNS]))
        for index, record in folder.records(grid.size):
            writer.writerow([*grid.point(index).values(), *map(_text, record)])
