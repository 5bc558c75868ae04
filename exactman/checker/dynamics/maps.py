"""Piecewise-linear maps, their itineraries, and the cycle of a word."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import Any

from ..core.cells import Cell, flat_cell
from ..core.fields import Number, cleared, numerators, sign
from ..core.forms import Form
from ..core.linear import Matrix, Row, cleared_rows, dot, identity, kernel, plus_diagonal, product
from ..core.parsing import (
    Rejected,
    declare_limit,
    limit,
    read_int,
    read_list,
    read_object,
    read_string,
    require,
)
from ..core.vectors import Affine, Vector, enclose

LIMIT_UNITS = declare_limit(4096, "units")
LIMIT_COMPARED_REGIONS = declare_limit(100_000, "regions to compare")
LIMIT_NUMBER_BITS = declare_limit(2**20, "bits in a number along a word")
LIMIT_WORD_BITS = declare_limit(2**31, "bits in all the numbers along a word")
LIMIT_REGIONS = declare_limit(100_000, "regions of the whole space")

Word = tuple[str, ...]  # One string of letters per step.
SIDE = {"L": -1, "R": 1}
PULLED_LETTERS = 10  # A row is kept for each itinerary of so many letters: about 1,000 in all.


Unit = tuple[int, dict[str, Row]]  # A switch, and the unit's row for each of its letters.
Wall = tuple[Row, bool]  # A row that is >= 0 on the domain, and whether it must be > 0.


def height(x: Number) -> int:
    """The bits of the longest integer in a number, or of all those in an enclosure."""
    if type(x) is Form:
        return sum(map(int.bit_length, [x.centre, x.remainder, x.spread, *x.slopes]))
    return max(map(int.bit_length, numerators(x)))


class Map:
    """`outputs` has the keys "L" and "R" for two pieces, and otherwise the key "".

    A network has no `units`: its u_j is max(switch j, 0). Matrices act on (x, w), and multiply w
    by the positive integer `scale`.
    """

    def __init__(
        self,
        switches: Matrix,
        outputs: dict[str, Matrix],
        on_switch: str,
        units: list[Unit] | None,
        walls: list[Wall],
        scale: int = 1,
    ) -> None:
        self.switches, self.outputs, self.on_switch = switches, outputs, on_switch
        self.units, self.walls, self.scale = units or [], walls, scale
        self.size, self.network = len(switches[0]) - 1, units is None
        self.comma = "," if len(switches) > 1 else ""
        self._rows = {"": switches[0]}
        self._units: dict[tuple[int, str], Row] = {}
        self._matrices: dict[str, Matrix] = {}

    def converted(self, convert: Callable[[Any], Number]) -> "Map":
        def one(row: Row) -> Row:
            return [convert(x) for x in row]

        units = [(k, {x: one(row) for x, row in cases.items()}) for k, cases in self.units]
        return Map(
            list(map(one, self.switches)),
            {key: list(map(one, rows)) for key, rows in self.outputs.items()},
            self.on_switch,
            None if self.network else units,
            [(one(row), strict) for row, strict in self.walls],
        )

    @cached_property
    def _settled(self) -> list[int]:
        """For each unit, how many letters settle it and all earlier ones."""
        return list(accumulate((k + 1 for k, _ in self.units), max))

    def _unit(self, j: int, letters: str) -> Row:
        """u_j as a row over (x, w), or [] for a network's unit that is off."""
        if self.network:
            return self.switch(letters[:j]) if letters[j] == "R" else []
        key = j, letters[: self._settled[j]]
        if key not in self._units:
            k, cases = self.units[j]
            (self._units[key],) = self._substitute([cases[letters[k]]], letters)
        return self._units[key]

    def _substitute(self, rows: Matrix, letters: str) -> Matrix:
        """Replace each unit by the case that the letters choose."""
        n = self.size
        units = [(j, self._unit(j - n, letters)) for j in range(n, len(rows[0]) - 1)]
        result = []
        for row in rows:
            total = [*row[:n], row[-1]]
            for j, unit in units:
                if unit and row[j]:
                    total = [x + row[j] * y for x, y in zip(total, unit, strict=True)]
            result.append(total)
        return result

    def switch(self, letters: str) -> Row:
        """The switch that comes after these first letters of a step, as a row over (x, w)."""
        if letters not in self._rows:
            (self._rows[letters],) = self._substitute([self.switches[len(letters)]], letters)
        return self._rows[letters]

    def matrix(self, step: str) -> Matrix:
        if step not in self._matrices:
            rows = self.outputs.get(step) or self._substitute(self.outputs[""], step)
            self._matrices[step] = [*rows, [0] * self.size + [self.scale]]
        return self._matrices[step]

    def margins(self, step: str) -> Matrix:
        """A row per letter and then per wall, positive strictly inside the step's region."""
        signed = [[SIDE[x] * y for y in self.switch(step[:k])] for k, x in enumerate(step)]
        return signed + [row for row, _ in self.walls]

    def strict(self, step: str) -> list[bool]:
        """For each margin, whether the region leaves out the points where it is zero."""
        letters = [x != y for x, y in zip(step, self.on_switch, strict=True)]
        return letters + [strict for _, strict in self.walls]

    def along(self, word: Word) -> tuple[Matrix, Matrix]:
        """The margins of each step, as rows over the first point, and the word's matrix."""
        rows: Matrix = []
        matrix, total = identity(self.size + 1), 0
        for k, step in enumerate(word):
            margins = product(self.margins(step), matrix)
            rows += margins
            matrix = product(self.matrix(step), matrix) if k else self.matrix(step)
            limit(max(height(x) for row in matrix for x in row), LIMIT_NUMBER_BITS)
            total += sum(height(x) for row in margins for x in row)
            limit(total, LIMIT_WORD_BITS)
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


