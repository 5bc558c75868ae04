"""The three ways to write a map: a family, matrices, or formulas."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from flint import fmpq

from exactman._errors import InputError
from exactman.arithmetic import linear
from exactman.arithmetic.angles import Angle
from exactman.arithmetic.expressions import Functions, UnknownName, evaluate, shown, suggestion
from exactman.arithmetic.inputs import exact
from exactman.arithmetic.linear import Matrix
from exactman.arithmetic.symbolic import Symbolic
from exactman.dynamics.builder import Builder, sign_of
from exactman.dynamics.maps import Definition
from exactman.dynamics.rules import MAX_DIMENSION, Piecewise, Rules, Span, TwoPiece, Unit
from exactman.dynamics.vocabulary import Vocabulary

_COMMON_KEYS = ("parameters", "variables", "domain", "name", "description")
_KEYS = {
    "family": ("family",),
    "formulas": ("formulas",),
    "A_L": ("A_L", "A_R", "b", "b_L", "b_R", "c", "offset", "on_switch"),
}


def _normal_form(*rows: tuple[str, ...]) -> dict[str, Any]:
    unit = [1] + [0] * (len(rows) - 1)
    sides = {f"A_{s}": [[entry.format(s) for entry in row] for row in rows] for s in "LR"}
    return {**sides, "b": unit, "c": unit}


# By family: the parameters and matrices of each of its dimensions, smallest first.
_FAMILIES: dict[str, list[tuple[str, dict[str, Any]]]] = {
    "bcnf": [
        ("tau_L delta_L tau_R delta_R", _normal_form(("tau_{}", "1"), ("-delta_{}", "0"))),
        (
            "tau_L sigma_L delta_L tau_R sigma_R delta_R",
            _normal_form(("tau_{}", "1", "0"), ("-sigma_{}", "0", "1"), ("delta_{}", "0", "0")),
        ),
    ],
    "lozi": [
        (
            "a b",
            {"A_L": [["a", 1], ["b", 0]], "A_R": [["-a", 1], ["b", 0]], "b": [1, 0], "c": [1, 0]},
        )
    ],
    "skew-tent": [("s_L s_R", _normal_form(("s_{}",)))],
}


class _Placed(InputError):
    """An error that already says which entry it is about."""


class _Parameters:
    """Evaluates entries, and the parameters that they name, each once."""

    def __init__(self, table: Any, overrides: Mapping[str, Any]) -> None:
        if not isinstance(table, Mapping):
            raise InputError("parameters must be a table of names and numbers")
        self.declared = list(table)
        self.written = {**table, **overrides}
        self.values: dict[str, Any] = {}
        self._open: list[str] = []
        self.vocabulary = Vocabulary(Builder(0))
        self._functions = self.vocabulary.functions()

    def lookup(self, name: str, others: Iterable[str] = ()) -> Any:
        if name not in self.written:
            raise UnknownName(
                f"{shown(name)} is unknown{suggestion(name, [*self.written, *others])}"
            )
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
        try:
            if isinstance(entry, str):
                return evaluate(entry, lookup or self.lookup, functions or self._functions, angles)
            return exact(entry)
        except _Placed:
            raise
        except InputError as error:
            raise _Placed(f"{place}: {error}") from None

    def vector(self, entries: Any, place: str, size: int) -> Matrix:
        if not _is_list(entries):
            raise InputError(f"{place} must be a list of {size} numbers")
        if len(entries) != size:
            raise InputError(f"{place} has {len(entries)} entries, but the map needs {size}")
        return linear.array(self.number(x, f"{place}, entry {j}") for j, x in enumerate(entries, 1))

    def finish(self) -> dict[str, Any]:
        """Return all values, after refusing an override that nothing uses."""
        for name in self.declared:
            self.lookup(name)
        for name in self.written:
            if name not in self.values:
                raise InputError(
                    f"there is no parameter {shown(name)}{suggestion(name, self.values)}"
                )
        values = ((name, self.values[name]) for name in self.written)
        return {name: value for name, value in values if not isinstance(value, Angle)}


def _is_list(value: Any) -> bool:
    return np.ndim(value) > 0 if isinstance(value, np.ndarray) else isinstance(value, (list, tuple))


def _size(rows: Any, place: str) -> int:
    if not _is_list(rows) or not len(rows):
        raise InputError(f"{place} must be a list that is not empty")
    if len(rows) > MAX_DIMENSION:
        raise InputError(f"{place} has more entries than the limit of {MAX_DIMENSION} dimensions")
    return len(rows)


def default_variables(size: int) -> tuple[str, ...]:
    return tuple("xyz"[:size]) if size <= 3 else tuple(f"x{i + 1}" for i in range(size))


def _variables(table: Mapping[str, Any], size: int) -> tuple[str, ...]:
    names = table.get("variables", default_variables(size))
    if not _is_list(names) or not all(isinstance(x, str) and 0 < len(x) <= 200 for x in names):
        raise InputError("variables must be a list of names, each of 1 to 200 characters")
    if len(names) != size:
        raise InputError(f"there are {len(names)} variables, but the map has {size} components")
    if len(set(names)) < size:
        raise InputError("a variable is named twice")
    if not all(name.isprintable() for name in names):
        raise InputError("a variable's name holds a character that cannot be printed")
    return tuple(names)


def build(table: Mapping[str, Any], overrides: Mapping[str, Any]) -> Definition:
    """Return the rules, the variables and the parameter values that a map file describes."""
    if table.get("format") == "exactman-certificate":
        raise InputError("this is a certificate, not a map; give it to check or plot")
    forms = [key for key in _KEYS if key in table]
    known = [*_COMMON_KEYS, *(k for form in forms or _KEYS for k in _KEYS[form])]
    for key in table:
        if key not in known:
            hint = suggestion(str(key), known).replace(
                "; known", "; numbers go under [parameters]. Keys"
            )
            raise InputError(f"the key {shown(key)} is unknown here{hint}")
    if len(forms) != 1:
        raise InputError("a map needs exactly one of: family; formulas; A_L, A_R, b and c")
    parameters = _Parameters(table.get("parameters", {}), overrides)
    try:
        if forms == ["formulas"]:
            rules = _formulas(table, parameters)
        else:
            matrices = (
                _family(table["family"], list(parameters.written)) if "family" in table else table
            )
            rules = _matrices(matrices, parameters)
            rules = _restricted(rules, _domain(table, rules.size, parameters))
        values = parameters.finish()
        notes = tuple(dict.fromkeys(parameters.vocabulary.notes))
        return Definition(rules, _variables(table, rules.size), values, notes)
    except _Placed as error:
        raise InputError(str(error)) from None
    except RecursionError:
        raise InputError("parameters and formulas refer to each other too deeply") from None


def _family(name: Any, given: Sequence[str]) -> dict[str, Any]:
    if not isinstance(name, str) or name.strip().lower() not in _FAMILIES:
        raise InputError(f"the family {shown(name)} is unknown{suggestion(str(name), _FAMILIES)}")
    members = _FAMILIES[name.strip().lower()]
    used = set(given) & set(members[-1][0].split())
    names, matrices = next(m for m in members if used <= set(m[0].split()))
    missing = [key for key in names.split() if key not in given]
    # Other names may be helpers for expressions, unless they look like a slip for a real one.
    for key in given:
        if key not in used and (missing or key.lower().startswith("sigma")):
            hint = suggestion(key, missing or members[-1][0].split())
            if "did you mean" in hint:
                raise InputError(f"the family {name} has no parameter {shown(key)}{hint}")
    if missing:
        raise InputError(f"the family {name} needs a value for {', '.join(missing)}")
    return matrices


def _matrices(table: Mapping[str, Any], parameters: _Parameters) -> TwoPiece:
    jumps = "b_L" in table or "b_R" in table
    if jumps and "b" in table:
        raise InputError("give either b, or b_L and b_R for a discontinuous map")
    for key in ("A_R", "c", *(("b_L", "b_R") if jumps else ("b",))):
        if key not in table:
            raise InputError(f"the key {key} is missing")
    size, sides = _size(table["A_L"], "A_L"), []
    for letter in "LR":
        name, shift = f"A_{letter}", f"b_{letter}" if jumps else "b"
        if _size(table[name], name) != size:
            raise InputError(f"A_R has {len(table[name])} rows, but A_L has {size}")
        rows = [
            parameters.vector(r, f"{name}, row {i}", size) for i, r in enumerate(table[name], 1)
        ]
        sides.append(
            np.column_stack([np.array(rows), parameters.vector(table[shift], shift, size)])
        )
    normal = parameters.vector(table["c"], "c", size)
    if not any(normal):
        raise InputError("c is zero, so there is no switching plane")
    offset = parameters.number(table.get("offset", fmpq(0)), "offset")
    on_switch = str(table.get("on_switch", "R")).upper()
    if on_switch not in ("L", "R"):
        raise InputError('on_switch must be "L" or "R": the piece that holds on the plane')
    rules = TwoPiece(linear.array([*normal, -offset]), sides[0], sides[1], on_switch)
    if not jumps and (entry := rules.discontinuity()):
        i, j = entry
        cause = f"A_L and A_R differ in row {i + 1}, column {j + 1}, not by a multiple of c"
        if j == size:
            cause = f"A_L and A_R differ in row {i + 1} and the offset is not 0, but b is shared"
        raise InputError(f"the map is discontinuous: {cause}; give b_L and b_R if that is meant")
    return rules


def _formulas(table: Mapping[str, Any], parameters: _Parameters) -> Rules:
    size = _size(table["formulas"], "formulas")
    builder = Builder(size, _domain(table, size, parameters))
    vocabulary = Vocabulary(builder)
    variables = dict(zip(_variables(table, size), builder.variables, strict=True))
    if both := next((name for name in variables if name in parameters.written), None):
        raise InputError(f"{shown(both)} is both a variable and a parameter")

    def lookup(name: str) -> Any:
        return variables[name] if name in variables else parameters.lookup(name, variables)

    functions = vocabulary.functions()
    outputs = [
        parameters.number(formula, f"formula {i}", lookup, functions)
        for i, formula in enumerate(table["formulas"], 1)
    ]
    parameters.vocabulary.notes += vocabulary.notes
    return vocabulary.rules(outputs)


def _restricted(rules: TwoPiece, domain: list[Span] | None) -> Rules:
    if domain is None:
        return rules
    size = rules.size
    units = [
        Unit(0, *(np.insert(rules.rows(letter)[i], size, linear.zeros(i)) for letter in "LR"))
        for i in range(size)
    ]
    outputs = linear.identity(2 * size + 1)[size:-1]
    return Piecewise([rules.switch], rules.on_switch, units, outputs, domain)


_INFINITY = ("inf", "infinity", "oo", "\u221e", "np.inf", "math.inf")


def _domain(table: Mapping[str, Any], size: int, parameters: _Parameters) -> list[Span] | None:
    if "domain" not in table:
        return None
    sides = table["domain"]
    if size == 1 and (isinstance(sides, str) or (_is_list(sides) and len(sides) == 2)):
        sides = sides if any("," in str(side) and len(sides) == 2 for side in sides) else [sides]
    if not _is_list(sides) or len(sides) != size:
        example = ", ".join(['"[0, 1)"'] * min(size, 3))
        raise InputError(f"domain needs an interval for each variable, {size} in all: [{example}]")
    spans = [_span(side, f"domain, interval {i}", parameters) for i, side in enumerate(sides, 1)]
    return spans if any(x.lower is not None or x.upper is not None for x in spans) else None


def _span(side: Any, place: str, parameters: _Parameters) -> Span:
    """Read "[0, 1)", "]0, 1[" or "(-inf, a]". A pair of numbers is a closed interval."""
    ends, brackets = side, "[]"
    if isinstance(side, str) and len(text := side.strip()) > 2:
        brackets, inner = text[0] + text[-1], text[1:-1]
        depths = accumulate((c in "([") - (c in ")]") for c in inner)
        commas = [i for i, depth in enumerate(depths) if inner[i] == "," and not depth]
        ends = [inner[: commas[0]], inner[commas[0] + 1 :]] if len(commas) == 1 else []
    if not _is_list(ends) or len(ends) != 2 or brackets[0] not in "[(]" or brackets[1] not in "])[":
        raise InputError(f'{place} must be written like "[0, 1)", and {shown(side)} is not')
    lower, upper = (
        None
        if "".join(str(end).lower().split()) in [sign + x for sign in signs for x in _INFINITY]
        else parameters.number(end, place)
        for end, signs in zip(ends, (["-"], ["", "+"]), strict=True)
    )
    if lower is not None and upper is not None and sign_of(upper - lower) != 1:
        raise InputError(f"{place}: the lower end of {shown(side)} must be below the upper one")
    return Span(
        lower, upper, lower is None or brackets[0] != "[", upper is None or brackets[1] != "]"
    )
