"""Where a plate can lie, and how it can tilt, given its last steps. See docs/rules/segments.md.

The map has two pieces in space, and the switch x = 0. A past is a string, oldest letter first.
The letters l and r are the steps L and R, taken from the strip about the switch. All is exact.
"""

from fractions import Fraction

from ..core.cells import Cell, cut
from ..core.fields import primitive, sign
from ..core.linear import Matrix, cross_product, dot, identity, product, transform
from ..core.parsing import Bounds, declare_limit, limit, read_string, require
from ..core.vectors import enclose
from .maps import SIDE, ExactMap

LIMIT_PAST_LETTERS = declare_limit(200, "letters in a past or a word of segments")
LIMIT_PASTS = declare_limit(500_000, "pasts and words of segments")


def area_matrix(matrix: Matrix) -> Matrix:
    """The cofactors of the linear part, which send u x v to the cross product of their images."""
    x, y, z, _ = matrix
    return [cross_product(y, z), cross_product(z, x), cross_product(x, y)]


def read_letters(value: object, where: str, alphabet: str = "LR") -> str:
    letters = read_string(value, where)
    limit(len(letters), LIMIT_PAST_LETTERS)
    require(not letters.strip(alphabet), f"{where} must have only the letters {alphabet}")
    return letters


class Pasts:
    """The polytope X_u and the cone C_u of each past u. The strip is `strip[0] <= x <= strip[1]`.

    A plane z = a x + b y + c has the normal (-a, -b, 1), and a cone is listed by four normals.
    """

    def __init__(self, f: ExactMap, trap: Cell, slopes: list[Bounds], strip: Bounds) -> None:
        """Verifies check 2, apart from transversality."""
        self.map, self.trap = f, trap
        left, right = enclose([-1, 0, 0, 0], f.bits), enclose([1, 0, 0, 0], f.bits)
        self._sides = {
            "L": [left],
            "R": [right],
            "l": [left, enclose([1, 0, 0, -strip[0]], f.bits)],
            "r": [right, enclose([-1, 0, 0, strip[1]], f.bits)],
        }
        self._polytopes: dict[str, Cell | None] = {"": trap}
        self._sections: dict[tuple[str, Fraction], Cell | None] = {}
        self._tilts: dict[str, Bounds] = {}
        self._matrices = {"": identity(4)}
        require(all(lower < upper for lower, upper in slopes), "the cone must be solid")
        self.cone = [primitive([-a, -b, 1]) for a in slopes[0] for b in slopes[1]]
        for letter in SIDE:
            areas = area_matrix(f.matrix(letter))
            require(dot(areas[0], f.matrix(letter)[0]), f"the piece {letter} is singular")
            heights = {sign(dot(areas[2], normal)) for normal in self.cone}
            require(heights in ({1}, {-1}), f"the piece {letter} makes a plane of the cone upright")
            for normal in self.normals(letter):
                for entry, (lower, upper) in zip(normal, slopes, strict=False):
                    require(
                        lower <= Fraction(-entry, normal[2]) <= upper,
                        f"the piece {letter} does not keep the cone",
                    )

    def matrix(self, word: str) -> Matrix:
        """The affine map of a word in L and R, on (x, y, z, w)."""
        if word not in self._matrices:
            limit(len(self._matrices), LIMIT_PASTS)
            self._matrices[word] = product(self.map.matrix(word[-1]), self.matrix(word[:-1]))
        return self._matrices[word]

    def margins(self, word: str) -> Matrix:
        """For each letter, a row that is positive where x has that letter's sign at that step."""
        return [[SIDE[x] * y for y in self.matrix(word[:i])[0]] for i, x in enumerate(word)]

    def polytope(self, past: str) -> Cell | None:
        if past not in self._polytopes:
            limit(len(self._polytopes), LIMIT_PASTS)
            part = cut(self.polytope(past[:-1]), self._sides[past[-1]])
            self._polytopes[past] = part and part.image(self.map.affine(past[-1].upper()))
        return self._polytopes[past]

    def section(self, past: str, x: Fraction) -> Cell | None:
        """The part of X_u with this first coordinate."""
        if (past, x) not in self._sections:
            plane = enclose([1, 0, 0, -x], self.map.bits)
            self._sections[past, x] = cut(self.polytope(past), [plane], side=0)
        return self._sections[past, x]

    def normals(self, past: str) -> Matrix:
        """The corners of C_u, each with a positive last entry."""
        areas = area_matrix(self.matrix(past.upper()))
        images = (transform(areas, normal) for normal in self.cone)
        return [[sign(image[2]) * x for x in image] for image in images]

    def tilts(self, past: str) -> Bounds:
        """The least and the greatest slope b in C_u."""
        if past not in self._tilts:
            slopes = [Fraction(-y, z) for _, y, z in self.normals(past)]
            self._tilts[past] = min(slopes), max(slopes)
        return self._tilts[past]

    def stretch(self, past: str, word: str) -> Fraction:
        """The least factor by which the word multiplies the area of a plate with this past."""
        x, y, _, (*_, scale) = self.matrix(word)
        row = cross_product(x, y)
        return min(Fraction(abs(dot(row, n)), n[2] * scale**2) for n in self.normals(past))