def _agree(cases: dict[str, Row], switch: Row, width: int) -> bool:
    """Whether the two cases differ by a multiple of the switch."""
    jump = [y - x for x, y in zip(cases["L"], cases["R"], strict=True)]
    jump, switch = (row[:-1] + [0] * (width - len(row)) + row[-1:] for row in (jump, switch))
    k = next((k for k, x in enumerate(switch) if sign(x)), None)
    return k is not None and not any(
        sign(x * switch[k] - jump[k] * s) for x, s in zip(jump, switch, strict=True)
    )


def _cleared_pieces(f: Map) -> Map:
    rows, scale = cleared_rows(f.outputs["L"] + f.outputs["R"])
    outputs = {"L": rows[: f.size], "R": rows[f.size :]}
    return Map(cleared_rows(f.switches)[0], outputs, f.on_switch, [], [], scale)


def _cleared_units(f: Map) -> Map:
    """Each unit is scaled up to clear its own rows, and the rows that read it make up for that."""
    factors = [1] * f.size  # How much each x and each u has been scaled up.

    def over_scaled_units(rows: Matrix) -> tuple[Matrix, int]:
        inverses = [Fraction(1, k) for k in factors[: len(rows[0]) - 1]] + [1]
        return cleared_rows([[x * k for x, k in zip(row, inverses, strict=True)] for row in rows])

    units, switches = [], []
    for k, cases in f.units:
        rows, factor = over_scaled_units(list(cases.values()))
        units.append((k, dict(zip(cases, rows, strict=True))))
        factors.append(factor)
    for row in f.switches:
        rows, factor = over_scaled_units([row])
        switches += rows
        if f.network:
            factors.append(factor)
    outputs, scale = over_scaled_units(f.outputs[""])
    walls = [(cleared(row)[0], strict) for row, strict in f.walls]
    return Map(switches, {"": outputs}, f.on_switch, None if f.network else units, walls, scale)


