"""Text tables: where the data starts, and its numbers."""

import functools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from exactman._errors import InputError
from exactman._text import plural, quoted
from exactman.formats.tables import cells
from exactman.formats.tables.dialect import Dialect, detect
from exactman.formats.tables.grid import Floats, RawTable, require_room, require_size
from exactman.formats.tables.table_options import TableOptions

MAX_LINES = 20_000_000
MAX_LINE_LENGTH = 100_000_000

_CHUNK = 5000
_SAMPLE = 200
_LOOKALIKES = {
    **{chr(0xFEE0 + code): chr(code) for code in b"0123456789+.,;eE()[]{}"},
    **dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\uff0d", "-"),
    **dict.fromkeys("\xa0\u2007\u2009\u202f\u3000", " "),
    **dict.fromkeys("\u200b\u200e\u200f\ufeff", ""),
    **dict.fromkeys("\u201c\u201d", '"'),
}
# A spreadsheet's #N/A, or its ##### for a narrow column, is a damaged cell and no comment.
_COMMENT = re.compile(rf"(?:^|(?<=\s))(?!{cells.FAILURE}|#{{3,}}[,;\t].*\d)(?:#|%|//|!|```)")
_FACTOR = re.compile(r"\s*[*x\u00d7]\s*1[-+.\deE^]+\s*|\s*[\d.]+[eE^][-+]?\d+\s*[*x\u00d7]\s*")
_JULIA_TYPE = re.compile(r"\d+(?:-element|\u00d7\d+) \w.*:\s*")
_LONG_EXPONENT = re.compile(r"e[+-]?[0-9]{5}")

Comments = list[tuple[int, str]]  # lines with their numbers


def read_text(text: str, name: str, columns: int, options: TableOptions, unit: str) -> RawTable:
    """Return the table in `text`, whose lines a message calls by the word `unit`."""
    return read_lines(
        *uncommented(text, name, options.skip_rows or 0), name, columns, options, unit
    )


