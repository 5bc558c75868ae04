"""Piecewise-linear maps, their itineraries, and the cycle of a word."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from .cells import Cell
from .fields import Number, cleared, sign
from .linear import Matrix, Row, dot, identity, kernel, plus_diagonal, product
from .parsing import Rejected, limit, read_list, read_object, read_string, require
from .vectors import Affine, Vector, enclose

Word = tuple[str, ...]  # One string of letters per step.
SIDE = {"L": -1, "R": 1}


class Map:
    """`outputs` has the keys "L" and "R" for two pieces, or "" for a network.

    Matrices act on (x, w), and multiply w by the positive integer `scale`.
    """

    def __init__(
        self, switches: Matrix, outputs: dict[str, Matrix], on_switch: str, scale: int = 1
    ) -> None:
        self.switches, self.outputs, self.on_switch, self.scale = (
            switches,
            outputs,
            on_switch,
            scale,
        )
        self.size, self.network = len(switches[0]) - 1, "" in outputs
        self.comma = "," if len(switches) > 1 else ""
        self._rows: dict[str, Row] = {}
        self._matrices: dict[str, Matrix] = {}

    def converted(self, convert: Callable[[Any], Number]) -> "Map":
        def each(rows: Matrix) -> Matrix:
            return [[convert(x) for x in row] for row in rows]

        outputs = {key: each(rows) for key, rows in self.outputs.items()}
        return Map(each(self.switches), outputs, self.on_switch)

    def _substitute(self, rows: Matrix, letters: str) -> Matrix:
        """Replace u_j by switch j where letter j is R, and by 0 where it is L."""
        n = self.size
        active = [(n + j, self.switch(letters[:j])) for j, x in enumerate(letters) if x == "R"]
        result = []
        for row in rows:
            total = [*row[:n], row[-1]]
            for j, switch in active:
                if row[j]:
                    total = [x + row[j] * y for x, y in zip(total, switch, strict=True)]
            result.append(total)
        return result

    def switch(self, letters: str) -> Row:
        """The switch that comes after these first letters of a step, as a row over (x, w)."""
        if letters not in self._rows:
            (self._rows[letters],) = self._substitute([self.switches[len(letters)]], letters)
        return self._rows[letters]

    def matrix(self, step: str) -> Matrix:
        if step not in self._matrices:
            rows = self._substitute(self.outputs[""], step) if self.network else self.outputs[step]
            self._matrices[step] = [*rows, [0] * self.size + [self.scale]]
        return self._matrices[step]

    def along(self, word: Word) -> tuple[Matrix, Matrix]:
        """A row per letter, positive strictly on that letter's side, and the word's matrix."""
        rows: Matrix = []
        matrix = identity(self.size + 1)
        for step in word:
            signed = [[SIDE[x] * y for y in self.switch(step[:k])] for k, x in enumerate(step)]
            rows += product(signed, matrix)
            matrix = product(self.matrix(step), matrix)
        return rows, matrix

    def read_itinerary(self, value: Any, where: str) -> Word:
        text = read_string(value, where)
        steps = tuple(text.split(",") if self.comma and text else text)
        limit(len(steps), "steps")
        if any(len(step) != len(self.switches) or step.strip("LR") for step in set(steps)):
            raise Rejected(f"{where} must have one letter, L or R, per switch per step")
        return steps

    def read_word(self, value: Any, where: str) -> Word:
        word = self.read_itinerary(value, where)
        require(word, f"{where} must not be empty")
        repeats = any(word[k:] + word[:k] == word for k in range(1, len(word)) if not len(word) % k)
        require(not repeats, f"{where} is a repetition of a shorter word")
        return word

    def steps_of(self, letters: str) -> Word:
        count = len(self.switches)
        return tuple(letters[i : i + count] for i in range(0, len(letters), count))


class ExactMap(Map):
    """The same map with no denominators, acting on cells."""

    def __init__(self, source: Map, bits: int) -> None:
        factors = [1] * source.size  # How much each x and each u has been scaled up.

        def rescaled(row: Row) -> Row:
            return [x * Fraction(1, k) for x, k in zip(row[:-1], factors, strict=False)] + row[-1:]

        switches = []
        for row in source.switches:
            row, factor = cleared(rescaled(row))
            switches.append(row)
            factors.append(factor)
        outputs = {key: list(map(rescaled, rows)) for key, rows in source.outputs.items()}
        scale = cleared([x for rows in outputs.values() for row in rows for x in row])[1]
        for rows in outputs.values():
            rows[:] = [cleared([x * scale for x in row])[0] for row in rows]
        super().__init__(switches, outputs, source.on_switch, scale)
        self.bits, self.open_side = bits, -SIDE[self.on_switch]
        self.continuous = self.network or self._pieces_agree()
        self._planes: dict[str, Vector] = {}
        self._affines: dict[str, Affine] = {}

    def _pieces_agree(self) -> bool:
        switch = self.switches[0]
        # A number that is not zero as written may still be zero at the field's root.
        require(any(map(sign, switch[:-1])), "map.switch must have a non-zero linear part")
        k = next(k for k, x in enumerate(switch) if sign(x))
        for left, right in zip(self.outputs["L"], self.outputs["R"], strict=True):
            jump = [y - x for x, y in zip(left, right, strict=True)]
            if any(sign(x * switch[k] - jump[k] * s) for x, s in zip(jump, switch, strict=True)):
                return False
        return True

    def plane(self, letters: str) -> Vector:
        if letters not in self._planes:
            self._planes[letters] = enclose(self.switch(letters), self.bits)
        return self._planes[letters]

    def affine(self, step: str) -> Affine:
        if step not in self._affines:
            self._affines[step] = Affine(self.matrix(step)[:-1], self.scale, self.bits)
        return self._affines[step]

    def restrict(self, cell: Cell | None, letters: str, first: int = 0) -> Cell | None:
        """The part of the cell with these letters of a step, from position `first` on."""
        for k in range(first, len(letters)):
            if cell is None:
                break
            (cell,) = cell.split(self.plane(letters[:k]), [SIDE[letters[k]]], self.open_side)
        return cell

    def regions(self, cell: Cell) -> list[tuple[str, Cell]]:
        """Every step that points of the cell take, with the part of the cell that takes it."""
        parts = [("", cell)]
        for _ in self.switches:
            wholes, parts = parts, []
            for letters, whole in wholes:
                left, right = whole.split(self.plane(letters), [-1, 1], self.open_side)
                if left is not None:
                    parts.append((letters + "L", left))
                if right is not None:
                    parts.append((letters + "R", right))
        return parts


def read_map(value: Any, number: Callable[[Any, str], Any]) -> tuple[Map, list[str]]:
    """The map, and the names of its variables."""
    form = value.get("form") if type(value) is dict else None
    require(form in ("two-piece", "network"), "map.form must be 'two-piece' or 'network'")
    keys = "switches outputs" if form == "network" else "switch L R on_switch"
    node = read_object(value, "map", "form variables " + keys)
    names = read_list(node["variables"], "map.variables", least=1)
    n = limit(len(names), "dimensions")
    distinct = {read_string(name, "map.variables") for name in names}
    require(len(distinct) == n, "map.variables must be distinct")

    def row(entries: Any, key: str, width: int) -> Row:
        where = f"a row of map.{key}"
        return [number(x, f"map.{key}") for x in read_list(entries, where, width + 1)]

    def rows(key: str, width: int) -> Matrix:
        return [row(entries, key, width) for entries in read_list(node[key], f"map.{key}", n)]

    if form == "network":
        count = limit(len(read_list(node["switches"], "map.switches", least=1)), "switches")
        switches = [row(entries, "switches", n + k) for k, entries in enumerate(node["switches"])]
        return Map(switches, {"": rows("outputs", n + count)}, "R"), names
    switch = row(node["switch"], "switch", n)
    require(any(switch[:n]), "map.switch must have a non-zero linear part")
    require(node["on_switch"] in ("L", "R"), "map.on_switch must be 'L' or 'R'")
    return Map([switch], {"L": rows("L", n), "R": rows("R", n)}, node["on_switch"]), names


def first_rotation(word: Word) -> Word:
    """Two words name the same cycle exactly when these agree."""
    return min(word[k:] + word[:k] for k in range(len(word)))


def stays_on_cycle(start: Word, itinerary: Word, end: Word) -> bool:
    """Whether the itinerary, followed by `end` for ever, is `start` for ever."""
    k = len(itinerary) % len(start)
    follows = all(step == start[i % len(start)] for i, step in enumerate(itinerary))
    return follows and start[k:] + start[:k] == end


def primitive_words(f: Map, max_period: int, forbidden: set[str]) -> Iterator[tuple[Word, Matrix]]:
    """Each primitive word that is first among its rotations, shortest first, with its matrix.

    Words with a forbidden string at the start of a step are left out. A prefix of such a word
    repeats one of them, `period` letters long, and its next step is no smaller than the step one
    period back (Fredricksen, Kessler and Maiorana).
    """
    count, lengths = len(f.switches), sorted({len(string) for string in forbidden})

    def extensions(prefix: str) -> Iterator[str]:
        stack = [prefix + "R", prefix + "L"]
        while stack:
            text = stack.pop()
            size = len(text)
            if any(text[-k:] in forbidden for k in lengths if k <= size and not (size - k) % count):
                continue
            if size == len(prefix) + count:
                yield text
            else:
                stack += [text + "R", text + "L"]

    level = [("", 0, identity(f.size + 1))]
    for length in range(1, max_period + 1):
        prefixes, level = level, []
        for prefix, period, matrix in prefixes:
            least = prefix[len(prefix) - period :][:count]
            for letters in extensions(prefix):
                step = letters[-count:]
                if step > least or (step == least and length < max_period):
                    longer = product(f.matrix(step), matrix)
                    if step > least:
                        yield f.steps_of(letters), longer
                    if length < max_period:
                        level.append((letters, len(letters) if step > least else period, longer))


def fixed_space(matrix: Matrix) -> Matrix:
    """The directions of the space of fixed points, and then one of them; empty if there is none."""
    basis = kernel(plus_diagonal(matrix, -matrix[-1][-1])[:-1])
    return basis if basis and basis[-1][-1] else []


@dataclass(frozen=True)
class Cycle:
    """A cycle off the switches. `rows` and `matrix` are those of Map.along; `point` is (y, w)."""

    word: Word
    rows: Matrix
    matrix: Matrix
    point: Row


def find_cycle(f: ExactMap, word: Word, where: str) -> Cycle:
    rows, matrix = f.along(word)
    basis = fixed_space(matrix)
    require(len(basis) == 1, f"{where}: I - M is singular")
    require(
        all(sign(dot(row, basis[0])) > 0 for row in rows),
        f"{where}: the fixed point of the word does not follow it strictly off the switches",
    )
    return Cycle(word, rows, matrix, basis[0])
