"""Which way a table lies, and which of its columns are the coordinates."""

import re

import numpy as np

from exactman._errors import InputError
from exactman._text import listed, quoted
from exactman.formats.tables.grid import Floats, RawTable
from exactman.formats.tables.table_options import TableOptions

_INDEX_NAME = re.compile(
    r"|#|[ijknt]|id|idx|index|no\.?|nr\.?|row|step|time|iter\w*|point|vertex|unnamed: 0"
)
_COORDINATE_NAME = re.compile(r"([xyz])(?:_?[nkt])?|x[_\[(]?(\d{1,4})[\])]?")


def arrange(grid: RawTable, n: int, options: TableOptions) -> tuple[bool, list[int], list[str]]:
    """Return whether points are columns, the positions of the `n` coordinates, and notes."""
    numeric = [j for j in range(grid.values.shape[1]) if j not in grid.labels]
    if options.use_columns is not None:
        across = options.layout == "columns"
        return across, _chosen(grid, n, [str(name) for name in options.use_columns], across), []
    if grid.mesh and len(numeric) > n and not grid.values[:, n:].any():
        return False, numeric[:n], []
    values = grid.values[:, numeric] if grid.labels else grid.values
    header = [grid.header[j].lower() for j in numeric] if grid.header else None
    down = _coordinates(values, header, n) if options.layout != "columns" else None
    may_turn = options.layout == "columns" or not (options.layout or grid.mesh)
    along = _coordinates(values.T, None, n) if may_turn else None
    rows, width = values.shape

    # Three rows that count are evidence enough of an index; two are not.
    if down and along and width != n and not header and (rows < 3 or rows != n):
        raise InputError(
            f"{grid.name}: the {rows} by {width} table may have an index and a point in each "
            "row, or a point in each column: give --layout rows or --layout columns"
        )
    if down is not None:
        picked = [numeric[j] for j in down]
        counts = width == n and rows > 2 and _is_index(values[:, 0])
        if counts and header and _INDEX_NAME.fullmatch(header[0]):
            raise InputError(
                f"{grid.name} has an index, {quoted(header[0])}, and {n - 1} more columns, but the "
                f"map has {n} coordinates; if the index is one of them, give --use-columns"
            )
        notes = ["the first column counts rows, but was read as a coordinate"] if counts else []
        _require_order(grid, picked)
        left = [str(j + 1) for j in range(grid.values.shape[1]) if j not in picked]
        return False, picked, notes + ([f"ignored column {', '.join(left)}"] if left else [])
    # Names over the columns suggest coordinates, unless they number points, as p1, p2, ... do.
    named = header and not all(name[-1:].isdigit() and name[0] != "x" for name in header)
    if along is not None and (options.layout or not named):
        ignored = ["ignored the first row, an index"] if rows > n else []
        return True, along, ["read each column as a point", *ignored]
    have = rows if options.layout == "columns" else width
    raise InputError(
        f"{grid.name} has {rows} row{'s' * (rows != 1)} of {width} number{'s' * (width != 1)}, "
        f"but the map has {n} coordinate{'s' * (n != 1)}"
        + (": choose them with --use-columns" if have > n else "")
        + (", or give --layout columns" if along is not None else "")
    )


def _coordinates(values: Floats, header: list[str] | None, n: int) -> list[int] | None:
    """Return the columns that are coordinates if each row is a point, or None if that is unfit."""
    width = values.shape[1]
    if width == n:
        return list(range(n))
    named = [j for j, name in enumerate(header or []) if _COORDINATE_NAME.fullmatch(name)]
    if len(named) == n:
        return named
    if width != n + 1 or 0 in named:
        return None
    indexed = (header and _INDEX_NAME.fullmatch(header[0])) or _is_index(values[:, 0])
    return list(range(1, width)) if indexed else None


def _is_index(column: Floats) -> bool:
    """Whether a column counts rows: integers that rise, in steps of one if there are few."""
    column = column[~np.isnan(column)]
    if not len(column) or not np.isfinite(column).all() or (column != np.floor(column)).any():
        return False
    steps = np.diff(column)
    if len(column) < 4:
        return bool(column[0] in (0, 1) and (steps == 1).all())
    return bool(column[0] >= 0 and (steps > 0).all())


def _require_order(grid: RawTable, picked: list[int]) -> None:
    """Refuse a header such as y, x: the map's own order of variables may be either."""
    names = [grid.header[j] for j in picked] if grid.header else []
    found = [_COORDINATE_NAME.fullmatch(name.lower()) for name in names]
    ranks = [(match[1] or "", int(match[2] or 0)) for match in found if match]
    if len(ranks) == len(names) and ranks != sorted(ranks):
        order = ",".join(name for _, name in sorted(zip(ranks, names, strict=True)))
        raise InputError(
            f"{grid.name}: the columns are in the order {listed(names)}: "
            f"give the map's order, as in --use-columns {order}"
        )


def _chosen(grid: RawTable, n: int, names: list[str], across: bool) -> list[int]:
    """Return the positions that --use-columns names."""
    if len(names) != n:
        raise InputError(f"--use-columns names {len(names)} columns, but the map needs {n}")
    count = grid.values.shape[0 if across else 1]
    header = [] if across else grid.header or []
    folded = [name.lower() for name in header]
    picked = []
    for name in names:
        if re.fullmatch("[0-9]{1,9}", name) and 1 <= int(name) <= count:
            picked.append(int(name) - 1)
        elif header.count(name) == 1:
            picked.append(header.index(name))
        elif folded.count(name.lower()) == 1:
            picked.append(folded.index(name.lower()))
        else:
            raise InputError(
                f"--use-columns: {quoted(name)} is not one column of {grid.name}, which has "
                f"positions 1 to {count}" + (f" and the names {listed(header)}" if header else "")
            )
    if len(set(picked)) < n:
        raise InputError("--use-columns names a column twice")
    return picked
