"""Finds the rational coordinates of a lazy point, without arithmetic in its number field.

A vector's flat is a subspace with a rational basis that is known to hold it. A rational matrix
carries the flat along with the vector. Where an edge meets a rational plane, the new vector lies
in the plane and in the sum of its ends' flats. A coordinate that is constant on the flat is
rational.
"""

from __future__ import annotations

from typing import Any, TypeAlias

from flint import fmpq, fmpq_mat, fmpq_poly

from exactman.arithmetic.extensions import FieldTooLarge
from exactman.arithmetic.fields import common_field
from exactman.geometry.lazy import Lazy, _meet, _product

# Beside the precisions under which a lazy value remembers its enclosures.
_FLAT, _TRANSPOSE = -1, -2
Flat: TypeAlias = fmpq_mat | None  # rows that span it, or None for the whole space


def _known(value: Lazy) -> dict[int, Any]:
    if value._known is None:
        value._known = {}
    return value._known


def _transpose(matrix: Lazy) -> fmpq_mat:
    known = _known(matrix)
    if _TRANSPOSE not in known:
        known[_TRANSPOSE] = fmpq_mat(matrix.exact().T.tolist())
    return known[_TRANSPOSE]


def _from_value(vector: Lazy) -> Flat:
    """A vector over a number field lies in the span of its coefficients of the field's basis."""
    try:
        entries = vector.exact()[:, 0].tolist()
        field = common_field(entries)
    except FieldTooLarge:
        return None
    columns = [field.express(x) if field else fmpq_poly([x]) for x in entries]
    powers = range(field.degree if field else 1)
    reduced, rank = fmpq_mat([[column[k] for column in columns] for k in powers]).rref()
    return None if rank == len(entries) else fmpq_mat(reduced.tolist()[:rank])


def _within_plane(row: Lazy, p: Flat, q: Flat) -> Flat:
    normal, known = _transpose(row), _known(row)
    if p is None or q is None:
        if _FLAT not in known:
            known[_FLAT] = _cut(normal, *_halves_of_space(normal.nrows()))
        return known[_FLAT]
    return _cut(normal, p, q)


def _halves_of_space(size: int) -> tuple[fmpq_mat, fmpq_mat]:
    rows = [[int(i == j) for j in range(size)] for i in range(size)]
    return fmpq_mat(rows[:1]), fmpq_mat(rows[1:])


def _cut(normal: fmpq_mat, p: fmpq_mat, q: fmpq_mat) -> fmpq_mat:
    """Return the part of the sum of two flats that is orthogonal to `normal`."""
    heights = (p * normal).entries() + (q * normal).entries()
    rows = [[height, *row] for height, row in zip(heights, p.tolist() + q.tolist(), strict=True)]
    reduced, rank = fmpq_mat(rows).rref()
    # In echelon form, only the first row can have a height.
    return fmpq_mat([row[1:] for row in reduced.tolist()[any(heights) : rank]])


def _flat(vector: Lazy) -> Flat:
    pending = [vector]
    while pending:
        node = pending[-1]
        known = _known(node)
        if _FLAT in known:
            pending.pop()
        elif node._make not in (_product, _meet) or not node._parents[0].rational:
            known[_FLAT] = _from_value(node)
        else:
            operator, *operands = node._parents
            if missing := [x for x in operands if _FLAT not in _known(x)]:
                pending += missing
                continue
            flats = [_known(x)[_FLAT] for x in operands]
            if node._make is _meet:
                known[_FLAT] = _within_plane(operator, *flats)
            elif flats[0] is not None:
                known[_FLAT] = flats[0] * _transpose(operator)
            else:  # a singular matrix has a smaller range
                known[_FLAT] = _range(operator)
            pending.pop()
    return _known(vector)[_FLAT]


def _range(matrix: Lazy) -> Flat:
    known = _known(matrix)
    if _FLAT not in known:
        reduced, rank = _transpose(matrix).rref()
        known[_FLAT] = None if rank == reduced.ncols() else fmpq_mat(reduced.tolist()[:rank])
    return known[_FLAT]


def rational_coordinates(vector: Lazy) -> list[fmpq | None]:
    """Return each coordinate that the point's flat fixes, and None for the others.

    One of the others can be rational only by a coincidence. The vector's weight must not be zero.
    """
    flat = _flat(vector)
    if flat is None:
        return [None] * (vector.ball.nrows() - 1)
    rows = flat.tolist()
    *pivot, weight = next(row for row in rows if row[-1])
    found: list[fmpq | None] = []
    for i, entry in enumerate(pivot):
        value = entry / weight
        for row in rows:
            if row[i] != value * row[-1]:
                value = None
                break
        found.append(value)
    return found
