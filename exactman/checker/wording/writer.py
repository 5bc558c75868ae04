"""Numbers, words and seeds as theorems show them, in LaTeX."""

import hashlib
import json
import re
from fractions import Fraction
from math import ceil, floor
from typing import Any

from ..core.fields import Algebraic, Number
from ..core.linear import Row
from ..core.parsing import Bounds
from ..dynamics.context import Context, Ratio, Terms
from ..dynamics.maps import Cycle, Word
from ..dynamics.seeds import SeedPlane
from .names import choose_names

LONGEST = 400  # A longer formula or list stays in the certificate.
SHORT_INTEGER_BITS = 1900  # Under 640 digits, the lowest limit that Python may put on str(n).
SIDES_SHOWN = 4  # Of a box in a statement: about one line.
# The most characters of an exact value or a word that are shown as they are.
EXACT_COORDINATE = 20
EXACT_END = 15
SPELLED_WORD = 16
LABEL_DIGITS = 12  # Of a region's hash, in a statement. The definitions give all of it.


def _minus(x: Fraction | int) -> str:
    return "-" if x < 0 else ""


def to_digits(n: int) -> str:
    """str(n), in halves, since Python refuses to convert a long integer at once."""
    if n.bit_length() <= SHORT_INTEGER_BITS:
        return str(n)
    half = n.bit_length() * 3 // 20  # A bit is about 3/10 of a digit.
    high, low = divmod(abs(n), 10**half)
    return _minus(n) + to_digits(high) + to_digits(low).zfill(half)


def show_rational(x: Fraction | int) -> str:
    """The exact value, as a decimal if it has a short one."""
    if x.denominator == 1:
        return to_digits(x.numerator)
    fraction = f"{to_digits(x.numerator)}/{to_digits(x.denominator)}"
    places = x.denominator.bit_length()
    if 10**places % x.denominator:
        return fraction
    digits = to_digits(int(abs(x) * 10**places)).zfill(places + 1)
    decimal = f"{digits[:-places]}.{digits[-places:]}".rstrip("0")
    if decimal.startswith("0.00000"):
        lead = decimal[2:].lstrip("0")
        power = len(lead) + 1 - len(decimal)
        return _minus(x) + f"{lead[0]}.{lead[1:]}".rstrip(".") + rf"\cdot10^{{{power}}}"
    return _minus(x) + decimal if len(decimal) <= len(fraction) + 4 else fraction


