"""The choices that settle an ambiguous table. Imports nothing heavy, for the command line."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from exactman._errors import InputError

DELIMITERS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
DECIMALS = {"point": ".", "comma": ","}


@dataclass(frozen=True)
class TableOptions:
    """How to read a table. Whatever is left as None is inferred from the file."""

    layout: Literal["rows", "columns"] | None = None
    """Whether each row or each column is a point."""
    use_columns: Sequence[int | str] | None = None
    """The coordinates, by header name or by position from 1."""
    decimal: str | None = None
    """The decimal mark: "." or ",", or its name."""
    delimiter: str | None = None
    """The character between cells, or its name; a space stands for any whitespace."""
    encoding: str | None = None
    """The encoding of text that has no byte-order mark."""
    key: str | None = None
    """The array or sheet to read, or one array for each coordinate, joined by commas."""
    skip_rows: int | None = None
    """How many lines to ignore at the top."""

    def __post_init__(self) -> None:
        if self.layout not in (None, "rows", "columns"):
            raise InputError(f"--layout must be rows or columns, not {self.layout!r}")
        if self.skip_rows is not None and self.skip_rows < 0:
            raise InputError("--skip-rows cannot be negative")
        if self.use_columns is not None:
            given = self.use_columns
            names = given.split(",") if isinstance(given, str) else given
            object.__setattr__(self, "use_columns", tuple(str(name).strip() for name in names))
        if self.decimal is not None:
            object.__setattr__(self, "decimal", DECIMALS.get(self.decimal, self.decimal))
            if self.decimal not in DECIMALS.values():
                raise InputError(f"--decimal must be point or comma, not {self.decimal!r}")
        if self.delimiter is not None:
            mark = {**DELIMITERS, "\\t": "\t"}.get(self.delimiter, self.delimiter)
            object.__setattr__(self, "delimiter", mark)
            if len(mark) != 1 or mark.isalnum() or mark in '+-."\r\n':
                raise InputError(
                    f"--delimiter must be one of {', '.join(DELIMITERS)}, or a character "
                    f"that is no part of a number, not {mark!r}"
                )
