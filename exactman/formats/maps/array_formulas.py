"""A network's step as one formula in arrays, with the meaning that NumPy gives it."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial, wraps
from typing import Any

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from exactman._errors import InputError
from exactman._text import listed, quoted
from exactman.arithmetic.angles import Angle, NotAlgebraic
from exactman.arithmetic.expressions import (
    MAX_FIELD_DEGREE,
    MAX_JOINT_DEGREE,
    NUMERIC,
    BadTerm,
    Functions,
    UnknownName,
    require_small,
    scalar,
)
from exactman.arithmetic.field_limits import HOW_TO_ROUND, independent_square_roots
from exactman.arithmetic.fields import Algebraic
from exactman.arithmetic.linear import Matrix
from exactman.arithmetic.readings import Reading, current_reading
from exactman.formats.formulas.builder import ZERO, Form, number, terms_of
from exactman.formats.formulas.spellings import functions_of
from exactman.formats.formulas.vocabulary import Vocabulary
from exactman.formats.maps.parameters import Parameters
from exactman.formats.maps.weights import Weights, ending_in, exactly

MAX_ENTRIES = 1 << 21  # of any array on the way
MAX_WORK = 20_000_000  # products of coefficients, in all
_NOT_GIVEN = object()


def _square_roots(numbers: Iterable[Any]) -> int:
    """Return a number of independent square roots that a field of these numbers must hold."""
    fields = {c.field for c in numbers if isinstance(c, Algebraic)}
    return independent_square_roots(x.polynomial for x in fields) if fields else 0


def _has_roots_past(degree: int, values: Iterable[Any]) -> bool:
    numbers = (c for x in values if not isinstance(x, Angle) for c in terms_of(x).values())
    return 2 ** _square_roots(numbers) > degree


def _require_summable(values: list[Any], degree: int) -> None:
    """Refuse a sum with a coefficient past this degree, without the minutes that it takes to add.

    Batch normalisation has a square root for each unit, and each doubles the degree.
    """
    summands = defaultdict(list)
    for value in values:
        for position, c in terms_of(value).items():
            summands[position].append(c)
    for numbers in summands.values():
        if len(numbers) > 1 and 2 ** (roots := _square_roots(numbers)) > degree:
            raise InputError(
                f"one coefficient sums {roots} independent square roots, which is past the limit "
                f"of {degree} on its degree; {HOW_TO_ROUND}"
            )


def _limited(shape: tuple[int, ...]) -> None:
    if math.prod(shape) > MAX_ENTRIES:
        raise BadTerm(f"has more entries than the limit of {MAX_ENTRIES:,}")


def _objects(value: Any) -> Matrix:
    """Return an array of numbers and forms. Floats are converted only now, after any indexing."""
    if isinstance(value, list):
        return _joined(np.stack, value) if value else np.empty(0, object)
    if not isinstance(value, np.ndarray):
        return np.array(scalar(value), dtype=object)
    _limited(value.shape)
    try:
        return value if value.dtype == object else exactly(value)
    except InputError as error:
        raise BadTerm(str(error)) from None


def _plain(array: Any) -> Any:
    if not isinstance(array, (np.ndarray, np.generic)) or array.ndim:
        return array
    return _objects(np.asarray(array)).item()


def _whole(value: Any) -> Any:
    """Return an index or an axis as NumPy takes it."""
    if isinstance(value, slice):
        return slice(*map(_whole, (value.start, value.stop, value.step)))
    if isinstance(value, (list, np.ndarray)) and _objects(value).size == 1:
        value = _objects(value).item()
    if value is not None and not (isinstance(value, fmpq) and value.q == 1):
        raise BadTerm("needs a fixed whole number as an index or an axis")
    return None if value is None else int(value.p)


def _by_numpy(operation: Callable[..., Any], arrays: list[Any], *more: Any) -> Any:
    try:
        return _plain(operation(*arrays, *more))
    except (ValueError, IndexError, OverflowError) as error:
        shapes = " and ".join(str(x.shape) for x in arrays)
        raise BadTerm(f"does not fit the shape {shapes}: {str(error)[:100]}") from None


def _joined(join: Callable[..., Any], parts: Any, axis: Any = ZERO) -> Any:
    if not isinstance(parts, list) or not parts:
        raise BadTerm("needs a list of arrays, as in concatenate([z[:2], relu(z[2:])])")
    arrays, along, total = [], _whole(axis), 0
    for part in parts:
        arrays.append(_objects(part) if join is np.stack else np.atleast_1d(_objects(part)))
        total += arrays[-1].size
        _limited((total,))
    return _by_numpy(lambda *xs: join(xs, along), arrays)


def _reshaped(operation: Callable[..., Any], array: Any, /, *numbers: Any) -> Any:
    array = array if isinstance(array, np.ndarray) else _objects(array)
    return _by_numpy(operation, [array], *map(_whole, numbers))


def _diagonal(x: Any, /) -> Matrix:
    array = _objects(x)
    if array.ndim != 1:
        return _by_numpy(np.diag, [array])
    _limited(array.shape * 2)
    return np.where(np.eye(len(array), dtype=bool), array, _objects(ZERO))


class _ArrayFunctions:
    def __init__(self, vocabulary: Vocabulary) -> None:
        self.vocabulary, self.builder, self.work = vocabulary, vocabulary.builder, 0

    def spend(self, array: Matrix, times: int = 1) -> None:
        self.work += times * sum(len(x.terms) if isinstance(x, Form) else 1 for x in array.flat)
        if self.work > MAX_WORK:
            raise BadTerm(f"takes the formula past the limit of {MAX_WORK:,} products")

    def entrywise(self, function: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(function)
        def apply(*args: Any, **named: Any) -> Any:
            operands = [*args, *named.values()]
            arrays = [np.array(None) if x is None else _objects(x) for x in operands]
            if not arrays:
                return function()
            shape = _by_numpy(lambda *xs: np.broadcast_shapes(*(x.shape for x in xs)), arrays)
            _limited(shape)
            arrays = [np.broadcast_to(x, shape) for x in arrays]
            for array in arrays:
                self.spend(array)
            result = np.empty(math.prod(shape), object)
            for i, entries in enumerate(zip(*(x.flat for x in arrays), strict=True)):
                keywords = dict(zip(named, entries[len(args) :], strict=True))
                result[i] = require_small(function(*entries[: len(args)], **keywords))
            return _plain(result.reshape(shape))

        return apply

    def dot(self, row: Matrix, column: Matrix, has_many_roots: bool) -> Any:
        def value_and_factor(a: Any, b: Any) -> tuple[Any, Any]:
            if not isinstance(a, Form):
                return b, a
            return (a * b, 1) if isinstance(b, Form) else (a, b)

        pairs = [value_and_factor(number(a), number(b)) for a, b in zip(row, column, strict=True)]
        if has_many_roots:
            _require_summable([self.builder.combination([x]) for x in pairs], MAX_FIELD_DEGREE)
        return self.builder.combination(pairs)

    def product(self, a: Any, b: Any, /) -> Any:
        left, right = _objects(a), _objects(b)
        if left.ndim == 1 and right.size == 1 and right.ndim < 2:  # one hidden unit, from MATLAB
            left, right = left[:, None], right.reshape(1)
        if not (0 < left.ndim < 3 and 0 < right.ndim < 3 and left.shape[-1] == right.shape[0]):
            raise BadTerm(f"multiplies the shapes {left.shape} and {right.shape}, which do not fit")
        rows, columns = np.atleast_2d(left), np.atleast_2d(right.T)
        _limited((len(rows), len(columns)))
        has_many_roots = _has_roots_past(MAX_FIELD_DEGREE, [*rows.flat, *columns.flat])
        self.spend(rows, len(columns))
        self.spend(columns, len(rows))
        if left.ndim == right.ndim == 1 < len(right) and [*right] == self.builder.variables:
            self.vocabulary.note("a vector @ z is one number; for a diagonal matrix write A*z")
        result = np.empty((len(rows), len(columns)), object)
        for i, j in np.ndindex(result.shape):
            result[i, j] = self.dot(rows[i], columns[j], has_many_roots)
            for c in terms_of(result[i, j]).values():
                require_small(c)
        return _plain(result.reshape(left.shape[:-1] + right.shape[1:]))

    def total(self, x: Any, /, axis: Any = None, dim: Any = None) -> Any:
        array = _objects(x)
        along = _whole(self.vocabulary.one_of("a sum or a mean", None, dim=dim, axis=axis))
        last = array.ravel() if along is None else _by_numpy(np.moveaxis, [array], along, -1)
        has_many_roots = _has_roots_past(MAX_JOINT_DEGREE, last.flat)
        self.spend(last)
        result = np.empty(last.shape[:-1], object)
        for place in np.ndindex(result.shape):
            if has_many_roots:
                _require_summable([*last[place]], MAX_JOINT_DEGREE)
            result[place] = self.builder.combination((entry, 1) for entry in last[place])
        return _plain(result)

    def joined(
        self, join: Callable[..., Any], parts: Any, /, axis: Any = _NOT_GIVEN, dim: Any = None
    ) -> Any:
        if axis is _NOT_GIVEN:  # unlike None, with which NumPy flattens the arrays
            return _joined(join, parts, ZERO if dim is None else dim)
        return _joined(join, parts, self.vocabulary.one_of(join.__name__, None, dim=dim, axis=axis))

    def power(self, entrywise: Callable[..., Any], base: Any, exponent: Any, /) -> Any:
        if isinstance(base, np.ndarray) and base.ndim == 2 and base.shape[0] == base.shape[1] > 1:
            self.vocabulary.note(
                "a power of a matrix is taken entry by entry, as in NumPy; "
                "for MATLAB's A^2 write A @ A"
            )
        return entrywise(base, exponent)

    def mean(self, x: Any, /, axis: Any = None, dim: Any = None) -> Any:
        sums = _objects(self.total(x, axis, dim))
        return self.entrywise(NUMERIC["*"])(sums, fmpq(sums.size) / _objects(x).size)

    def functions(self) -> Functions:
        scalars = {**NUMERIC, **functions_of(self.vocabulary)}
        table = {name: self.entrywise(function) for name, function in scalars.items()}

        def extreme(name: str, first: Any, /, *rest: Any) -> Any:
            if rest:
                return self.entrywise(scalars[name])(first, *rest)
            return scalars[name]([*_objects(first).flat])

        def ambiguous(name: str, x: Any, /, *rest: Any) -> Any:
            if rest:
                raise BadTerm(f"has an axis where it may mean a number; write {name}imum(A, B)")
            return extreme(name, x)

        def by_lists(*_: Any) -> Any:
            raise BadTerm("takes no arrays; write where(CONDITION, A, B)")

        def mathematicas(name: str, first: Any, /, *rest: Any) -> Any:
            if rest:
                self.vocabulary.note(
                    "Max[a, b] and Min[a, b] act entry by entry; "
                    "Mathematica would give one number for all the entries"
                )
            return extreme(name, first, *rest)

        def clip_to_pair(x: Any, /, *ends: Any, **named: Any) -> Any:
            is_pair = len(ends) == 1 and isinstance(ends[0], list) and len(ends[0]) == 2
            return table["clip"](x, *(ends[0] if is_pair else ends), **named)

        if current_reading() == Reading.LATEST:
            table["mathematica.clip"] = clip_to_pair
        for name in ("max", "min"):
            table[name] = partial(extreme, name)
            table[f"mathematica.{name}"] = partial(mathematicas, name)
            if f"jnp.{name}" in scalars:
                table[f"jnp.{name}"] = partial(extreme, f"jnp.{name}")
            for spelling in (f"np.{name}", f"torch.{name}", f"a{name}"):
                table[spelling] = partial(ambiguous, name)
        return {
            **table,
            "^": partial(self.power, table["^"]),
            **dict.fromkeys(("piecewise", "which", "select"), by_lists),
            **dict.fromkeys(("@", "matmul", "dot"), self.product),
            **dict.fromkeys(("concatenate", "cat", "concat"), partial(self.joined, np.concatenate)),
            **dict.fromkeys((".T", "transpose"), lambda x, /: _reshaped(np.transpose, x)),
            **dict.fromkeys(("result", "array"), lambda x, /: _objects(x)),
            "hstack": lambda parts, /: _joined(lambda arrays, _: np.hstack(arrays), parts),
            "stack": partial(self.joined, np.stack),
            "[]": partial(_reshaped, lambda x, *index: x[index]),
            "squeeze": lambda x, /: _reshaped(np.squeeze, x),
            "diag": _diagonal,
            "sum": self.total,
            "mean": self.mean,
        }


def formula_outputs(
    formula: Any, weights: Weights, parameters: Parameters, vocabulary: Vocabulary
) -> list[Any]:
    """Return the map's components. The state is z, and arrays go by the ends of their names."""
    if not isinstance(formula, str):
        raise InputError('formula must be text, such as "A*z + W @ relu(z) + h"')
    builder, used = vocabulary.builder, parameters.used_arrays

    def array(name: str) -> NDArray[Any] | None:
        keys = ending_in(name, [*weights.arrays, *weights.skipped])
        keys = [name] if name in keys else keys
        if len(keys) > 1:
            raise InputError(f"{quoted(name)} could be {listed(keys)}; write more of its name")
        if keys and keys[0] in weights.skipped:
            raise InputError(f"{quoted(keys[0])} {weights.skipped[keys[0]]}, and is not read")
        if not keys:
            return None
        used[name] = keys[0]
        found = weights.arrays[keys[0]]
        if keys[0] in weights.from_matlab and found.ndim == 2 and 1 in found.shape:
            vocabulary.note("the rows and columns in a .mat file are read as vectors")
            found = found.ravel()
        return exactly(found) if found.dtype == object else found

    def lookup(name: str) -> Any:
        if name == "z":
            return np.array(builder.variables, dtype=object)
        if name in parameters.written:
            return parameters.lookup(name)
        if (found := array(name)) is not None:
            return found
        if name.endswith(".T"):
            return np.transpose(lookup(name[:-2]))
        known = "".join(f", {x}" for x in parameters.written)
        raise UnknownName(
            f"{quoted(name)} is unknown; there are z{known} and the arrays {weights.described()}"
        )

    if "z" in parameters.written:
        raise InputError("z is the state, so it cannot be a parameter")
    result = parameters.number(formula, "formula", lookup, _ArrayFunctions(vocabulary).functions())
    if not result.size == max(result.shape, default=1) == builder.size:
        raise InputError(
            f"formula gives the shape {result.shape}, but the dimension is {builder.size}. "
            "* is entry by entry, @ is the matrix product, and h[:, 0] makes a column a vector"
        )
    parameters.notes += weights.notes(set(used.values()))
    try:
        return [*map(number, result.flat)]
    except NotAlgebraic:
        raise InputError("formula has pi outside a sine or a cosine") from None
