"""Linear algebra with no rounding of its own. A matrix is a list of rows."""

from fractions import Fraction
from operator import mul

from .fields import Number, cleared, primitive, sign

Row = list[Number]
Matrix = list[Row]


def dot(left: Row, right: Row) -> Number:
    return sum(map(mul, left, right))


def transform(matrix: Matrix, vector: Row) -> Row:
    return [sum(map(mul, row, vector)) for row in matrix]


def transpose(matrix: Matrix) -> Matrix:
    return [list(column) for column in zip(*matrix, strict=True)]


def product(left: Matrix, right: Matrix) -> Matrix:
    columns = list(zip(*right, strict=True))
    return [[sum(map(mul, row, column)) for column in columns] for row in left]


def identity(size: int) -> Matrix:
    return [[int(i == j) for j in range(size)] for i in range(size)]


def plus_diagonal(matrix: Matrix, value: Number) -> Matrix:
    return [[*row[:i], row[i] + value, *row[i + 1 :]] for i, row in enumerate(matrix)]


def negated(matrix: Matrix) -> Matrix:
    return [[-x for x in row] for row in matrix]


def eliminate(matrix: Matrix, width: int) -> tuple[Matrix, list[int]]:
    """Fraction-free Gauss-Jordan on the first `width` columns: the rows, and the pivot columns.

    Every pivot is positive.
    """
    rows = list(matrix)
    pivots: list[int] = []
    for column in range(width):
        rank = len(pivots)
        found = next((i for i in range(rank, len(rows)) if rows[i][column]), None)
        if found is None:
            continue
        chosen = rows[found] if sign(rows[found][column]) > 0 else [-x for x in rows[found]]
        rows[found], rows[rank] = rows[rank], chosen
        for i, row in enumerate(rows):
            if i != rank and row[column]:
                p, q = chosen[column], row[column]
                rows[i] = primitive([p * x - q * y for x, y in zip(row, chosen, strict=True)])
        pivots.append(column)
    return rows, pivots


def kernel(matrix: Matrix) -> Matrix:
    """A basis with one vector per free column: positive there, and 0 in the other free columns."""
    width = len(matrix[0])
    rows, pivots = eliminate(matrix, width)
    basis = []
    for free in range(width):
        if free not in pivots:
            vector: Row = [int(j == free) for j in range(width)]
            for row, column in zip(rows, pivots, strict=False):
                if row[free]:
                    entry = -row[free] * vector[free]
                    vector = [x * row[column] for x in vector]
                    vector[column] = entry
            basis.append(primitive(vector))
    return basis


def characteristic(matrix: Matrix) -> tuple[Row, Matrix]:
    """det(z I - matrix), constant first, and the adjugate of -matrix (Faddeev and LeVerrier)."""
    size = len(matrix)
    coefficients: Row = [1]
    adjugate, step = identity(size), matrix
    for k in range(1, size + 1):
        trace = -sum(step[i][i] for i in range(size))
        divisible = type(trace) is int and trace % k == 0
        coefficients.append(trace // k if divisible else trace * Fraction(1, k))
        if k < size:
            adjugate = plus_diagonal(step, coefficients[-1])
            step = product(matrix, adjugate)
    return coefficients[::-1], adjugate


def multiplier_polynomial(matrix: Matrix) -> Row:
    """A multiple of the characteristic polynomial of the map that a matrix on (x, w) stands for."""
    scaled = characteristic([row[:-1] for row in matrix[:-1]])[0]
    return [c * matrix[-1][-1] ** k for k, c in enumerate(scaled)]


def cross_product(a: Row, b: Row) -> Row:
    """Of the first three entries."""
    return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]


def cleared_rows(rows: Matrix) -> tuple[Matrix, int]:
    """The rows times their common denominator, and that denominator."""
    (flat, factor), width = cleared([x for row in rows for x in row]), len(rows[0])
    return [flat[i : i + width] for i in range(0, len(flat), width)], factor
