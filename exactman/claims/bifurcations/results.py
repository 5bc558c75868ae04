"""What `bifurcations` returns for one parameter."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from flint import fmpq_poly

from exactman._text import plural
from exactman.arithmetic.fields import Exact
from exactman.arithmetic.reals import Real
from exactman.certify.checked import Checked
from exactman.certify.cycle_lists import stability
from exactman.certify.decoding import read_rational, read_rationals, read_root
from exactman.certify.encoding import Json
from exactman.dynamics.maps import Map

WORD_CHANGE = "change-of-word"
EVENTS_IN_SUMMARY = 6


@dataclass(frozen=True, eq=False)
class Bifurcation:
    """A `kind` is "border-collision", "multiplier-one", "flip" or "torus".

    `value` is a root of `polynomial`, which is irreducible over the integers, constant first.
    """

    kind: str
    value: Real
    polynomial: list[int]


@dataclass(frozen=True, eq=False)
class Stretch:
    """What a cycle is between two neighbouring bifurcations, or ends of the range.

    `stability` is "absent", "stable", "saddle", "repelling" or "non-hyperbolic". `unstable_index`
    is None if it is absent. With `on_border`, a point of it stays on a switch or a domain's wall:
    `stability` and `unstable_index` are then those of the word's matrix, and not of the map.
    """

    lower: Real
    upper: Real
    stability: str
    unstable_index: int | None
    on_border: bool


def stretch_ends(side: Json, values: list[Exact]) -> list[Exact]:
    """Return the ends of a range, and those of the values that lie inside it."""
    lower, upper = (read_rational(side[end]) for end in ("lower", "upper"))
    return [lower, *(x for x in values if lower < x < upper), upper]


def _describe(stretch: Stretch) -> str:
    if stretch.on_border:
        return f"on a border, where only its word's matrix is known: index {stretch.unstable_index}"
    if stretch.unstable_index is None:
        return stretch.stability
    return f"{stretch.stability}, index {stretch.unstable_index}"


class CycleLife:
    """Every bifurcation of the cycle `word` as the parameter `name` crosses a range.

    `bifurcations` and `stretches` are in increasing order. Events that coincide have an entry each.
    At the `word_changes`, which end stretches too, the cycle meets a switch across which the map
    does not change.
    """

    def __init__(self, entry: Json, side: Json, dimension: int) -> None:
        self._entry, self._side, self._dimension = entry, side, dimension
        self.word: str = entry["word"]
        self.name: str = side["name"]

    def __repr__(self) -> str:
        return f"<{self._summary()}>"

    @cached_property
    def _values(self) -> list[Exact]:
        return [read_root(entry) for entry in self._entry["bifurcations"]]

    def _events(self) -> list[tuple[str, Real, list[str]]]:
        pairs = zip(self._entry["bifurcations"], map(Real._of, self._values), strict=True)
        return [(kind, x, entry["polynomial"]) for entry, x in pairs for kind in entry["kinds"]]

    @property
    def bifurcations(self) -> tuple[Bifurcation, ...]:
        return tuple(
            Bifurcation(kind, x, [int(read_rational(c)) for c in polynomial])
            for kind, x, polynomial in self._events()
            if kind != WORD_CHANGE
        )

    @property
    def word_changes(self) -> tuple[Real, ...]:
        return tuple(x for kind, x, _ in self._events() if kind == WORD_CHANGE)

    @property
    def stretches(self) -> tuple[Stretch, ...]:
        ends, found = [Real._of(x) for x in stretch_ends(self._side, self._values)], []
        for lower, upper, entry in zip(ends, ends[1:], self._entry["stretches"], strict=False):
            if entry is None:
                found.append(Stretch(lower, upper, "absent", None, False))
                continue
            index = entry["index"]
            kind = "non-hyperbolic" if entry["neutral"] else stability(index, self._dimension)
            found.append(Stretch(lower, upper, kind, index, entry["on_border"]))
        return tuple(found)

    def _summary(self) -> str:
        events = [f"{kind} at {self.name} = {x._text(10)}" for kind, x, _ in self._events()]
        if not events:
            (stretch,) = self.stretches
            state = "on a border" if stretch.on_border else stretch.stability
            return f"{self.word} is {state} throughout"
        unlisted = len(events) - EVENTS_IN_SUMMARY
        more = f", and {unlisted} more" if unlisted > 0 else ""
        return f"{self.word} has a {', a '.join(events[:EVENTS_IN_SUMMARY])}{more}"

    def _lines(self, digits: int) -> list[str]:
        values = [Real._of(x) for x in self._values]
        shown = max(digits, 12)  # and more, until neighbours look different
        while len({x._text(shown) for x in values}) < len(values):
            shown += 4
        events = []
        for entry, x in zip(self._entry["bifurcations"], values, strict=True):
            root = _root_text(entry["polynomial"], self.name) if not x.is_rational else ""
            events.append(f"{self.name} = {x._text(shown)}  {' and '.join(entry['kinds'])}{root}")
        stretches = self.stretches
        lines = [events.pop(0)] if values and values[0] == stretches[0].lower else []
        for k, stretch in enumerate(stretches):
            lower, upper = stretch.lower._text(shown), stretch.upper._text(shown)
            lines += [f"  from {lower} to {upper}: {_describe(stretch)}", *events[k : k + 1]]
        return lines

    def _life_json(self, digits: int) -> Json:
        return {
            "word": self.word,
            "bifurcations": [
                {"kind": kind, "value": x._json(digits), "polynomial": polynomial}
                for kind, x, polynomial in self._events()
                if kind != WORD_CHANGE
            ],
            "word_changes": [x._json(digits) for x in self.word_changes],
            "stretches": [
                {
                    "lower": s.lower._json(digits),
                    "upper": s.upper._json(digits),
                    "stability": s.stability,
                    "unstable_index": s.unstable_index,
                    "on_border": s.on_border,
                }
                for s in self.stretches
            ],
        }


def over_ranges(claim: Json) -> str:
    sides = (f"{x['name']} from {x['lower']} to {x['upper']}" for x in claim["parameters"])
    return f"for {' and '.join(sides)}"


class Life(CycleLife, Checked):
    """The life of one cycle, with its certificate."""

    def __init__(self, f: Map, certificate: Json) -> None:
        Checked.__init__(self, f, certificate)
        claim = certificate["claim"]
        CycleLife.__init__(self, claim, claim["parameters"][0], f.dimension)

    def _text(self, digits: int) -> str:
        count = sum(entry["kinds"] != [WORD_CHANGE] for entry in self._entry["bifurcations"])
        what = "has no bifurcation"
        if count:
            what = f"can bifurcate only at the {plural(count, 'value')} listed"
        if any(stretch.on_border for stretch in self.stretches):
            what = f"stays on a border, and its word {what}"
        if self.word_changes:
            what += f" while it has this word. At a {WORD_CHANGE} the map is affine about it"
        verdict = f"Proved: {over_ranges(self._entry)}, the cycle {self.word} {what}."
        return "\n".join([*self._lines(digits), verdict])

    def _json(self, digits: int) -> Json:
        return {"word": self.word, "ranges": [self._side], **self._life_json(digits)}

    def _figures(self) -> dict[str, str]:
        events = self.bifurcations
        figures = {"bifurcations": str(len(events))}
        for kind in dict.fromkeys(b.kind for b in events):
            values = (f"{float(b.value):.12g}" for b in events if b.kind == kind)
            figures[kind.replace("-", "_")] = " ".join(values)
        return figures


class Lives(Checked):
    """The `lives` of all cycles up to `max_period` that exist anywhere in a parameter's range.

    The `singular` words have the multiplier 1 at every value, and are not followed.
    """

    def __init__(self, f: Map, certificate: Json) -> None:
        super().__init__(f, certificate)
        self._claim = claim = certificate["claim"]
        self.max_period: int = claim["max_period"]
        self.lives = tuple(
            CycleLife(x, claim["parameters"][0], f.dimension) for x in claim["lives"]
        )
        self.singular: tuple[str, ...] = tuple(claim["singular"])

    def _summary(self) -> str:
        text = f"the lives of {plural(len(self.lives), 'cycle')} of period up to {self.max_period}"
        return (
            f"{text}, with {plural(len(self.singular), 'word')} not followed"
            if self.singular
            else text
        )

    def _text(self, digits: int) -> str:
        lines = []
        for life in self.lives:
            lines += [f"{life.word}:", *(f"  {line}" for line in life._lines(digits))]
        if self.singular:
            lines.append(f"Not followed, as 1 is always a multiplier: {' '.join(self.singular)}")
        others = "no other word that short has a cycle"
        lines.append(f"Proved: {over_ranges(self._claim)}, {self._summary()}; {others}.")
        return "\n".join(lines)

    def _json(self, digits: int) -> Json:
        return {
            "max_period": self.max_period,
            "ranges": self._claim["parameters"],
            "lives": [life._life_json(digits) for life in self.lives],
            "singular": list(self.singular),
        }

    def _figures(self) -> dict[str, str]:
        events = sum(len(life.bifurcations) for life in self.lives)
        return {"lives": str(len(self.lives)), "bifurcations": str(events)}


def _root_text(polynomial: list[str], name: str) -> str:
    text = str(fmpq_poly(read_rationals([polynomial])[0]).numer()).replace("x", name)
    text = text.replace("+ (-", "- ").replace(")", "")
    return f", a root of {text}" if len(text) < 70 else f", of degree {len(polynomial) - 1}"
