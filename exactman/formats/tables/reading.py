"""Tables of points, from a file as people save it or from an array."""

import functools
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from flint import fmpq

from exactman._errors import InputError
from exactman._files import PathLike, read_bytes
from exactman.arithmetic import linear
from exactman.arithmetic.linear import Matrix
from exactman.formats import arrays
from exactman.formats.tables import array_tables, cells, mesh_files, resolution, sheets
from exactman.formats.tables.delimited import read_text
from exactman.formats.tables.grid import MAX_BYTES, Floats, Indices, RawTable
from exactman.formats.tables.layout import arrange
from exactman.formats.tables.table_options import TableOptions
from exactman.formats.text import decode

__all__ = ["Table", "TableOptions", "read_table"]


@dataclass(frozen=True, eq=False)
class Table:
    """Points, one a row, and how the file joins them. Every index counts data rows from 0."""

    name: str
    values: Floats
    """The double nearest to each number; all are finite."""
    polylines: list[tuple[int, int]]
    """The (start, stop) of each run of rows, if NaN rows or separate arrays mark any."""
    edges: Indices
    faces: list[tuple[int, ...]]
    notes: list[str]
    """What was skipped or inferred."""
    _written: Callable[[int], list[Any]] = field(repr=False)
    _dtype: np.dtype[Any] | None = field(repr=False)

    def __len__(self) -> int:
        return len(self.values)

    def exact(self, row: int) -> list[fmpq]:
        """Return exactly what is written in a row: a decimal, a fraction or a binary number."""
        if self._dtype is None:
            return [cells.exact(number) for number in self._written(row)]
        return [fmpq(*number.as_integer_ratio()) for number in self._written(row)]

    def vector(self, row: int) -> Matrix:
        """Return a row exactly as written, as a homogeneous vector."""
        return linear.array([*self.exact(row), fmpq(1)])

    @functools.cached_property
    def resolution(self) -> Floats:
        """Half a unit of the last digit that the file kept of each value. An estimate."""
        if self._dtype is None:
            return resolution.of_text(self.values, self._written)
        return resolution.of_binary(self.values, self._dtype)


def read_table(source: Any, columns: int, options: TableOptions | None = None) -> Table:
    """Read points of `columns` coordinates from a path, an array or a list of polylines."""
    options = options or TableOptions()
    if isinstance(source, str | os.PathLike):
        grid = _read_file(source, columns, options)
    else:
        grid = array_tables.from_memory(source, "the array", columns, options)
    return _points(grid, columns, options)


def _read_file(path: PathLike, columns: int, options: TableOptions) -> RawTable:
    name = os.fspath(path)
    data, suffix = arrays.gunzip(read_bytes(path, MAX_BYTES), Path(name), name)
    if data and suffix in mesh_files.SUFFIXES:
        return mesh_files.read_mesh(data, suffix, name, options)
    kind = arrays.kind_of(data, suffix, name)
    if kind == "xlsx":
        return sheets.read_sheet(data, name, columns, options)
    if kind != "text":
        return array_tables.from_file(arrays.load(data, kind, name), kind, name, columns, options)
    text = decode(data, name, options.encoding)
    del data
    return read_text(text, name, columns, options, "line")


def _points(grid: RawTable, n: int, options: TableOptions) -> Table:
    """Pick the coordinates out of a grid, and part its data rows from its NaN rows."""
    across, picked, notes = arrange(grid, n, options)
    values = (grid.values.T if across else grid.values)[:, picked]
    gaps = np.asarray(np.isnan(values).all(axis=1))
    if across:
        gaps[list(grid.labels)] = True

    def position(point: int, coordinate: int) -> tuple[int, int]:
        return (picked[coordinate], point) if across else (point, picked[coordinate])

    joined = bool(grid.faces or len(grid.edges))
    bad = ~np.isfinite(values) & (joined | ~gaps)[:, None]
    if bad.any():
        row, column = position(*divmod(int(bad.argmax()), n))
        fault = (
            "is empty or NaN; only a whole point of NaN separates polylines"
            if np.isnan(grid.values[row, column])
            else "is not a finite number within the range of doubles"
        )
        raise InputError(
            f"{grid.name}, {grid.place(row)}: the value in column {column + 1} {fault}"
        )
    kept = np.flatnonzero(~gaps)
    if not len(kept):
        raise InputError(f"{grid.name} holds no points: every row is NaN")

    polylines = []
    if gaps.sum() > (len(grid.labels) if across else 0):
        ends = [0, *(np.flatnonzero(np.diff(kept) > 1) + 1).tolist(), len(kept)]
        polylines = list(zip(ends, ends[1:], strict=False))
        notes.append(f"read {len(polylines)} polyline(s); NaN rows do not count as data rows")
    source = grid.written
    read = source if callable(source) else source.item
    return Table(
        grid.name,
        np.ascontiguousarray(values[kept] if gaps.any() else values),
        polylines,
        grid.edges,
        grid.faces,
        grid.notes + notes,
        lambda row: [read(*position(int(kept[row]), j)) for j in range(n)],
        None if callable(source) else source.dtype,
    )
