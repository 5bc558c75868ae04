"""Recurrent ReLU networks, from their weights. Each is the exact binary number that it is."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from exactman._errors import InputError
from exactman.arithmetic import linear
from exactman.arithmetic.expressions import shown, suggestion
from exactman.arithmetic.inputs import exact
from exactman.arithmetic.linear import Matrix
from exactman.dynamics.builder import Builder
from exactman.dynamics.rules import MAX_DIMENSION, MAX_SWITCHES, Rules
from exactman.formats.maps.map_forms import default_variables

_SETTINGS = ("i", "rectified")


class _Weights:
    """Finds arrays by the last part of their names, and takes network `i` from stacked ones."""

    def __init__(self, arrays: Mapping[str, NDArray[Any]], overrides: Mapping[str, Any]) -> None:
        self.arrays, self.settings = arrays, {}
        for name, value in overrides.items():
            if name not in _SETTINGS:
                raise InputError(
                    f"a network has no setting {shown(name)}{suggestion(name, _SETTINGS)}"
                )
            number = exact(value)
            if not isinstance(number, fmpq) or number.q != 1 or number < 0:
                raise InputError(f"{name} must be a whole number, 0 or more")
            self.settings[name] = int(number.p)
        self.stacked = False

    def has(self, name: str) -> bool:
        return any(key.rpartition(".")[2] == name for key in self.arrays)

    def raw(self, name: str) -> NDArray[Any]:
        keys = [key for key in self.arrays if key.rpartition(".")[2] == name]
        if len(keys) != 1:
            raise InputError(
                f"a network needs one array {name}, with A, W, h or A, W1, W2, h1, h2; "
                f"the file has {shown(', '.join(self.arrays), 120)}"
            )
        return self.arrays[keys[0]]

    def get(self, name: str, *shapes: tuple[int, ...]) -> Matrix:
        """Return an array of one of these shapes. A vector may be stored as a row or a column."""
        array = self.raw(name)
        for depth in (0, 1):
            for shape in shapes:
                inner = array.shape[depth:]
                flat = len(shape) == 1 and len(inner) <= 2 and inner.count(1) >= len(inner) - 1
                if inner == shape or (flat and int(np.prod(inner)) == shape[0]):
                    return _exact(self._member(name, array) if depth else array, name).reshape(
                        shape
                    )
        wanted = " or ".join(" by ".join(map(str, shape)) for shape in shapes)
        raise InputError(f"{name} has the shape {array.shape}, but the network needs {wanted}")

    def _member(self, name: str, stack: NDArray[Any]) -> NDArray[Any]:
        self.stacked = True
        i = self.settings.get("i", 0 if len(stack) == 1 else len(stack))
        if i >= len(stack):
            raise InputError(
                f"{name} holds {len(stack)} networks; choose with --set i=0 to i={len(stack) - 1}"
            )
        return stack[i]


def _exact(array: NDArray[Any], name: str) -> Matrix:
    if array.dtype.kind not in "biuf" or not np.isfinite(array).all():
        raise InputError(f"{name} holds a value that is not a finite real number")
    return linear.array(fmpq(*x.as_integer_ratio()) for x in np.ravel(array).tolist())


def build_network(
    arrays: Mapping[str, NDArray[Any]], overrides: Mapping[str, Any]
) -> tuple[Rules, tuple[str, ...], dict[str, Any]]:
    """Return A z + W relu(z) + h, perhaps partly rectified, or A z + W2 relu(W1 z + h1) + h2."""
    weights = _Weights(arrays, overrides)
    shallow = weights.has("W1")
    units, size = np.atleast_2d(weights.raw("W1" if shallow else "W")).shape[-2:]
    if not (0 < size <= MAX_DIMENSION and 0 < units <= MAX_SWITCHES):
        raise InputError(f"the limits are {MAX_DIMENSION} states and {MAX_SWITCHES} units")
    builder = Builder(size)

    def affine(row: Matrix, constant: Any) -> Any:
        return builder.form({**dict(enumerate(row)), -1: constant})

    if shallow:
        if "rectified" in overrides:
            raise InputError("rectified applies only to networks with A, W and h")
        inner = zip(weights.get("W1", (units, size)), weights.get("h1", (units,)), strict=True)
        hidden = [builder.relu(affine(row, bias)) for row, bias in inner]
        outer, biases = weights.get("W2", (size, units)), weights.get("h2", (size,))
    else:
        mask = _rectified(weights, size)
        hidden = [
            builder.relu(z) if on else z for z, on in zip(builder.variables, mask, strict=True)
        ]
        outer, biases = weights.get("W", (size, size)), weights.get("h", (size,))
    decay = weights.get("A", (size, size), (size,))
    decay = decay if decay.ndim == 2 else linear.identity(size) * decay
    if weights.settings.get("i") and not weights.stacked:
        raise InputError("the file holds one network, so i must be 0")
    outputs = [
        sum((unit * w for unit, w in zip(hidden, row, strict=True)), affine(own, bias))
        for own, row, bias in zip(decay, outer, biases, strict=True)
    ]
    values = {name: fmpq(value) for name, value in weights.settings.items()}
    return builder.rules(outputs), default_variables(size), values


def _rectified(weights: _Weights, size: int) -> list[bool]:
    """Return which units are rectified: all, the last P, or those that a mask marks."""
    count: Any = weights.settings.get("rectified")
    if count is None and weights.has("rectified") and weights.raw("rectified").size > 1:
        mask = weights.get("rectified", (size,))
        if any(x != 0 and x != 1 for x in mask):
            raise InputError("the array rectified must hold a 0 or a 1 for each unit")
        return [bool(x) for x in mask]
    for name in ("rectified", "P"):
        if count is None and weights.has(name):
            count = weights.get(name, (1,))[0]
    count = size if count is None else count
    if count not in range(1, size + 1):
        raise InputError(f"the number of rectified units must be from 1 to {size}")
    return [i >= size - count for i in range(size)]
