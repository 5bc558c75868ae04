"""The ways to write a map: a family, matrices, formulas, or a network's weights."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from flint import fmpq

from exactman._errors import InputError
from exactman._text import listed, quoted, suggestion
from exactman.arithmetic import linear
from exactman.arithmetic.expressions import MAX_JOINT_DEGREE
from exactman.arithmetic.field_limits import degrees_up_to
from exactman.arithmetic.fields import Algebraic, common_field
from exactman.arithmetic.long_roots import long_root_notes
from exactman.arithmetic.readings import Reading, current_reading, read_as
from exactman.dynamics.maps import Definition
from exactman.dynamics.rules import MAX_DIMENSION, Rules, TwoPiece
from exactman.formats.formulas.builder import Builder
from exactman.formats.formulas.spellings import functions_of
from exactman.formats.formulas.vocabulary import Vocabulary
from exactman.formats.maps.array_formulas import formula_outputs
from exactman.formats.maps.domains import read_domain, restricted
from exactman.formats.maps.families import family_matrices
from exactman.formats.maps.networks import NamedNetwork
from exactman.formats.maps.overrides import own_names
from exactman.formats.maps.parameters import Parameters, Placed, is_list
from exactman.formats.maps.typed import typed_record

MAX_NAME = 200  # characters of a variable's name

_COMMON_KEYS = ("parameters", "variables", "domain", "name", "description")
FORMS = {
    "family": ("family",),
    "formulas": ("formulas",),
    "A_L": ("A_L", "A_R", "b", "b_L", "b_R", "c", "offset", "on_switch"),
    "weights": ("weights", "dimension", "formula"),
}


def _size(rows: Any, place: str) -> int:
    if not is_list(rows) or not len(rows):
        raise InputError(f"{place} must be a list that is not empty")
    if len(rows) > MAX_DIMENSION:
        raise InputError(f"{place} has more entries than the limit of {MAX_DIMENSION} dimensions")
    return len(rows)


def _default_variables(size: int) -> tuple[str, ...]:
    return tuple("xyz"[:size]) if size <= 3 else tuple(f"x{i + 1}" for i in range(size))


def _variables(table: Mapping[str, Any], size: int) -> tuple[str, ...]:
    names = table.get("variables", _default_variables(size))
    if not is_list(names) or not all(isinstance(x, str) and 0 < len(x) <= MAX_NAME for x in names):
        raise InputError(f"variables must be a list of names, each of 1 to {MAX_NAME} characters")
    if len(names) != size:
        raise InputError(f"there are {len(names)} variables, but the map has {size} components")
    if len(set(names)) < size:
        raise InputError("a variable is named twice")
    if not all(name.isprintable() for name in names):
        raise InputError("a variable's name holds a character that cannot be printed")
    return tuple(names)


def hoisted(table: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Move up the map's own keys that stand under [parameters] and cannot be numbers.

    In TOML, every line below that heading belongs to it. Returns the table and the keys moved.
    """
    below = table.get("parameters")
    if not isinstance(below, Mapping) or current_reading() == Reading.RELEASE_0_1:
        return dict(table), []
    forms = [key for key in FORMS if key in table] or [key for key in FORMS if key in below]
    own = [*_COMMON_KEYS[1:], *(key for form in forms[:1] for key in FORMS[form])]

    def is_misplaced(key: str, value: Any) -> bool:
        if key in ("name", "description", "on_switch", "domain") and isinstance(value, str):
            return not _is_number(key, below)
        return is_list(value) or key in ("family", *FORMS["weights"])

    moved = [key for key in own if key in below and key not in table]
    moved = [key for key in moved if is_misplaced(key, below[key])]
    rest = {key: value for key, value in below.items() if key not in moved}
    return {**table, **{key: below[key] for key in moved}, "parameters": rest}, moved


def _is_number(name: str, table: Mapping[str, Any]) -> bool:
    with suppress(InputError, RecursionError):
        Parameters(table, {}).lookup(name)
        return True
    return False


def build(
    table: Mapping[str, Any], moved: list[str], reading: Reading, overrides: Mapping[str, Any]
) -> Definition:
    """Return the map that a table describes. Its `weights`, if any, have been read."""
    try:
        with read_as(reading):
            found = _definition(table, moved, overrides)
            stray_offset = "offset" in found.unused and "A_L" in table and "offset" not in table
            if not stray_offset or reading == Reading.RELEASE_0_1:
                return found
            try:
                return _definition({**table, "offset": "offset"}, [*moved, "offset"], overrides)
            except InputError as error:
                note = f"the plane has the offset 0, since with that of [parameters] {error}"
                return found._replace(notes=(*found.notes, note))
    except Placed as error:
        raise InputError(str(error)) from None
    except RecursionError:
        raise InputError("parameters and formulas refer to each other too deeply") from None


