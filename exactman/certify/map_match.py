"""Whether an accepted certificate is about a given map: `check --map`.

The answer is about functions, not spellings, and is exact. A claim with parameters is compared as
a family over its box, and a value that was solved for is put into the given map.
"""

import random
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from flint import fmpq

from exactman._errors import InputError, Refuted, Undecided
from exactman._files import PathLike
from exactman.arithmetic.fields import Exact
from exactman.arithmetic.greek import is_same_name
from exactman.arithmetic.inputs import exact, interval
from exactman.arithmetic.reals import Real, point_text
from exactman.arithmetic.symbolic import Box, recorded_divisors
from exactman.certify.decoding import read_family, read_map, read_rational, read_root
from exactman.certify.encoding import Json
from exactman.dynamics.equality import same_domain, same_function, shown_same_family
from exactman.dynamics.maps import Map
from exactman.dynamics.poles import undefined_at
from exactman.formats.maps.map_files import load_map

# A few points show most differences at once, and give the message something to quote.
_SAMPLE_SCALES = (1, 1, fmpq(1, 10), 10, 1000)
_SAMPLE_GRID = 100  # coordinates are multiples of 1/100 of the scale
_SAMPLE_SHARES = (fmpq(1, 2), fmpq(0), fmpq(1), fmpq(2, 7), fmpq(10, 13))  # of a parameter's range
_LONGEST_POINT = 120  # characters of a point that a message quotes

OTHER_LETTERS = (
    "the two are one function written in different ways, so the theorem's words and switches are "
    "those of the certificate"
)


class AnotherMap(Refuted):
    """The certificate is about a different function."""


@dataclass(frozen=True)
class GivenMap:
    """A map or its file, with the single values and the ranges that the user set."""

    source: Map | PathLike | Mapping[str, Any]
    values: Mapping[str, str] = field(default_factory=dict)
    ranges: Mapping[str, str] = field(default_factory=dict)

    def at(self, values: Mapping[str, Any]) -> Map:
        if isinstance(self.source, Map):
            return self.source.with_parameters(**values) if values else self.source
        return load_map(self.source, **{**self.values, **values})

    def spelt_as(self, names: Collection[str]) -> "GivenMap":
        """Return the same with these spellings of the parameters, Latin or Greek."""

        def respelt(settings: Mapping[str, str]) -> dict[str, str]:
            return {
                next((x for x in names if is_same_name(name, x)), name): text
                for name, text in settings.items()
            }

        return GivenMap(self.source, respelt(self.values), respelt(self.ranges))

    def span(self, name: str) -> tuple[Exact, Exact] | None:
        """Return the values that the user allows a parameter, or None if it was not set."""
        if name in self.ranges:
            return interval(self.ranges[name], f"the range of {name}")
        return (exact(self.values[name]),) * 2 if name in self.values else None

    def require_single(self, besides: Collection[str]) -> None:
        if extra := sorted(self.ranges.keys() - set(besides)):
            raise AnotherMap(f"it is about one value of {extra[0]}, not a range")


def _sample_points(f: Map) -> Iterator[list[Exact]]:
    rng = random.Random(0)
    for scale in _SAMPLE_SCALES:
        yield [
            fmpq(rng.randint(-_SAMPLE_GRID, _SAMPLE_GRID), _SAMPLE_GRID) * scale
            for _ in range(f.dimension)
        ]


def _compare(stated: Map, given: Map) -> bool:
    """Raise unless they are one function. Return whether they are also written alike."""
    a, b = stated._rules, given._rules
    if a.size != b.size:
        raise AnotherMap(f"its map has dimension {a.size}, not {b.size}")
    if a.equals(b):
        return True
    if not same_domain(a, b):
        raise AnotherMap("the domains differ")
    for point in _sample_points(stated):
        try:
            differs = stated(point) != given(point)
        except InputError:  # outside the domain
            continue
        if differs:
            place = point_text(tuple(map(Real._of, point)))
            raise AnotherMap(
                f"they differ at {place if len(place) <= _LONGEST_POINT else 'a point'}"
            )
    if not same_function(a, b):
        raise AnotherMap("they differ at some points")
    return False


def _solved_value(claim: Json) -> dict[str, Exact]:
    if "solved" in claim:
        return {claim["solved"]["name"]: read_root(claim["solved"])}
    if "field" in claim and claim["field"]["name"] != "t":
        return {claim["field"]["name"]: read_root(claim["field"])}
    return {}