class ExactMap(Map):
    """The same map with no denominators, acting on cells.

    `continuous` means defined and continuous on the whole space, so that what holds on a region
    holds on its closure. `jumps` means not continuous on its domain.
    """

    def __init__(self, source: Map, bits: int) -> None:
        two_pieces = "L" in source.outputs
        f = _cleared_pieces(source) if two_pieces else _cleared_units(source)
        units = None if f.network else f.units
        super().__init__(f.switches, f.outputs, f.on_switch, units, f.walls, f.scale)
        self.bits, self._open_sides = bits, [-SIDE[letter] for letter in self.on_switch]
        self._planes: dict[str, Vector] = {}
        self._affines: dict[str, Affine] = {}
        self.jumps = not self._pieces_agree() if two_pieces else self._has_jump()
        self.continuous = not self.jumps and not self.walls

    @cached_property
    def _wall_planes(self) -> list[tuple[Vector, bool]]:
        return [(enclose(row, self.bits), strict) for row, strict in self.walls]

    def _has_jump(self) -> bool:
        """Whether some piece differs from the map at a point of its region's closure."""
        width = self.size + len(self.units) + 1
        if all(_agree(cases, self.switches[k], width) for k, cases in self.units):
            return False
        for count, (step, region) in enumerate(self.each_region(self.space()), 1):
            limit(count, LIMIT_COMPARED_REGIONS)
            for other, part in self.each_region(region.closure()):
                generators = [vector.exact() for vector in part.lines + part.rays]
                for a, b in zip(self.matrix(step), self.matrix(other), strict=True):
                    if any(sign(dot(a, x) - dot(b, x)) for x in generators):
                        return True
        return False

    def _pieces_agree(self) -> bool:
        switch = self.switches[0]
        # A number that is not zero as written may still be zero at the field's root.
        require(any(map(sign, switch[:-1])), "map.switch must have a non-zero linear part")
        pairs = zip(self.outputs["L"], self.outputs["R"], strict=True)
        return all(_agree({"L": left, "R": right}, switch, len(switch)) for left, right in pairs)

    def space(self) -> Cell:
        return flat_cell(identity(self.size + 1), self.bits)

    def moved(self, steps: int) -> int:
        """After so many of these steps, pulling rows back costs less than moving cells on."""
        return steps - max(1, min(steps // 3, PULLED_LETTERS // len(self.switches)))

    def pulled_back(self, row: Row, letters: str) -> Vector:
        """The row over the point that the steps with these letters start from."""
        for step in reversed(self.steps_of(letters)):
            (row,) = product([row], self.matrix(step))
        return enclose(row, self.bits)

    def plane(self, letters: str, before: str = "") -> Vector:
        if (key := before + letters) not in self._planes:
            self._planes[key] = self.pulled_back(self.switch(letters), before)
        return self._planes[key]

    def affine(self, step: str) -> Affine:
        if step not in self._affines:
            self._affines[step] = Affine(self.matrix(step)[:-1], self.scale, self.bits)
        return self._affines[step]

    def inside(self, cell: Cell | None) -> Cell | None:
        """The part of the cell that is in the domain."""
        for row, strict in self._wall_planes:
            cell = cell and cell.split(row, [1], int(strict))[0]
        return cell

    def restrict(self, cell: Cell | None, letters: str, first: int = 0) -> Cell | None:
        """The part of the cell with these letters of a step, from position `first` on."""
        cell = cell if first else self.inside(cell)
        for k in range(first, len(letters)):
            if cell is None:
                break
            (cell,) = cell.split(self.plane(letters[:k]), [SIDE[letters[k]]], self._open_sides[k])
        return cell

    def each_region(
        self, cell: Cell, before: str = "", shaped: bool = True
    ) -> Iterator[tuple[str, Cell]]:
        """Every step that points of the cell take, with the part of the cell that takes it.

        With no walls, the step may come after the steps `before`. For `shaped`, see Cell.split.
        """
        stack, count = [("", self.inside(cell))], len(self.switches)
        while stack:
            letters, part = stack.pop()
            if part is not None and len(letters) == count:
                yield letters, part
            elif part is not None:
                row, k = self.plane(letters, before), len(letters)
                left, right = part.split(row, [-1, 1], self._open_sides[k], shaped or k < count - 1)
                stack += [(letters + "R", right), (letters + "L", left)]

    def regions(self, cell: Cell) -> list[tuple[str, Cell]]:
        found = []
        for region in self.each_region(cell):
            found.append(region)
            if len(cell.lines) == self.size:
                limit(len(found), LIMIT_REGIONS)
        return found


FORMS = {
    "two-piece": "switch L R on_switch",
    "network": "switches outputs",
    "piecewise": "switches on_switch units outputs domain?",
}
ReadNumber = Callable[[Any, str], Any]


def _read_row(value: Any, key: str, width: int, number: ReadNumber) -> Row:
    return [number(x, f"map.{key}") for x in read_list(value, f"a row of map.{key}", width + 1)]


def _read_walls(value: Any, n: int, number: ReadNumber) -> list[Wall]:
    """The lower end a of x_i gives the row x_i - a, and the upper end b gives b - x_i."""
    walls = []
    for axis, span in zip(identity(n), read_list(value, "map.domain", n), strict=True):
        left, lower, upper, right = read_list(span, "a side of map.domain", 4)
        require(left in ("(", "[") and right in (")", "]"), "map.domain needs brackets at its ends")
        for end, direction, strict in (lower, 1, left == "("), (upper, -1, right == ")"):
            require(end is not None or strict, "an infinite end of map.domain must be open")
            if end is not None:
                constant = number(end, "map.domain")
                row = [direction * x for x in axis] + [-constant if direction > 0 else constant]
                walls.append((row, strict))
    return walls


def _read_piecewise(node: dict[str, Any], n: int, number: ReadNumber) -> Map:
    count = limit(len(read_list(node["switches"], "map.switches", least=1)), "switches")
    letters = read_string(node["on_switch"], "map.on_switch")
    require(
        len(letters) == count and not letters.strip("LR"),
        "map.on_switch must have one letter, L or R, per switch",
    )
    units: list[Unit] = []
    limit(len(read_list(node["units"], "map.units")), LIMIT_UNITS)
    for j, entry in enumerate(node["units"]):
        unit = read_object(entry, "a unit", "switch L R")
        k = read_int(unit["switch"], "the switch of a unit", 0, count - 1)
        units.append((k, {x: _read_row(unit[x], "units", n + j, number) for x in "LR"}))
    switches = []
    for k, entries in enumerate(node["switches"]):
        read = len(read_list(entries, "a row of map.switches", least=n + 1)) - n - 1
        require(
            read <= len(units) and all(earlier < k for earlier, _ in units[:read]),
            f"switch {k} reads a unit that the earlier switches do not settle",
        )
        switches.append(_read_row(entries, "switches", n + read, number))
    listed = read_list(node["outputs"], "map.outputs", n)
    outputs = [_read_row(entries, "outputs", n + len(units), number) for entries in listed]
    walls = _read_walls(node["domain"], n, number) if "domain" in node else []
    return Map(switches, {"": outputs}, letters, units, walls)


def _read_rows(node: dict[str, Any], key: str, n: int, width: int, number: ReadNumber) -> Matrix:
    return [_read_row(x, key, width, number) for x in read_list(node[key], f"map.{key}", n)]


def _read_network(node: dict[str, Any], n: int, number: ReadNumber) -> Map:
    count = limit(len(read_list(node["switches"], "map.switches", least=1)), "switches")
    switches = [_read_row(x, "switches", n + k, number) for k, x in enumerate(node["switches"])]
    outputs = _read_rows(node, "outputs", n, n + count, number)
    return Map(switches, {"": outputs}, "R" * count, None, [])


def _read_two_pieces(node: dict[str, Any], n: int, number: ReadNumber) -> Map:
    switch = _read_row(node["switch"], "switch", n, number)
    require(any(switch[:n]), "map.switch must have a non-zero linear part")
    require(node["on_switch"] in ("L", "R"), "map.on_switch must be 'L' or 'R'")
    outputs = {letter: _read_rows(node, letter, n, n, number) for letter in "LR"}
    return Map([switch], outputs, node["on_switch"], [], [])


def read_map(value: Any, number: ReadNumber) -> tuple[Map, list[str]]:
    """The map, and the names of its variables."""
    form = value.get("form") if type(value) is dict else None
    require(form in list(FORMS), "map.form must be 'two-piece', 'network' or 'piecewise'")
    node = read_object(value, "map", "form variables " + FORMS[str(form)])
    names = read_list(node["variables"], "map.variables", least=1)
    n = limit(len(names), "dimensions")
    distinct = {read_string(name, "map.variables") for name in names}
    require(len(distinct) == n, "map.variables must be distinct")
    readers = {
        "two-piece": _read_two_pieces,
        "network": _read_network,
        "piecewise": _read_piecewise,
    }
    return readers[str(form)](node, n, number), names


def first_rotation(word: Word) -> Word:
    """Two words name the same cycle exactly when these agree."""
    return min(word[k:] + word[:k] for k in range(len(word)))


def stays_on_cycle(start: Word, itinerary: Word, end: Word) -> bool:
    """Whether the itinerary, followed by `end` for ever, is `start` for ever."""
    k = len(itinerary) % len(start)
    follows = all(step == start[i % len(start)] for i, step in enumerate(itinerary))
    return follows and start[k:] + start[:k] == end


def fixed_space(matrix: Matrix) -> Matrix:
    """The directions of the space of fixed points, and then one of them; empty if there is none."""
    basis = kernel(plus_diagonal(matrix, -matrix[-1][-1])[:-1])
    return basis if basis and basis[-1][-1] else []


@dataclass(frozen=True)
class Cycle:
    """A cycle off the switches. `rows` and `matrix` are those of Map.along; `point` is (y, w)."""

    word: Word
    rows: Matrix = field(repr=False)
    matrix: Matrix = field(repr=False)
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
