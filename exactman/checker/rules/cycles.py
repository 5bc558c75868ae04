"""The claim `cycles`: every periodic orbit up to a period."""

from dataclasses import dataclass
from typing import Any

from ..core.cells import Cell, flat_cell
from ..core.fields import sign
from ..core.linear import Matrix, Row, dot, multiplier_polynomial, product, transform
from ..core.parsing import (
    Rejected,
    limit,
    quoted,
    read_int,
    read_list,
    read_object,
    read_string,
    require,
)
from ..core.polynomials import roots_outside_circle
from ..dynamics.context import Context
from ..dynamics.enclosed_words import enclose_word, match_enclosed, read_enclosed_words
from ..dynamics.exclusions import open_words, read_excluded
from ..dynamics.maps import ExactMap, Word, first_rotation, fixed_space
from ..dynamics.word_search import primitive_words, with_matrices
from ..kinds import rule

REASONS = ("on-switch", "non-hyperbolic", "not-isolated")
CYCLE_KEYS = (
    "word index point? characteristic? bounds?"  # Either the first two of these, or bounds.
)


@dataclass(frozen=True)
class CensusFacts:
    """The entries of the claim, by their words."""

    cycles: dict[Word, dict[str, Any]]
    degenerate: dict[Word, dict[str, Any]]