def show_rounded(x: Fraction, direction: int, digits: int = 12) -> str:
    """Rounded down (-1), up (1) or to nearest (0): so many decimals, and more for a small x."""
    leading_zeros = len(to_digits(x.denominator // max(1, abs(x.numerator)))) - 1
    scale = 10 ** (digits + leading_zeros)
    whole = ceil(x * scale) if direction > 0 else floor(x * scale + Fraction(direction + 1, 2))
    return show_rational(Fraction(whole, scale))


def nearby(x: Number, bits: int) -> Fraction:
    """A rational whose relative error is below 2**-bits."""
    return Fraction(*x.estimate(bits)[::2]) if isinstance(x, Algebraic) else Fraction(x)


def show_near(bounds: Bounds) -> str:
    """The digits that both ends round to, or else the ends."""
    for digits in range(12, 5, -1):
        lower, upper = (show_rounded(x, 0, digits) for x in bounds)
        if lower == upper:
            return lower
    return show_box([bounds]).strip("$")


def show_box(box: list[Bounds], outward: bool = True) -> str:
    def end(x: Fraction, direction: int) -> str:
        exact = show_rational(x)
        return show_rounded(x, direction) if outward and len(exact) > EXACT_END else exact

    return "$" + r" \times ".join(f"[{end(low, -1)}, {end(high, 1)}]" for low, high in box) + "$"


def show_outer_box(box: list[Bounds]) -> str:
    """A box that holds this one, for a statement: a cube if it has too many sides to list."""
    if len(box) <= SIDES_SHOWN:
        return show_box(box)
    cube = show_box([(min(lower for lower, _ in box), max(upper for _, upper in box))])
    return f"{cube[:-1]}^{{{len(box)}}}$"


def show_tuple(entries: list[str]) -> str:
    return entries[0] if len(entries) == 1 else "(" + ", ".join(entries) + ")"


def show_sum(terms: list[tuple[str, str]]) -> str:
    """A sum of coefficients times monomials."""
    text = ""
    for coefficient, monomial in terms:
        if coefficient == "0":
            continue
        minus = coefficient[0] == "-" and " " not in coefficient
        body = coefficient[1:] if minus else coefficient
        if " " in body or (monomial and "/" in body):
            body = f"({body})"
        if monomial:
            body = monomial if body == "1" else rf"{body}\,{monomial}"
        if text:
            text += f" - {body}" if minus else f" + {body}"
        else:
            text = f"-{body}" if minus else body
    return text or "0"


def show_power(name: str, exponent: int) -> str:
    return "" if not exponent else name if exponent == 1 else f"{name}^{{{exponent}}}"


def show_polynomial(coefficients: Row, name: str) -> str:
    """Highest power first, from coefficients that have the constant first."""
    terms = [(show_rational(c), show_power(name, k)) for k, c in enumerate(coefficients)]
    return show_sum(terms[::-1])


def counted(count: int, noun: str) -> str:
    if count == 1:
        return f"1 {noun}"
    return f"{count} {noun}es" if noun.endswith("ch") else f"{count} {noun}s"


def json_hash(value: Any) -> str:
    """The SHA-256 hash of JSON with sorted keys and no spaces."""
    text = json.dumps(value, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def shape_name(dimension: int) -> str:
    return ("point", "segment", "polygon", "polytope")[min(dimension, 3)]


def capital(text: str) -> str:
    return text[0].upper() + text[1:]


def region_label(digest: str) -> str:
    """To follow the first mention of a region in a statement. `define_region` explains it."""
    return rf"(region \texttt{{{digest[:LABEL_DIGITS]}}})"


def define_region(digest: str, name: str = "K") -> str:
    return (
        rf"The cells of ${name}$ are those in the certificate, and have the hash "
        rf"\texttt{{{digest}}}. Another theorem is about the same region if it has the same map "
        "and this hash."
    )


class Writer:
    """Phrases about the objects of one claim."""

    def __init__(self, context: Context) -> None:
        self.context, self.map = context, context.stated
        groups = {
            "coordinates": context.variables,
            "parameters": [context.solved[0]] if context.solved else [*dict(context.parameters)],
            "numbers": [context.field_name] if context.field else [],
        }
        taken = ["u"] if "" in self.map.outputs else []
        taken += ["g"] if "perturbation" in context.claim else []
        names, self.renamed = choose_names(groups, " ".join(taken))
        self.variables, self.parameters, root = names
        self.root = "".join(root)
        self.border = "a switch or the domain's boundary" if self.map.walls else "a switch"

    def unused(self, *letters: str) -> str:
        """The first of these letters that is no stem of the user's names, or else one starred."""
        used = {x.partition("_")[0] for x in (*self.variables, *self.parameters, self.root)}
        return next((x for x in letters if x not in used), f"{letters[0]}^{{*}}")

    @property
    def has_attracting_sets(self) -> bool:
        """Whether f maps into itself the compact set to which a trap's orbits converge.

        That set may hold a point at which f jumps, or one of an open side of the domain.
        """
        return bool(self.context.continuous) and not self.has_open_side

    @property
    def has_open_side(self) -> bool:
        return any(strict for _, strict in self.map.walls)

    def number(self, x: Number | Ratio) -> str:
        if isinstance(x, Algebraic):
            return show_polynomial([Fraction(c, x.denominator) for c in x.coefficients], self.root)
        if not isinstance(x, Ratio):
            return show_rational(x)
        top, bottom = self._in_parameters(x.numerator), self._in_parameters(x.denominator)
        return top if bottom == "1" else f"({top})/({bottom})"

    def _in_parameters(self, terms: Terms) -> str:
        def monomial(powers: list[int]) -> str:
            return r"\,".join(filter(None, map(show_power, self.parameters, powers)))

        return show_sum([(self.number(c), monomial(powers)) for c, powers in terms])

    def word(self, word: Word) -> str:
        """The letters, with powers for the repeats in a long word of single letters."""

        def power(match: re.Match[str]) -> str:
            block = match[1] if len(match[1]) == 1 else f"({match[1]})"
            return rf"{block}}}$^{{{len(match[0]) // len(match[1])}}}$\texttt{{"

        text = self.map.comma.join(word)
        if len(text) > SPELLED_WORD and not self.map.comma:
            text = re.sub(r"(.{1,12}?)\1{4,}", power, text)  # Five or more copies of a short block.
        return rf"\texttt{{{text}}}" if len(text) <= LONGEST else "given in the certificate"

    def named(self, word: Word) -> str:
        return f"the {'cycle' if len(word) > 1 else 'fixed point'} {self.word(word)}"

    def Named(self, word: Word) -> str:
        return capital(self.named(word))

    def point(self, cycle: Cycle) -> str:
        """To follow the name of the cycle's first point."""
        *x, w = cycle.point
        bits = 128 + max(int(nearby(c, 1) / nearby(w, 1)).bit_length() for c in x)
        y = [nearby(c, bits) / nearby(w, bits) for c in x]
        exact = show_tuple(list(map(show_rational, y)))
        if Algebraic not in map(type, cycle.point) and len(exact) <= EXACT_COORDINATE * len(y):
            return f"= {exact}"
        return rf"\approx {show_tuple([show_rounded(c, 0) for c in y])}"

    def placed(self, centre: str, cycle: Cycle) -> str:
        """A sentence that names the first point of a cycle that need not be hyperbolic."""
        verb = "starts" if len(cycle.word) > 1 else "lies"
        return f"{self.Named(cycle.word)} {verb} at ${centre} {self.point(cycle)}$."

    def located(self, centre: str, cycle: Cycle, index: int) -> str:
        """A sentence that gives a hyperbolic cycle's index, and names its first point."""
        period = len(cycle.word)
        place = f"period {period}. It starts at" if period > 1 else "lies at"
        return (
            f"{self.Named(cycle.word)} is hyperbolic with unstable index {index} and {place} "
            f"${centre} {self.point(cycle)}$."
        )

    def polytope(self, name: str, centre: str, seed: SeedPlane) -> str:
        """A sentence that names a seed, about a point that has been named."""
        if not seed.dimension:
            return f"Let ${name}$ be the point ${centre}$ alone."
        axes = show_tuple([self.variables[axis] for axis in seed.axes])
        *most, last = (f"${show_tuple(list(map(show_rational, k)))}$" for k in seed.vertices)
        span = f"the points offset from ${centre}$ by {', '.join(most)} and {last} in ${axes}$"
        if len(span) > LONGEST // 4:
            span = f"{len(seed.vertices)} points that the certificate lists"
        role = "stable" if seed.stable else "unstable"
        part = "Its part in the domain" if self.map.walls and not seed.stable else "It"
        return (
            f"Let ${name}$ be the {shape_name(seed.dimension)} in the {role} eigenspace through "
            f"${centre}$ spanned by {span}. {part} lies in the {role} manifold."
        )

    def seeds(self, source: SeedPlane, target: SeedPlane, tag: str = "") -> str:
        """Sentences that name an unstable seed U about P, and a stable one V about P or Q."""
        p, q = f"P{tag}", f"{'P' if source.cycle.word == target.cycle.word else 'Q'}{tag}"
        first = self.located(p, source.cycle, source.index), self.polytope(f"U{tag}", p, source)
        second = [self.located(q, target.cycle, target.index)] if p != q else []
        return " ".join([*first, *second, self.polytope(f"V{tag}", q, target)])
