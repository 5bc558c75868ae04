"""What every proof about an attractor starts from: a continuous map, a trap, and a cycle in it.

Maps here are enclosed, as `each_map(context, enclosed=True)` gives them, so that one code serves
single values and ranges. The argument is in docs/rules/attractor.md.
"""

from dataclasses import dataclass
from math import ceil
from typing import Any

from ..core.forms import Form, Space, require_positive, solve
from ..core.linear import Matrix, Row, dot, identity, product, transform
from ..core.parsing import (
    Bounds,
    Unsettled,
    declare_limit,
    limit,
    read_box,
    read_int,
    read_list,
    require,
)
from .context import Context
from .domain_ties import are_parallel, symbolic_map
from .frames import Eigenspace, Frame
from .leaves import enclosed_cycle
from .maps import Map, Word
from .regions import EnclosedVector, Region, require_interior, robust_region

LIMIT_BANDS = declare_limit(1000, "bands of an attractor")


class HyperbolicCycle:
    """A hyperbolic cycle off the switches, and tests that points lie on its manifolds.

    `centre` is its first point y. The stable plane through y is where the `index` rows `equations`
    vanish, and on that plane the rows `coordinates` give the v of `stable.point(v)`.
    """

    def __init__(self, space: Space, f: Map, word: Word, index: int, frame: Any) -> None:
        self.space, self.map, self.word, self.index = space, f, word, index
        switches, matrix, self.centre = enclosed_cycle(space, f, word)
        split = Frame(space, frame, [row[:-1] for row in matrix[:-1]], index, "the cycle")
        self.stable = Eigenspace(split, True, switches, self.centre, "the cycle")
        self.unstable = Eigenspace(split, False, switches, self.centre, "the cycle")
        inverse = solve(space, split.basis, identity(f.size), "the cycle: frame basis")
        rows = [[*row, -dot(row, self.centre)] for row in inverse]
        self.coordinates = rows[index:]
        # In the frame the stable plane is u = H v, and no entry of H is larger than r.
        slope = space.form(0).widened(ceil(split.r * (1 << space.bits)))
        tilt = [sum(slope * row[j] for row in self.coordinates) for j in range(f.size + 1)]
        self.equations = [[x + y for x, y in zip(row, tilt, strict=True)] for row in rows[:index]]
        self._along: dict[Word, tuple[Matrix, Matrix]] = {}

    def along(self, word: Word) -> tuple[Matrix, Matrix]:
        if word not in self._along:
            self._along[word] = self.map.along(word)
        return self._along[word]

    def pulled_back(self, word: Word) -> Matrix:
        """Rows that vanish where the word's affine map leads into the stable plane."""
        return product(self.equations, self.along(word)[1])

    def _followed(self, point: Row, word: Word, where: str) -> Row:
        rows, matrix = self.along(word)
        for row in rows:
            require_positive(self.space.form(dot(row, point)), f"{where} does not follow its word")
        return transform(matrix, point)

    def require_stable(self, point: Row, word: Word, where: str) -> None:
        """A point (x, 1), at which `pulled_back(word)` vanishes, converges and meets no switch."""
        self.stable.admit(transform(self.coordinates, self._followed(point, word, where)), where)

    def unstable_point(self, u: Row, word: Word, where: str) -> Row:
        """The image (x, 1) of `unstable.point(u)`, which is verified to be on the manifold."""
        self.unstable.admit(u, where)
        return self._followed([*self.unstable.point(u), 1], word, where)


def _two_cases(f: Map) -> list[tuple[Row, Row, Row]]:
    """Each row that depends on a letter: its two cases and their switch, all of one length."""
    if "L" in f.outputs:
        pairs = zip(f.outputs["L"], f.outputs["R"], strict=True)
        return [(left, right, f.switches[0]) for left, right in pairs]
    width = f.size + len(f.units) + 1

    def padded(row: Row) -> Row:
        return [*row[:-1], *[0] * (width - len(row)), row[-1]]

    return [(padded(x["L"]), padded(x["R"]), padded(f.switches[k])) for k, x in f.units]


def require_continuous(context: Context) -> None:
    """The map has no jump. Over a range, `verified_setting` completes the proof on each leaf."""
    if "parameters" in context.claim:
        for left, right, switch in _two_cases(symbolic_map(context)):
            jump = [y + -1 * x for x, y in zip(left, right, strict=True)]
            message = "the map is not shown to be continuous for every parameter"
            require(are_parallel(jump, switch), message)
        context.continuous = True
    else:
        require(not context.exact_map().jumps, "the map has a jump")


@dataclass(frozen=True)
class AttractorClaim:
    """What a claim says of one trap. `bands` are boxes about its components, if it has several."""

    word: Word
    index: int
    bounds: list[Bounds]
    bands: list[list[Bounds]]


def read_attractor_claim(f: Map, entry: dict[str, Any]) -> AttractorClaim:
    """From the keys `word index bounds components?`."""
    bands = read_list(entry["components"], "components", least=2) if "components" in entry else []
    limit(len(bands), LIMIT_BANDS)
    return AttractorClaim(
        f.read_word(entry["word"], "word"),
        read_int(entry["index"], "index", 1, f.size),
        read_box(entry["bounds"], "bounds", f.size),
        [read_box(box, "components", f.size) for box in bands],
    )


@dataclass(frozen=True)
class Setting:
    """The cell `start` of the trap `region` has the cycle's first point in its interior."""

    region: Region
    start: int
    cycle: HyperbolicCycle


def verified_setting(space: Space, f: Map, claimed: AttractorClaim, node: Any) -> Setting:
    """From a witness's keys `cells start frame`. Call `require_continuous` too."""
    for _, _, switch in _two_cases(f) if space.count else []:
        if not any(map(Form.known_sign, map(space.form, switch))):
            raise Unsettled("a switch may vanish, so the map is not shown to be continuous")
    region = robust_region(space, f, node["cells"])
    require_interior(region, "the trap is not shown to be mapped into its interior")
    region.require_within(claimed.bounds)
    for wall, _ in f.walls:
        if any(EnclosedVector(space, wall).least(cell.rays) <= 0 for cell in region.cells):
            raise Unsettled("the trap is not shown to lie in the interior of the domain")
    start = read_int(node["start"], "start", 0, len(region.cells) - 1)
    if claimed.bands:
        region.require_permuted(start, claimed.bands)
    cycle = HyperbolicCycle(space, f, claimed.word, claimed.index, node["frame"])
    if EnclosedVector(space, [*cycle.centre, 1]).least(region.facets[start]) <= 0:
        raise Unsettled("the cycle's point is not shown to be in the interior of the start cell")
    return Setting(region, start, cycle)
