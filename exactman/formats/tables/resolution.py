"""How much rounding a table's print format or number type can account for."""

from collections.abc import Callable
from typing import Any

import numpy as np

from exactman.formats.tables import cells
from exactman.formats.tables.grid import Floats

_SAMPLE = 6000


def of_binary(values: Floats, dtype: np.dtype[Any]) -> Floats:
    """Return half the gap between numbers of type `dtype` at each value; zero for integers."""
    if dtype.kind in "biu":
        return np.zeros_like(values)
    info = np.finfo(dtype if dtype.kind == "f" else np.float64)
    exponent = np.where(values == 0, info.minexp, np.frexp(values)[1] - 1)
    return np.ldexp(0.5, np.maximum(exponent, info.minexp) - info.nmant)


def of_text(values: Floats, written: Callable[[int], list[str]]) -> Floats:
    """Return half a unit of the last digit that the print format kept, judged from a sample.

    A format keeps so many decimal places or so many significant digits, and may drop final zeros.
    The most of each that any cell shows gives a unit no larger than the format's, and one of the
    two is the format's own, so the larger is right for both kinds.
    """
    rows, n = values.shape
    size = np.abs(values)
    extremes = [*size.argmax(axis=0), *np.where(size > 0, size, np.inf).argmin(axis=0)]
    sample = sorted({*range(0, rows, max(1, rows * n // _SAMPLE)), *map(int, extremes)})
    shown = [[cells.digits(number) for number in written(row)] for row in sample]
    decimals = [digits for row in shown for digits in row if digits]
    if len(decimals) < len(sample) * n and all(places <= 0 for places, _ in decimals):
        return np.zeros_like(values)

    result = np.empty_like(values)
    with np.errstate(all="ignore"):
        for j in range(n):
            own = [digits for row in shown if (digits := row[j])]
            # A column has its own format if many different values all show the same digits.
            uniform = any(len(set(counts)) == 1 for counts in zip(*own, strict=True))
            varied = len(set(values[sample, j].tolist())) >= 8
            places, figures = map(max, zip(*(own if uniform and varied else decimals), strict=True))
            last = np.maximum(np.floor(np.log10(size[:, j])) + 1 - figures, -places)
            result[:, j] = 0.5 * 10.0**last
        dtype = _printed_type(values[sample], max(figures for _, figures in decimals))
    if dtype:
        np.maximum(result, of_binary(values, np.dtype(dtype)), out=result)
    for row, found in zip(sample, shown, strict=True):
        if None in found:
            result[row, [digits is None for digits in found]] = 0
    return result


def _printed_type(values: Floats, figures: int) -> str | None:
    """Return the binary type whose every digit was printed, if there seems to be one."""
    if figures >= 8 and len(set(values.ravel().tolist())) >= 8:
        singles = values.astype(np.float32)
        shortest = figures <= 9 and (singles.astype(str).astype(np.float64) == values).all()
        widened = figures >= 12 and np.allclose(singles, values, 10.0 ** (1 - min(figures, 16)), 0)
        # Short binary fractions, such as 3/8, fit any type.
        full = np.count_nonzero(singles.view(np.uint32) & 0xF) > values.size // 2
        if shortest or (widened and full):
            return "float32"
    return "float64" if 16 <= figures <= 21 else None
