"""The named numbers of a map file, and the entries that are written in terms of them."""

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq

from exactman._errors import ExactmanError, InputError
from exactman._text import listed, quoted, suggestion
from exactman.arithmetic import linear
from exactman.arithmetic.angles import RealAngle
from exactman.arithmetic.expressions import MAX_JOINT_DEGREE, Functions, UnknownName, evaluate
from exactman.arithmetic.field_limits import MAX_DEGREE
from exactman.arithmetic.fields import Algebraic
from exactman.arithmetic.inputs import exact
from exactman.arithmetic.linear import Matrix
from exactman.arithmetic.symbolic import Symbolic
from exactman.formats.formulas.builder import Builder
from exactman.formats.formulas.spellings import functions_of
from exactman.formats.formulas.vocabulary import Vocabulary

# Large matrices are mostly these, and the parser takes a hundred times as long over each.
_PLAIN_DECIMAL = re.compile(r"(-?[0-9]{1,40})\.([0-9]{1,40})")


class Placed(InputError):
    """An error that already says which entry it is about."""


def is_list(value: Any) -> bool:
    return np.ndim(value) > 0 if isinstance(value, np.ndarray) else isinstance(value, (list, tuple))


def _is_given_root(value: Any) -> bool:
    with suppress(ExactmanError):  # which is raised again, with its place, when the value is used
        return not isinstance(value, str | RealAngle) and isinstance(exact(value), Algebraic)
    return False


class Parameters:
    """Evaluates entries, and the parameters that they name, each once."""

    def __init__(self, table: Any, overrides: Mapping[str, Any]) -> None:
        if not isinstance(table, Mapping) or not all(isinstance(name, str) for name in table):
            raise InputError("parameters must be a table of names and numbers")
        self.declared = list(table)
        self.written = {**table, **overrides}
        self.overridden = set(overrides)
        self.has_given_roots = False  # irrational numbers that came as objects, not as text
        self.values: dict[str, Any] = {}
        self.helpers: set[str] = set()  # that another parameter is written in terms of
        self.expected: list[str] = []  # names that the map would use, for telling of a slip
        self.used_arrays: dict[str, str] = {}  # the full name of each weight that was looked up
        self._open: list[str] = []
        vocabulary = Vocabulary(Builder(0))
        self.notes, self._functions = vocabulary.notes, functions_of(vocabulary)

    @cached_property
    def _most_degree(self) -> int:
        """Roots that came as objects, such as solved values, have only the limit of all fields."""
        return MAX_DEGREE if any(map(_is_given_root, self.written.values())) else MAX_JOINT_DEGREE

    def lookup(self, name: str, others: Iterable[str] = ()) -> Any:
        if name not in self.written:
            raise UnknownName(
                f"{quoted(name)} is unknown{suggestion(name, [*self.written, *others])}"
            )
        if self._open:
            self.helpers.add(name)
        if name not in self.values:
            if name in self._open:
                raise InputError(f"{name} is defined in terms of itself")
            self._open.append(name)
            self.values[name] = self.number(self.written[name], f"parameter {name}", angles=True)
            self._open.pop()
        return self.values[name]

    def number(
        self,
        entry: Any,
        place: str,
        lookup: Callable[[str], Any] | None = None,
        functions: Functions | None = None,
        angles: bool = False,
    ) -> Any:
        if isinstance(entry, Symbolic):
            return entry
        if isinstance(entry, RealAngle):
            entry = str(entry)
        try:
            is_text = isinstance(entry, str)
            if is_text and not functions and (plain := _PLAIN_DECIMAL.fullmatch(entry)):
                return fmpq(int(plain[1] + plain[2]), 10 ** len(plain[2]))
            if is_text:
                lookup, functions = lookup or self.lookup, functions or self._functions
                return evaluate(entry, lookup, functions, angles, self.notes, self._most_degree)
            number = exact(entry)
            self.has_given_roots |= isinstance(number, Algebraic)
            return number
        except Placed:
            raise
        except InputError as error:
            raise Placed(f"{place}: {error}") from None

    def whole(self, entry: Any, place: str) -> int:
        number = self.number(entry, place)
        if getattr(number, "q", None) != 1 or number < 0:
            raise InputError(f"{place} must be a whole number, 0 or more")
        return int(number.p)

    def vector(self, entries: Any, place: str, size: int) -> Matrix:
        if not is_list(entries):
            raise InputError(f"{place} must be a list of {size} numbers")
        if len(entries) != size:
            raise InputError(f"{place} has {len(entries)} entries, but the map needs {size}")
        return linear.array(self.number(x, f"{place}, entry {j}") for j, x in enumerate(entries, 1))

    def finish(self) -> tuple[dict[str, Any], tuple[str, ...]]:
        """Return all values, and the names that the map has not used.

        An override of a name that the file does not know is refused.
        """
        unused = tuple(name for name in self.written if name not in self.values)
        known = [name for name in (*self.values, *self.expected) if name not in unused]
        for name in self.declared:
            self.lookup(name)
        for name in self.written:
            if name not in self.values:
                hint = suggestion(name, [*self.values, *self.expected])
                raise InputError(f"there is no parameter {quoted(name)}{hint}")
        slips = {name: suggestion(name, known) for name in unused[:100]}
        slips = {name: hint for name, hint in slips.items() if "did you mean" in hint}
        self.notes += [
            f"the parameter {quoted(name)} is not used, though it resembles {hint.split()[-1][:-1]}"
            for name, hint in slips.items()
        ]
        if rest := [name for name in unused if name not in slips]:
            noun, verb = ("parameter", "is") if len(rest) == 1 else ("parameters", "are")
            self.notes.append(f"the {noun} {listed(rest, 24)} {verb} not used")
        return {name: self.values[name] for name in self.written}, unused