def _read_forbidden(f: ExactMap, value: Any) -> set[str]:
    """Verify that no itinerary starts with any of the strings. Neighbours share their cuts."""
    strings = {read_string(x, "a forbidden string") for x in read_list(value, "forbidden")}
    count, previous = len(f.switches), ""
    cells: list[Cell | None] = [f.space()]  # One for each prefix.
    for string in sorted(strings):
        require(string and not string.strip("LR"), "a forbidden string must be letters L and R")
        limit(len(string) // count, "steps")
        while not string.startswith(previous):
            previous = previous[:-1]
        del cells[len(previous) + 1 :]
        for i in range(len(previous), len(string)):
            letters = string[i - i % count : i + 1]
            cell = f.restrict(cells[-1], letters, len(letters) - 1)
            cells.append(cell.image(f.affine(letters)) if cell and len(letters) == count else cell)
        require(cells[-1] is None, f"some point has the forbidden itinerary {quoted(string)}")
        previous = string
    return strings


def periodic_set(f: ExactMap, word: Word, basis: Matrix) -> tuple[int, bool] | None:
    """The dimension of the fixed points that follow the word, and whether they lie on a switch."""
    if not basis:
        return None
    if len(basis) == 1:
        point, touches = basis[0], False
        tests = {x: list(zip(f.margins(x), f.strict(x), strict=True)) for x in set(word)}
        for step in word:
            for row, strict in tests[step]:
                side = sign(dot(row, point))
                if side < strict:
                    return None
                touches |= not side
            point = transform(f.matrix(step), point)
        return 0, touches
    cell = flat_cell(basis, f.bits)
    for step in word:
        part = f.restrict(cell, step)
        if part is None:
            return None
        cell = part.image(f.affine(step))
    return cell.dimension, bool(cell.always_tight())


def _repetitions(
    f: ExactMap, word: Word, matrix: Matrix, dimension: int, max_period: int
) -> list[tuple[Word, tuple[int, bool]]]:
    """The repetitions of a word that have more periodic points than any shorter one."""
    sizes = {1: (len(fixed_space(matrix)), dimension)}
    power, found = matrix, []
    for k in range(2, max_period // len(word) + 1):
        power = product(matrix, power)
        basis, shorter = fixed_space(power), [size for j, size in sizes.items() if k % j == 0]
        if all(len(basis) > size for size, _ in shorter):  # Otherwise the set is a shorter one's.
            points = periodic_set(f, word * k, basis)
            if points is None:
                raise Rejected("a repeated word lost the periodic points of the word")
            sizes[k] = len(basis), points[0]
            if all(points[0] > size for _, size in shorter):
                found.append((word * k, points))
    return found


def _read_entries(f: ExactMap, value: Any, key: str, keys: str) -> dict[Word, dict[str, Any]]:
    nodes = [read_object(entry, f"an entry of {key}", keys) for entry in read_list(value, key)]
    words = [f.read_itinerary(node["word"], f"a word in {key}") for node in nodes]
    ordered = sorted(set(words), key=lambda word: (len(word), word))
    require(words == ordered, f"{key} must be sorted by length and then word, with no repeats")
    return dict(zip(words, nodes, strict=True))


def match_cycle(context: Context, node: dict[str, Any], point: Row, polynomial: Row) -> None:
    read_object(node, "an entry of cycles", "word point index characteristic")
    for key, (*values, scale) in ("point", point), ("characteristic", polynomial + polynomial[-1:]):
        stated = context.numbers(node[key], f"the {key} of a cycle", len(values))
        for x, y in zip(stated, values, strict=True):
            if sign(x * scale - y):
                raise Rejected(f"cycle {quoted(node['word'])} has the wrong {key}")


@rule(
    "cycles", claim="max_period cycles degenerate", witness="forbidden trees? excluded? enclosed?"
)
def check_cycles(context: Context) -> CensusFacts:
    claim, f = context.claim, context.exact_map()
    max_period = limit(read_int(claim["max_period"], "max_period", 1), "steps")
    cycles = _read_entries(f, claim["cycles"], "cycles", CYCLE_KEYS)
    degenerate = _read_entries(f, claim["degenerate"], "degenerate", "word reasons dimension")
    unseen = {"cycles": dict(cycles), "degenerate": dict(degenerate)}
    forbidden = _read_forbidden(f, context.witness["forbidden"])
    if "excluded" in context.witness:
        forbidden |= read_excluded(context, context.witness["excluded"], max_period)
    words = primitive_words(f, max_period, forbidden)
    if "trees" in context.witness:
        words = with_matrices(f, open_words(context, f, context.witness["trees"], max_period))

    def entry(key: str, word: Word) -> dict[str, Any]:
        if word not in unseen[key]:
            raise Rejected(f"the word {quoted(f.comma.join(word))} is missing from {key}")
        return unseen[key].pop(word)

    if "enclosed" in context.witness:
        enclosed = read_enclosed_words(f, context.witness["enclosed"])
        for word, node in enclosed.items():
            require(len(word) <= max_period, "a word in enclosed is longer than max_period")
            require(word == first_rotation(word), "a word in enclosed is not its first rotation")
            if cycle := enclose_word(f, word, node):
                match_enclosed(entry("cycles", word), *cycle)
        words = ((word, matrix) for word, matrix in words if word not in enclosed)
    for word, matrix in words:
        basis = fixed_space(matrix)
        points = periodic_set(f, word, basis)
        if points is None:
            continue
        polynomial = multiplier_polynomial(matrix)
        index = roots_outside_circle(polynomial)
        if index is not None and points == (0, False):
            node = entry("cycles", word)
            if read_int(node["index"], "the index of a cycle") != index:
                raise Rejected(f"cycle {quoted(node['word'])} has the wrong index: it is {index}")
            match_cycle(context, node, basis[0], polynomial)
            continue
        repeats = _repetitions(f, word, matrix, points[0], max_period) if index is None else []
        for found, (dimension, touches) in [(word, points), *repeats]:
            node = entry("degenerate", found)
            applies = zip(REASONS, (touches, index is None, dimension > 0), strict=True)
            reasons, where = [x for x, holds in applies if holds], quoted(node["word"])
            require(
                node["reasons"] == reasons, f"degenerate {where} must have the reasons {reasons}"
            )
            stated = read_int(node["dimension"], "the dimension of a degenerate entry")
            require(stated == dimension, f"degenerate {where} must have the dimension {dimension}")
    for key, nodes in unseen.items():
        for node in nodes.values():
            raise Rejected(f"the word {quoted(node['word'])} does not belong in {key}")
    return CensusFacts(cycles, degenerate)