def _at_values(given: GivenMap, values: dict[str, Exact]) -> Map | None:
    """Return the given map with these values, or None if it lacks one of the parameters."""
    try:
        return given.at({name: Real._of(x) for name, x in values.items()})
    except InputError as error:
        f = given.at({})
        if {f._own_name(name) for name in values} <= set(f.parameters):
            raise Undecided(f"it cannot be read at the certificate's values ({error})") from None
        return None


def _match_at_a_point(claim: Json, given: GivenMap) -> list[str]:
    solved = _solved_value(claim)
    given = given.spelt_as(solved)
    given.require_single(besides=solved)
    for name, value in solved.items():
        span = given.span(name)
        if span and not span[0] <= value <= span[1]:
            raise AnotherMap(f"its value of {name} is not one that --set allows")
    f = _at_values(given, solved) if solved else None
    if solved and f is None:
        _compare(read_map(claim), given.at({}))
        raise Undecided(f"its theorem gives a value to {ascii(*solved)}, which the given map lacks")
    notes = [f"{name} was given the certificate's value" for name in solved]
    f = f or given.at({})
    alike = _compare(read_map(claim), f)
    return [*f.notes, *notes, *_renaming(claim, f), *([] if alike else [OTHER_LETTERS])]


def _renaming(claim: Json, f: Map) -> list[str]:
    if tuple(claim["map"]["variables"]) == f.variables:
        return []
    return ["the variables have other names in the certificate, and were matched by position"]


def _require_covered(given: GivenMap, names: list[str], box: Box) -> None:
    given.require_single(besides=names)
    for name, (lower, upper) in zip(names, box, strict=True):
        span = given.span(name)
        if span and not (lower <= span[0] and span[1] <= upper):
            raise AnotherMap(f"it has {name} only from {lower} to {upper}")


def _shown_same(claim: Json, f: Map, names: list[str], box: Box) -> bool | None:
    """Return whether the families are written alike, if they are shown to be equal; else None."""
    try:
        stated, family = read_family(claim, box), f._symbolic(names, box)
        if stated.equals(family):
            return True
        comparable = stated.size == family.size and same_domain(stated, family)
        return False if comparable and shown_same_family(stated, family) else None
    except InputError:  # such as an entry that is no rational function of the parameters
        return None


def _match_over_a_box(claim: Json, given: GivenMap) -> list[str]:
    sides = claim["parameters"]
    names = [side["name"] for side in sides]
    box = tuple((read_rational(side["lower"]), read_rational(side["upper"])) for side in sides)
    given = given.spelt_as(names)
    _require_covered(given, names, box)
    f = _at_values(given, {name: (a + b) / 2 for name, (a, b) in zip(names, box, strict=True)})
    if f is None:
        raise AnotherMap(f"its map has the parameters {ascii(names)}, and the given one has not")
    with recorded_divisors() as divisors:
        alike = _shown_same(claim, f, names, box)
    if place := undefined_at(f, names, box, divisors):
        raise AnotherMap(f"the given one divides by zero at {place}, which is in the range")
    if alike is None:
        for k in range(len(_SAMPLE_SHARES)):
            shares = (_SAMPLE_SHARES[k * (j + 1) % len(_SAMPLE_SHARES)] for j in range(len(box)))
            at = [a + (b - a) * share for share, (a, b) in zip(shares, box, strict=True)]
            other = _at_values(given, dict(zip(names, at, strict=True)))
            _compare(read_map(claim, at), other or f)
        raise Undecided(
            "they agree at the values tried, but are written too differently to be compared "
            "over the whole range"
        )
    notes = [f"{name} was left free, over the certificate's range" for name in names]
    return [*f.notes, *notes, *_renaming(claim, f), *([] if alike else [OTHER_LETTERS])]


def require_about(certificate: Json, given: GivenMap) -> list[str]:
    """Return notes on the comparison. Raise `Refuted` if an accepted certificate is about another
    map, and `Undecided` if that cannot be told.
    """
    claim = certificate["claim"]
    try:
        return (_match_over_a_box if "parameters" in claim else _match_at_a_point)(claim, given)
    except AnotherMap as error:
        raise Refuted(f"it is about another map: {error}{_recorded(certificate)}") from None
    except Undecided as error:
        raise Undecided(f"it is valid, but may be about another map: {error}") from None


def _recorded(certificate: Json) -> str:
    """Return the recorded parameters, since the usual cause is a --set that was forgotten."""
    settings = [
        f"{key.removeprefix('parameter ')}={text}"
        for key, text in certificate.get("source", {}).items()
        if key.startswith("parameter ")
    ]
    if not settings:
        return "" if "source" in certificate else ". If it was made with --set, give the same"
    return f". Its unverified record has {ascii(' '.join(settings)[:_LONGEST_POINT])}"
