"""The claims `cycles-in-range` and `connections-in-range`, which hold on a box of parameters."""

from typing import Any

from .connections import End, state_connections
from .context import Context
from .fields import Number
from .forms import Space, require_positive, solve
from .frames import Eigenspace, Frame
from .leaves import enclosed_cycle, fixed_point_system, leaves
from .linear import (
    Matrix,
    Row,
    characteristic,
    dot,
    negated,
    product,
    transform,
)
from .maps import SIDE, Map, Word, first_rotation, primitive_words, stays_on_cycle
from .parsing import (
    Rejected,
    Unsettled,
    limit,
    quoted,
    read_int,
    read_list,
    read_object,
    read_rational,
    require,
)
from .wording import LONGEST, Writer, counted


def _read_end(f: Map, value: Any, where: str) -> End:
    node = read_object(value, where, "word index")
    word = f.read_word(node["word"], f"{where}: word")
    return word, read_int(node["index"], f"{where}: index", 0, f.size)


def _hyperbolic_cycle(space: Space, f: Map, end: End, frame: Any) -> tuple[Frame, Matrix, Row]:
    """The cycle's frame, its switches and its point."""
    rows, matrix, y = enclosed_cycle(space, f, end[0])
    where = f"cycle {quoted(f.comma.join(end[0]))}"
    return Frame(space, frame, [row[:-1] for row in matrix[:-1]], end[1], where), rows, y


def _exclude(space: Space, f: Map, word: Word, matrix: Matrix) -> None:
    shifted, b = fixed_point_system(matrix)
    polynomial, adjugate = characteristic(shifted)
    point = [*transform(adjugate, b), polynomial[0]]
    signs = {space.form(polynomial[0]).known_sign()}
    for step in word:
        signs |= {space.form(dot(wall, point)).known_sign() for wall, _ in f.walls}
        for k, letter in enumerate(step):
            signs.add(SIDE[letter] * space.form(dot(f.switch(step[:k]), point)).known_sign())
            if {1, -1} <= signs:
                return
        point = transform(f.matrix(step), point)
    name = quoted(f.comma.join(word))
    if 0 in signs:
        raise Unsettled(f"the enclosures do not exclude the word {name}")
    raise Rejected(f"the word {name} is missing from cycles")


def check_cycles_in_range(context: Context, writer: Writer) -> list[str]:
    claim = context.claim
    ends = [_read_end(context.stated, x, "a cycle") for x in read_list(claim["cycles"], "cycles")]
    listed = {first_rotation(word) for word, _ in ends}
    require(len(listed) == len(ends), "two entries of cycles are the same cycle")
    max_period = 0
    if claim["max_period"] is None:
        require(ends, "cycles must not be empty when max_period is null")
    else:
        max_period = limit(read_int(claim["max_period"], "max_period", 1), "steps")
        require(all(len(word) <= max_period for word in listed), "a word is longer than max_period")
    for space, f, leaf in leaves(context, "frames"):
        frames = read_list(leaf["frames"], "a leaf's frames", len(ends))
        for end, frame in zip(ends, frames, strict=True):
            _hyperbolic_cycle(space, f, end, frame)
        for word, matrix in primitive_words(f, max_period, set()):
            if word not in listed:
                _exclude(space, f, word, matrix)

    return _state_cycles_in_range(writer, ends, max_period)


def _state_cycles_in_range(writer: Writer, ends: list[End], max_period: int) -> list[str]:
    scope = f"periodic orbit of prime period at most {max_period}"
    if not ends:
        return [f"The map $f$ has no {scope}."]
    words = ", ".join(f"{writer.word(word)} ({index})" for word, index in ends)
    count = counted(len(ends), "hyperbolic cycle")
    text = f"The map $f$ has {count}, and no other {scope}."
    return [
        text if max_period else f"The map $f$ has at least {count}.",
        f"None of them meets {writer.border}. Their words, with unstable indices, are "
        f"{words if len(words) <= LONGEST else 'given in the claim'}.",
    ]


def _connect(space: Space, f: Map, ends: tuple[End, End], value: Any, where: str) -> None:
    node = read_object(value, f"the witness of {where}", "from to itinerary fixed")
    itinerary = f.read_itinerary(node["itinerary"], f"{where}: itinerary")
    require(
        not stays_on_cycle(ends[0][0], itinerary, ends[1][0]),
        f"{where}: the itinerary is that of the cycle itself",
    )
    planes = []
    for end, key in zip(ends, ("from", "to"), strict=True):
        frame, switches, y = _hyperbolic_cycle(space, f, end, node[key])
        planes.append(Eigenspace(frame, key == "to", switches, y, f"{where}: {key}"))
    source, target = planes
    d, count = ends[0][1], ends[0][1] + f.size - ends[1][1]
    require(count >= f.size, f"{where}: the dimensions are too low for a transversal connection")
    unknowns: dict[int, Number] = {}
    for entry in read_list(node["fixed"], f"{where}: fixed", count - f.size):
        position, number = read_list(entry, f"{where}: an entry of fixed", 2)
        position = read_int(position, f"{where}: a fixed position", 0, count - 1)
        require(position not in unknowns, f"{where}: a position is fixed twice")
        unknowns[position] = read_rational(number, f"{where}: a fixed value")

    rows, matrix = f.along(itinerary)
    pushed = product([row[:-1] for row in matrix[:-1]], source.basis)
    system = [a + b for a, b in zip(pushed, negated(target.basis), strict=True)]
    landing = transform(matrix[:-1], [*source.centre, 1])
    right = [
        [y - x - sum(row[j] * fixed for j, fixed in unknowns.items())]
        for row, x, y in zip(system, landing, target.centre, strict=True)
    ]
    free = [j for j in range(count) if j not in unknowns]
    square = [[row[j] for j in free] for row in system]
    for j, (x,) in zip(free, solve(space, square, right, f"{where}: transversality"), strict=True):
        unknowns[j] = x
    v = [unknowns[j] for j in range(count)]
    point = [*source.point(v[:d]), 1]
    for row in rows:
        require_positive(dot(point, row), f"{where}: the orbit does not follow the itinerary")
    source.admit(v[:d], f"{where}: the first point")
    target.admit(v[d:], f"{where}: the last point")


def check_connections_in_range(context: Context, writer: Writer) -> list[str]:
    ends = []
    for value in read_list(context.claim["connections"], "connections", least=1):
        node = read_object(value, "a connection", "from to")
        source, target = (_read_end(context.stated, node[key], key) for key in ("from", "to"))
        ends.append((source, target))
    for space, f, leaf in leaves(context, "connections"):
        witnesses = read_list(leaf["connections"], "a leaf's connections", len(ends))
        for k, (pair, witness) in enumerate(zip(ends, witnesses, strict=True), 1):
            _connect(space, f, pair, witness, f"connection {k}")
    indices = dict(end for pair in ends for end in pair)
    return [
        state_connections(writer, [(*pair, True) for pair in ends]),
        " ".join(
            f"{writer.Named(word)} is hyperbolic with unstable index {index}."
            for word, index in indices.items()
        ),
    ]
