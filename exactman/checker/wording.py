"""Theorems in words. Statements are written once, in LaTeX, and the plain text is derived."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from math import ceil, floor

from .context import Context, Ratio, Terms
from .fields import Algebraic, Number
from .linear import Matrix, Row
from .maps import Cycle, Word
from .parsing import Bounds
from .seeds import Seed
from .vectors import enclose

GREEK = (
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|kappa|lambda|mu|nu|xi|rho|sigma|tau|phi|chi|psi"
    "|omega"
)
PLAIN_NAME = re.compile(rf"({GREEK}|[A-Za-z])(?:_?([0-9]{{1,4}})|_([A-Za-z]))?")
RESERVED = "fiIKLPQRSUVWXY"  # Letters with a meaning of their own in theorems.
LONGEST = 2500  # A longer formula or list is cited from the claim.
PLAIN_TEXT = {r"\le ": "<= ", r"\ge ": ">= ", r"\approx": "~", r"\,": " ", r"\times": "x"}


@dataclass(frozen=True)
class Theorem:
    """What a certificate proves, as ASCII text and as a LaTeX theorem environment."""

    kind: str
    text: str
    latex: str

    def __str__(self) -> str:
        return self.text


def to_digits(n: int) -> str:
    """str(n), in halves, since Python refuses to convert a long integer at once."""
    if n.bit_length() <= 1900:
        return str(n)
    half = n.bit_length() * 3 // 20
    high, low = divmod(abs(n), 10**half)
    return "-" * (n < 0) + to_digits(high) + to_digits(low).zfill(half)


def show_rational(x: Fraction | int) -> str:
    """The exact value, as a decimal if it has a short one."""
    if x.denominator == 1:
        return to_digits(x.numerator)
    fraction = f"{to_digits(x.numerator)}/{to_digits(x.denominator)}"
    places = x.denominator.bit_length()
    if 10**places % x.denominator:
        return fraction
    digits = to_digits(int(abs(x) * 10**places)).zfill(places + 1)
    decimal = "-" * (x < 0) + f"{digits[:-places]}.{digits[-places:]}".rstrip("0")
    return decimal if len(decimal) <= len(fraction) + 4 else fraction


def show_rounded(x: Fraction, direction: int) -> str:
    """Rounded down (-1) or up (1) to about 12 significant digits, or to 12 decimals (0)."""
    leading_zeros = (x.denominator.bit_length() - x.numerator.bit_length()) * 30103 // 100000
    scale = 10 ** (12 + max(0, leading_zeros if direction else 0))
    whole = (
        round(x * scale)
        if not direction
        else ceil(x * scale)
        if direction > 0
        else floor(x * scale)
    )
    return show_rational(Fraction(whole, scale))


def show_box(box: list[Bounds], outward: bool = True) -> str:
    def end(x: Fraction, direction: int) -> str:
        exact = show_rational(x)
        return show_rounded(x, direction) if outward and len(exact) > 15 else exact

    return "$" + r" \times ".join(f"[{end(low, -1)}, {end(high, 1)}]" for low, high in box) + "$"


def show_tuple(entries: list[str]) -> str:
    return entries[0] if len(entries) == 1 else "(" + ", ".join(entries) + ")"


def show_sum(terms: list[tuple[str, str]]) -> str:
    """A sum of coefficients times monomials."""
    text = ""
    for coefficient, monomial in terms:
        if coefficient == "0":
            continue
        minus = coefficient[0] == "-" and " " not in coefficient
        body = coefficient[minus:]
        if " " in body or (monomial and "/" in body):
            body = f"({body})"
        if monomial:
            body = monomial if body == "1" else rf"{body}\,{monomial}"
        text += (" - " if minus else " + ") + body if text else "-" * minus + body
    return text or "0"


def show_power(name: str, exponent: int) -> str:
    return "" if not exponent else name if exponent == 1 else f"{name}^{{{exponent}}}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + "s" * (count != 1)


def shape_name(dimension: int) -> str:
    return ("point", "segment", "polygon", "polytope")[min(dimension, 3)]


def _safe_names(groups: list[list[str]], defaults: list[list[str]], taken: str) -> list[list[str]]:
    """Typeset the names if they are single letters, with a subscript at most, and are distinct."""

    def typeset(name: str) -> str:
        match = PLAIN_NAME.fullmatch(name)
        if match is None or match[1] in list(taken):
            return ""
        subscript = match[2] or match[3]
        return "\\" * (len(match[1]) > 1) + match[1] + (f"_{{{subscript}}}" if subscript else "")

    fallback = [list(map(typeset, group)) for group in defaults]
    chosen = [list(map(typeset, group)) for group in groups]
    chosen = [own if all(own) else other for own, other in zip(chosen, fallback, strict=True)]
    names = [name for group in chosen for name in group]
    return chosen if len(set(names)) == len(names) else fallback


class Writer:
    """Phrases about the objects of one claim."""

    def __init__(self, context: Context) -> None:
        self.context, self.map = context, context.stated
        groups = [
            context.variables,
            [name for name, _ in context.parameters],
            [context.field_name] if context.field else [],
        ]
        defaults = [[f"{x}{j + 1}" for j in range(len(groups[k]))] for k, x in enumerate("xp")]
        defaults.append(["t"] * len(groups[2]))
        taken = RESERVED + "u" * ("" in self.map.outputs)
        self.variables, self.parameters, root = _safe_names(groups, defaults, taken)
        self.root = "".join(root)
        self.border = "a switch or the domain's boundary" if self.map.walls else "a switch"

    def number(self, x: Number | Ratio) -> str:
        if isinstance(x, Algebraic):
            return self._in_root([Fraction(c, x.denominator) for c in x.coefficients])
        if not isinstance(x, Ratio):
            return show_rational(x)
        top, bottom = self._in_parameters(x.numerator), self._in_parameters(x.denominator)
        return top if bottom == "1" else f"({top})/({bottom})"

    def _in_root(self, coefficients: Row) -> str:
        terms = [(show_rational(c), show_power(self.root, k)) for k, c in enumerate(coefficients)]
        return show_sum(terms[::-1])

    def _in_parameters(self, terms: Terms) -> str:
        def monomial(powers: list[int]) -> str:
            return r"\,".join(filter(None, map(show_power, self.parameters, powers)))

        return show_sum([(self.number(c), monomial(powers)) for c, powers in terms])

    def word(self, word: Word) -> str:
        text = self.map.comma.join(word)
        return rf"\texttt{{{text}}}" if len(text) <= LONGEST else "given in the claim"

    def cycle(self, name: str, word: Word, index: int | None = None) -> str:
        """To follow "f has"."""
        kind = "a cycle" if index is None else "a hyperbolic cycle"
        text = f"{kind} ${name}$ of period {len(word)} with the word {self.word(word)}"
        return text if index is None else f"{text} and unstable index {index}"

    def point(self, cycle: Cycle) -> str:
        """To follow the name of the cycle's first point."""
        bits = 128
        vector = enclose(cycle.point, bits)
        while vector.radius * max(map(abs, vector.mid)) << 60 >= vector.mid[-1] ** 2:
            bits *= 2  # Until the error is far below the last decimal that is shown.
            vector = enclose(cycle.point, bits)
        y = [Fraction(x, vector.mid[-1]) for x in vector.mid[:-1]]
        exact = show_tuple(list(map(show_rational, y)))
        if not vector.radius and len(exact) <= 30 * len(y):
            return f"= {exact}"
        return rf"\approx {show_tuple([show_rounded(x, 0) for x in y])}"

    def seed(self, name: str, cycle: str, centre: str, seed: Seed) -> str:
        role = "stable" if seed.stable else "unstable"
        if not seed.dimension:
            return (
                f"The map $f$ has {self.cycle(cycle, seed.cycle.word, seed.index)}, which starts "
                f"at ${centre} {self.point(seed.cycle)}$. Let ${name}$ be that point alone."
            )
        axes = show_tuple([self.variables[axis] for axis in seed.axes])
        corners = ", ".join(f"${show_tuple(list(map(show_rational, k)))}$" for k in seed.vertices)
        if len(corners) > LONGEST:
            corners = f"the {len(seed.vertices)} points given in the claim"
        return (
            f"The map $f$ has {self.cycle(cycle, seed.cycle.word, seed.index)}, which starts at "
            f"${centre} {self.point(seed.cycle)}$. Let ${name}$ be the "
            f"{shape_name(seed.dimension)} in the {role} eigenspace through ${centre}$ whose "
            f"offsets from ${centre}$ in ${axes}$ form the convex hull of {corners}. It lies in "
            f"the {role} manifold of ${cycle}$."
        )

    def _field(self) -> list[str]:
        field = self.context.field
        if field is None:
            return []
        polynomial = f"${self._in_root(field.polynomial)}$"
        if len(polynomial) > 4 * LONGEST:
            polynomial = f"the polynomial of degree {field.degree} given in the claim"
        value = show_rounded(Fraction(field.scaled_root(128), 1 << 128), 0)
        text = (
            rf"Let ${self.root} \approx {value}$ be the only root in "
            f"{show_box([field.interval], outward=False)} of {polynomial}."
        )
        if self.context.irreducible:
            text += (
                " This polynomial is irreducible over the rationals, so "
                f"${self.root}$ is an algebraic number of degree {field.degree}."
            )
        return [text]

    def _cases(self, formulas: Callable[[Matrix], str]) -> str:
        f = self.map
        conditions = [
            (f"{formulas([row])} {left} 0", f"{formulas([row])} {right} 0")
            for row, letter in zip(f.switches, f.on_switch, strict=True)
            for left, right in [(r"\le", ">") if letter == "L" else ("<", r"\ge")]
        ]
        units = "; ".join(
            f"$u_{{{j}}} = {formulas([cases['L']])}$ if ${conditions[k][0]}$, "
            f"and ${formulas([cases['R']])}$ otherwise"
            for j, (k, cases) in enumerate(f.units)
        )
        return (
            f"${formulas(f.outputs[''])}${', where ' * bool(units)}{units}. A step of an itinerary "
            rf"has a letter for each of {', '.join(f'${right}$' for _, right in conditions)}: "
            r"\texttt{R} if it holds, and \texttt{L} otherwise"
        )

    def _domain(self) -> list[str]:
        if not self.map.walls:
            return []
        bounds = []
        for (*axis, constant), strict in self.map.walls:
            name, less = self.variables[list(map(abs, axis)).index(1)], "<" if strict else r"\le"
            ends = (self.number(-constant), name) if 1 in axis else (name, self.number(constant))
            bounds.append(f"${ends[0]} {less} {ends[1]}$")
        return [
            f"It is defined only on the domain {', '.join(bounds)}, and orbits must stay there."
        ]

    def _map(self) -> str:
        f = self.map
        names = self.variables + [f"u_{{{k}}}" for k in range(len(f.units or f.switches))]

        def formulas(rows: Matrix) -> str:
            terms = [zip(row, [*names[: len(row) - 1], ""], strict=True) for row in rows]
            return show_tuple([show_sum([(self.number(c), x) for c, x in row]) for row in terms])

        kind = "continuous " if self.context.continuous else ""
        if not self.context.continuous and not self.context.parameters:
            kind = "discontinuous "
        start = rf"Let $f$ be the {kind}piecewise-linear map of $\mathbf{{R}}^{{{f.size}}}$"
        cases = [row for _, unit in f.units for row in unit.values()]
        count = sum(
            bool(x) for rows in (f.switches, cases, *f.outputs.values()) for r in rows for x in r
        )
        summary = f"{start} with {len(f.switches)} switch{'es' * bool(f.comma)} given in the claim."
        if count > LONGEST // 4:
            return summary
        if not f.network and "" in f.outputs:
            body = self._cases(formulas)
        elif f.network:
            units = ", ".join(
                rf"$u_{{{k}}} = \max({formulas([row])}, 0)$" for k, row in enumerate(f.switches)
            )
            body = (
                f"${formulas(f.outputs[''])}$, where {units}. A step of an itinerary has a "
                r"letter for each $u_{i}$: \texttt{L} if the first argument of its maximum is "
                r"negative, and \texttt{R} otherwise"
            )
        else:
            switch = formulas(f.switches)
            left, right = (r"\le", ">") if f.on_switch == "L" else ("<", r"\ge")
            body = (
                rf"${formulas(f.outputs['L'])}$ where ${switch} {left} 0$ "
                rf"(letter \texttt{{L}}), and to ${formulas(f.outputs['R'])}$ where "
                rf"${switch} {right} 0$ (letter \texttt{{R}})"
            )
        text = f"{start} that sends ${show_tuple(self.variables)}$ to {body}."
        return text if len(text) <= 2 * LONGEST else summary

    def theorem(self, kind: str, statement: list[str]) -> Theorem:
        ranges = [
            f"${name}$ in {show_box([bounds], outward=False)}"
            for name, (_, bounds) in zip(self.parameters, self.context.parameters, strict=True)
        ]
        scope = [f"The following holds for every {' and every '.join(ranges)}."] if ranges else []
        paragraphs = [*self._field(), *scope, self._map(), *self._domain(), *statement]
        text = "Theorem. " + "\n".join(paragraphs)
        for macro, plain in PLAIN_TEXT.items():
            text = text.replace(macro, plain)
        text = re.sub(r"\\texttt|\\mathbf|[\\${}]", "", text)
        body = "\n\n".join(paragraphs)
        return Theorem(kind, text, f"\\begin{{theorem}}\n{body}\n\\end{{theorem}}")