def _definition(
    table: Mapping[str, Any], moved: list[str], overrides: Mapping[str, Any]
) -> Definition:
    if table.get("format") == "exactman-certificate":
        raise InputError("this is a certificate, not a map; give it to check or plot")
    forms = [key for key in FORMS if key in table]
    known = [*_COMMON_KEYS, *(k for form in forms or FORMS for k in FORMS[form])]
    for key in table:
        if key not in known:
            hint = suggestion(str(key), known).replace(
                "; known", "; numbers go under [parameters]. Keys"
            )
            raise InputError(f"the key {quoted(key)} is unknown here{hint}")
    if not forms and "formula" in table:
        raise InputError(
            "formula needs weights; did you mean formulas, a list with one for each variable?"
        )
    if len(forms) != 1:
        raise InputError("a map needs exactly one of: family; formulas; A_L, A_R, b and c; weights")
    own = own_names(table, list(overrides)) if current_reading() == Reading.LATEST else {}
    renamed = {own.get(name, name): value for name, value in overrides.items()}
    parameters = Parameters(table.get("parameters", {}), renamed)
    if len(renamed) < len(overrides):
        parameters.notes.append("a parameter is set under two spellings, and the later one holds")
    if moved:
        parameters.notes.append(
            f"{listed(moved)} under [parameters] {'is' if len(moved) == 1 else 'are'} read as the "
            "map's own; such keys belong above that line"
        )
    rules: Rules
    if forms[0] in ("formulas", "weights"):
        rules = _by_formulas(table, parameters)
    else:
        matrices = family_matrices(table["family"], parameters) if "family" in table else table
        pieces = _matrices(matrices, parameters)
        rules = restricted(pieces, read_domain(table, pieces.size, parameters))
        if "A_L" in table and "offset" not in table:
            parameters.expected.append("offset")
    if not parameters.has_given_roots:  # those have only the limit of all number fields
        _require_small_field(rules)
    parameters.notes += long_root_notes(rules.entries())
    values, unused = parameters.finish()
    notes = tuple(dict.fromkeys(parameters.notes))
    variables = _variables(table, rules.size)
    return Definition(rules, variables, values, notes, unused, typed_record(table, parameters, own))


def _require_small_field(rules: Rules) -> None:
    """Refuse entries that are each within the limit on roots, but far past it together."""
    irrational = [x for x in rules.entries() if isinstance(x, Algebraic)]
    fields = {x.field for x in irrational}
    most = math.prod(field.degree for field in fields)
    # Square roots alone, whose degrees are powers of two, are cheaper and may go further.
    if most > MAX_JOINT_DEGREE and most.bit_count() > 1:
        with degrees_up_to(MAX_JOINT_DEGREE):
            common_field(irrational)


def _matrices(table: Mapping[str, Any], parameters: Parameters) -> TwoPiece:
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


def _by_formulas(table: Mapping[str, Any], parameters: Parameters) -> Rules:
    network = None
    if "formulas" in table:
        size = _size(table["formulas"], "formulas")
    elif "formula" not in table:
        network = NamedNetwork(table["weights"], parameters)
        size = len(network.biases)
        if parameters.whole(table.get("dimension", size), "dimension") != size:
            raise InputError(f"the arrays have the dimension {size}, which is not the one given")
    elif "dimension" not in table:
        raise InputError("formula needs dimension, the number of entries of the state z")
    elif not 0 < (size := parameters.whole(table["dimension"], "dimension")) <= MAX_DIMENSION:
        raise InputError(f"dimension must be from 1 to the limit of {MAX_DIMENSION}")
    domain = read_domain(table, size, parameters)
    vocabulary = Vocabulary(Builder(size, domain))
    if network:
        outputs = network.outputs(vocabulary.builder)
    elif "formula" in table:
        outputs = formula_outputs(table["formula"], table["weights"], parameters, vocabulary)
    else:
        outputs = _components(table, parameters, vocabulary)
    parameters.notes += vocabulary.notes
    return vocabulary.rules(outputs)


def _components(
    table: Mapping[str, Any], parameters: Parameters, vocabulary: Vocabulary
) -> list[Any]:
    builder, functions = vocabulary.builder, functions_of(vocabulary)
    variables = dict(zip(_variables(table, builder.size), builder.variables, strict=True))
    if both := next((name for name in variables if name in parameters.written), None):
        raise InputError(f"{quoted(both)} is both a variable and a parameter")

    def lookup(name: str) -> Any:
        return variables[name] if name in variables else parameters.lookup(name, variables)

    return [
        parameters.number(formula, f"formula {i}", lookup, functions)
        for i, formula in enumerate(table["formulas"], 1)
    ]
