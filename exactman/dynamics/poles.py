"""Finds where a map's formulas divide by zero in a box of parameters, though the pole cancels.

Arithmetic on free parameters takes (a - 1)/(a - 1) for 1, so the family's entries no longer show
that the file defines no map at a = 1. The divisors are therefore recorded as they are met.
"""

from collections import deque
from collections.abc import Iterator, Sequence

from flint import fmpq, fmpq_poly

from exactman._errors import InputError, Undecided
from exactman.arithmetic.fields import Exact, common_field, irreducible_factors, real_roots
from exactman.arithmetic.polynomials import in_generator, norm, trimmed
from exactman.arithmetic.reals import Real
from exactman.arithmetic.symbolic import Box, Symbolic, Terms
from exactman.dynamics.maps import Map

_MAX_BOXES = 300  # in which one divisor is enclosed; for a quadratic they take a tenth of a second


def _zeros_on_line(terms: Terms, box: Box, point: Sequence[fmpq], axis: int) -> list[list[Exact]]:
    """Return the polynomial's zeros in the box on the line through a point along an axis."""
    p: list[Exact] = [fmpq(0)] * (max(powers[axis] for powers in terms) + 1)
    for powers, c in terms.items():
        for j, power in enumerate(powers):
            if j != axis:
                c = c * point[j] ** power
        p[powers[axis]] += c
    p = trimmed(p)
    if not p:
        return [list(point)]
    field = common_field(p)
    rational = norm(in_generator(p, field), field) if field else fmpq_poly(p)
    lower, upper = box[axis]
    return [
        [*point[:axis], x, *point[axis + 1 :]]
        for factor in irreducible_factors(rational)
        for x in real_roots(factor)
        if lower <= x <= upper and not sum(c * x**i for i, c in enumerate(p))
    ]


def _evident_sign(terms: Terms, box: Box) -> int | None:
    """Enclose the polynomial as expanded about the centre, which is far tighter in a small box."""
    offsets = Symbolic.variables(tuple(((a - b) / 2, (b - a) / 2) for a, b in box))
    point = [offset + (a + b) / 2 for offset, (a, b) in zip(offsets, box, strict=True)]
    expanded: Symbolic = Symbolic(terms, {(0,) * len(box): fmpq(1)}, box).at(point)
    return expanded.sign()


def _doubtful_boxes(terms: Terms, box: Box) -> list[Box]:
    """Return boxes that hold every zero of the polynomial in a box."""
    axes = [j for j in range(len(box)) if any(powers[j] for powers in terms)]
    pending = deque([(box, 0)])
    for _ in range(_MAX_BOXES):
        if not pending:
            break
        part, depth = pending.popleft()
        if not _evident_sign(terms, part):
            axis = axes[depth % len(axes)]
            lower, upper = part[axis]
            for half in (lower, (lower + upper) / 2), ((lower + upper) / 2, upper):
                pending.append(((*part[:axis], half, *part[axis + 1 :]), depth + 1))
    return [part for part, _ in pending]


def _ends_and_centre(box: Box) -> Iterator[list[fmpq]]:
    for share in fmpq(1, 2), fmpq(0), fmpq(1):
        yield [lower + (upper - lower) * share for lower, upper in box]


def _zero(terms: Terms, box: Box) -> list[Exact] | None:
    """Return a zero of the polynomial in the box, or None if it has none, or raise `Undecided`."""
    axes = [j for j in range(len(box)) if any(powers[j] for powers in terms)]

    def on_lines_through(part: Box) -> list[Exact] | None:
        points = _ends_and_centre(part)
        zeros = (z for x in points for j in axes for z in _zeros_on_line(terms, box, x, j))
        return next(zeros, None)

    zero = on_lines_through(box)
    if zero or len(axes) < 2:
        return zero
    doubtful = _doubtful_boxes(terms, box)
    if not doubtful:
        return None
    if zero := on_lines_through(doubtful[len(doubtful) // 2]):
        return zero
    raise Undecided("a divisor in the map is not shown to keep away from zero over the range")


def undefined_at(f: Map, names: Sequence[str], box: Box, divisors: list[Terms]) -> str | None:
    """Return values in the box at which the map cannot be read, as text, or None.

    `divisors` are those recorded while these parameters were free. Some come from comparing
    switches and not from the formulas, so each zero is tried. Raises `Undecided` if neither a zero
    nor its absence is shown.
    """
    doubt = None
    for terms in divisors:
        try:
            zero = _zero(terms, box)
        except Undecided as error:
            doubt = error
            continue
        if zero and _divides_by_zero(f, dict(zip(names, map(Real._of, zero), strict=True))):
            pairs = zip(names, zero, strict=True)
            return ", ".join(f"{name} = {Real._of(x)._text(10)}" for name, x in pairs)
    if doubt:
        raise doubt
    return None


def pole_notes(f: Map, names: Sequence[str], box: Box, divisors: list[Terms]) -> list[str]:
    """Return what a user who asks for a theorem over this box should know of its poles."""
    try:
        place = undefined_at(f, names, box, divisors)
    except Undecided as error:
        return [str(error)]
    if place is None:
        return []
    return [f"the map as written divides by zero at {place}, so it is not defined there"]


def _divides_by_zero(f: Map, values: dict[str, Real]) -> bool:
    try:
        f.with_parameters(**values)
    except InputError as error:
        return "divides by zero" in str(error)
    return False