def read_lines(
    lines: list[str], comments: Comments, name: str, columns: int, options: TableOptions, unit: str
) -> RawTable:
    """Return the table in what `uncommented` gives."""
    lines, numbers = _filled(lines, options.skip_rows or 0)
    if not lines:
        raise InputError(f"{name} holds no numbers")
    if max(map(len, lines)) > MAX_LINE_LENGTH:
        raise InputError(f"{name} has a {unit} past the limit of {MAX_LINE_LENGTH:,} characters")
    step = max(1, len(lines) // (_SAMPLE // 2))
    sample = lines if len(lines) <= _SAMPLE else lines[: _SAMPLE // 2] + lines[::step]
    dialect = detect(sample, name, columns, options)
    form = _Form.commonest(sample, dialect, chosen=options.use_columns is not None)
    if form is None:
        raise InputError(
            f"{name} holds no rows of numbers: {unit} {numbers[-1]} is {quoted(lines[-1])}; "
            "see --delimiter, --decimal and --encoding"
        )

    start = next((i for i, line in enumerate(lines) if not form.is_heading(line)), 0)
    if options.skip_rows is None and start == 0 and form.counts_columns(sample):
        raise InputError(
            f"{name}, {unit} {numbers[0]}: {quoted(lines[0])} may be a header or a point: "
            f"give --skip-rows {numbers[0]} to skip it, or --skip-rows 0 to read it"
        )
    headings = lines[:start]
    above = [line for number, line in comments if number < numbers[start]]
    header = form.header(headings or above[-1:])
    titles = [x for x in zip(numbers, headings, strict=False) if dialect.filled(x[1]) != header]
    notes = skipped(titles, name, unit) + ["read commas as decimal marks"] * (
        dialect.decimal == ","
    )
    lines, numbers = lines[start:], numbers[start:]
    if headings and headings[-1] in lines:
        kept = [i for i, line in enumerate(lines) if line != headings[-1]]
        lines, numbers = [lines[i] for i in kept], [numbers[i] for i in kept]
        notes.append("skipped repeats of the header")

    require_size(len(lines) * form.width, name)
    values = np.empty((len(lines), form.width))
    for first in range(0, len(lines), _CHUNK):
        chunk = lines[first : first + _CHUNK]
        if (block := form.read_plain(chunk)) is not None:
            values[first : first + _CHUNK] = block
            continue
        for row, line in enumerate(chunk, first):
            try:
                values[row] = form.read_row(line)
            except InputError as error:
                # Skipping anything but a line of counts at the very top could drop a point.
                counts = not (row or headings) and re.fullmatch(r"[\d\s,;]+", line)
                hint = f"; if it is a heading, give --skip-rows {numbers[0]}" if counts else ""
                if cells.ELISION.search(line):
                    hint = "; only part of the table was printed, so save all of it"
                raise InputError(f"{name}, {unit} {numbers[row]}: {error}{hint}") from None

    split = functools.lru_cache(maxsize=128)(lambda row: dialect.split(lines[row]))
    named = 0 in form.labels and len(lines) <= _SAMPLE * 2
    return RawTable(
        name,
        values,
        lambda row, column: dialect.spell(split(row)[column]) or "nan",
        lambda row: f"{unit} {numbers[row]}",
        header,
        form.labels,
        notes=notes,
        breaks=(np.flatnonzero(np.diff(numbers) > 1) + 1).tolist()
        if isinstance(numbers, list)
        else [],
        row_names=[dialect.split(line)[0].rstrip(":=") for line in lines] if named else None,
    )


def skipped(headings: Comments, name: str, unit: str = "line") -> list[str]:
    """Return notes on the lines above the data. One that scales the data cannot be skipped."""
    for number, line in headings:
        if _FACTOR.fullmatch(line):
            raise InputError(
                f"{name}, {unit} {number}: {quoted(line)} seems to scale the numbers below it; "
                "save them at their true size"
            )
    notes = [f"skipped {unit} {number}: {quoted(line)}" for number, line in headings[:5]]
    return notes + [f"skipped {len(headings) - 5} more heading {unit}s"] * (len(headings) > 5)


def uncommented(text: str, name: str, skip: int) -> tuple[list[str], Comments]:
    """Return the lines after the first `skip` without their comments, and the first comments."""
    if (count := text.count("\n")) > MAX_LINES:
        raise InputError(f"{name} has more than the limit of {MAX_LINES:,} lines")
    require_room(4 * len(text) + 150 * count, name)
    if not text.isascii():
        for lookalike, plain in _LOOKALIKES.items():
            text = text.replace(lookalike, plain)
    lines = text.split("\n")[skip:]
    comments: Comments = []
    for i, line in enumerate(lines):
        if "#" in line or "%" in line or "//" in line or "!" in line or "`" in line:
            found = _COMMENT.search(line)
            if found and line.count('"', 0, found.start()) % 2 == 0:
                lines[i] = line[: found.start()]
                if len(comments) < _SAMPLE and not lines[i].strip():
                    comments.append((skip + i + 1, line[found.end() :].strip()))
    return lines, comments


def _filled(lines: list[str], skip: int) -> tuple[list[str], Sequence[int]]:
    """Return the lines that hold something, and their numbers."""
    if any("[" in line or "{" in line for line in lines[:_SAMPLE]):
        lines = [line.lstrip("[{ ").rstrip("]},; ") for line in lines]
    kept = [i for i, line in enumerate(lines, skip + 1) if line.strip(' \t\f,;|"')]
    whole = not kept or kept[-1] - kept[0] + 1 == len(kept)
    numbers = range(kept[0], kept[-1] + 1) if kept and whole else kept
    return [lines[i - skip - 1] for i in kept], numbers


@dataclass(frozen=True)
class _Form:
    """What a row of data looks like: its width, and which of its cells are not numbers."""

    dialect: Dialect
    width: int
    labels: frozenset[int]
    chosen: bool
    """Whether the user chose the columns, so that the others may hold anything."""

    @staticmethod
    def commonest(lines: list[str], dialect: Dialect, chosen: bool) -> "_Form | None":
        """Return the form that accounts for the most numbers, if any line has one."""
        forms: Counter[tuple[int, frozenset[int]]] = Counter()
        for line in reversed(lines):
            row = dialect.filled(line)
            others = [j for j, cell in enumerate(row[:_SAMPLE]) if not dialect.spell(cell)]
            labels = frozenset(j for j in others if chosen or not cells.resembles_number(row[j]))
            if len(others) < len(row):
                forms[len(row), labels] += len(row) - len(labels)
        return _Form(dialect, *forms.most_common(1)[0][0], chosen) if forms else None

    def is_heading(self, line: str) -> bool:
        """Whether a line above the data is a title or header, and cannot be a damaged row."""
        row = self.dialect.filled(line)
        if _JULIA_TYPE.fullmatch(line):
            return True
        if row[:1] == [""] and 0 not in self.labels and _counts(row[1:]):
            return True
        fits = len(row) == self.width
        row = [cell for j, cell in enumerate(row) if cell and not (fits and j in self.labels)]
        numeric = [cell for cell in row[:_SAMPLE] if cells.resembles_number(cell)]
        if not numeric:
            return True
        if self.dialect.spell(row[0]) and not row[0].isdigit():
            return False
        if any(cell[-1] in "=:" and cell not in numeric for cell in row):
            return True
        if fits and (2 * len(numeric) >= len(row) or not all(map(str.isdigit, numeric))):
            return False
        return 2 * len(numeric) <= len(row[:_SAMPLE])

    def counts_columns(self, lines: list[str]) -> bool:
        """Whether the first line is 0, 1, 2... above rows that have no bare integer."""
        if self.width < 2 or len(lines) < 2 or not _counts(self.dialect.filled(lines[0])):
            return False
        rest = (cell for line in lines[1:] for cell in self.dialect.split(line))
        return not any(cell.lstrip("-").isdigit() for cell in rest)

    def header(self, headings: list[str]) -> list[str] | None:
        """Return the names of the columns, from the first of the last two headings that fits."""
        headings = [line for line in headings if not line.rstrip().endswith(("=", ":"))]
        for line in headings[-2:]:
            names = self.dialect.filled(line)
            if len(names) == self.width:
                return names
        names = self.dialect.filled(headings[-1]) if headings else []
        if len(names) > self.width and self.dialect.delimiter != " ":
            return names[: self.width]  # The last columns are empty.
        # R and pandas can leave out the name of the index.
        return ["", *names] if len(names) == self.width - 1 > 1 else None

    def read_plain(self, lines: list[str]) -> Floats | None:
        """Read lines at NumPy's speed, or return None if any needs a closer look."""
        delimiter, decimal = self.dialect.delimiter, self.dialect.decimal
        text = "\n".join([line.rstrip(delimiter + " ") for line in lines]).lower()
        if decimal == ",":
            if "." in text or delimiter == ",":
                return None
            text = text.replace(",", ".")
        text = text.replace("d", "e")
        if _LONG_EXPONENT.search(text) or text.count('"') % 2 or not text.isascii():
            return None
        if max(map(len, lines)) > cells.MAX_LENGTH and re.search(r"[0-9]{900}", text):
            return None
        try:
            block = np.loadtxt(
                text.split("\n"),
                delimiter=None if delimiter == " " else delimiter,
                comments=None,
                quotechar='"',
                converters=dict.fromkeys(self.labels, self._label) or None,
                ndmin=2,
            )
        except (ValueError, IndexError):
            return None
        return block if block.shape == (len(lines), self.width) else None

    def read_row(self, line: str) -> list[float]:
        """Read one line, or say what is wrong with it."""
        row = self.dialect.split(line)
        while len(row) > self.width and not row[-1]:
            row.pop()
        if len(row) != self.width:
            if all(cell.lower() in ("nan", "") for cell in row):
                return [np.nan] * self.width
            count = plural(len(row), "cell")
            raise InputError(f"{quoted(line)} has {count} where other rows have {self.width}")
        return [self._label(c) if j in self.labels else self._number(c) for j, c in enumerate(row)]

    def _label(self, cell: str) -> float:
        if not self.chosen and cell[-1:].isdigit() and cells.spell(cell.strip().replace(",", ".")):
            raise InputError(
                f"the number {quoted(cell)} is in a column that other rows leave empty or fill "
                "with text; choose the coordinates with --use-columns"
            )
        return np.nan

    def _number(self, cell: str) -> float:
        if number := self.dialect.spell(cell):
            return cells.nearest(number)
        if not cell:
            return np.nan
        if self.chosen:
            # Infinity is refused later, but only in the columns that were chosen.
            return np.inf
        if len(cell) > cells.MAX_LENGTH:
            raise InputError(f"a cell is longer than the limit of {cells.MAX_LENGTH} characters")
        if cells.spell(cell, "." if self.dialect.decimal == "," else ","):
            raise InputError(
                f"{quoted(cell)} does not have the decimal mark {self.dialect.decimal!r} of the "
                "other numbers; if its mark separates thousands, give --decimal"
            )
        raise InputError(f"{quoted(cell)} is not a number")


def _counts(row: list[str]) -> bool:
    """Whether the cells are 0, 1, 2 and so on, which is how pandas names columns by default."""
    return bool(row) and all(cell == str(j) for j, cell in enumerate(row))
