"""Boxes, as users give them and as rows to cut with."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from flint import fmpq

from exactman._errors import InputError
from exactman.arithmetic import linear
from exactman.arithmetic.inputs import interval
from exactman.arithmetic.symbolic import Box
from exactman.geometry.lazy import Lazy, row_of


def parse_box(box: Any, dimension: int) -> Box:
    """Read "LO:HI" or a pair for all coordinates, or one of these for each."""
    if not isinstance(box, Iterable):
        raise InputError("a box is a pair of bounds, or one pair for each coordinate")
    sides: list[Any] = box.split(",") if isinstance(box, str) else list(box)
    if not isinstance(box, str) and all(np.ndim(x) == 0 and ":" not in str(x) for x in sides):
        sides = [sides]
    if len(sides) not in (1, dimension):
        raise InputError(f"a box needs one LO:HI, or one for each of the {dimension} coordinates")
    return tuple(interval(x, "a side of the box") for x in sides) * (dimension // len(sides))


def box_rows(box: Box) -> list[Lazy]:
    """Return rows that are not negative exactly on the box."""
    rows = []
    for unit, (lower, upper) in zip(linear.identity(len(box)), box, strict=True):
        rows += [row_of([*unit, -lower]), row_of([*(unit * fmpq(-1)), upper])]
    return rows
