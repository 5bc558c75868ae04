"""From a certificate that the checker accepts back to the objects in its claim."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
from flint import arb, arb_mat, fmpq, fmpq_poly

from exactman import checker
from exactman._errors import ExactmanError, InputError, Undecided
from exactman._files import PathLike
from exactman.arithmetic import linear
from exactman.arithmetic.balls import Floats, precision, to_doubles
from exactman.arithmetic.extensions import irreducible_factors
from exactman.arithmetic.fields import Exact, Field
from exactman.certify.encoding import Json
from exactman.certify.verdicts import checking
from exactman.claims.connection.intersections import Connection, along, intersection
from exactman.claims.cycles.census import cycles
from exactman.claims.manifold.manifold import Manifold, enclosed_vertices
from exactman.dynamics import words
from exactman.dynamics.cycle import Cycle, find
from exactman.dynamics.maps import Map
from exactman.dynamics.rules import Network, Rules, TwoPiece
from exactman.dynamics.seeds import Seed, automatic_seed
from exactman.geometry.lazy import BITS

_TRIED_ITINERARIES = 8


@dataclass
class Link:
    """A connection in doubles. `orbit[i]` holds the vertices of its set after i steps."""

    start: Seed
    end: Seed
    steps: words.Steps
    orbit: Floats

    @staticmethod
    def of(connection: Connection) -> Link:
        size = connection.map.dimension
        orbit = np.array([enclosed_vertices(cell)[:, :size] for cell in connection._images()])
        return Link(connection.source_seed, connection.target_seed, connection._steps, orbit)


@dataclass
class Gap:
    """No orbit goes from one seed to the other within `steps` steps."""

    start: Seed
    end: Seed
    steps: int


@dataclass
class Region:
    """A forward-invariant set that the unstable manifold of `source` enters.

    Each cell is the hull of its rows (x, 1), which are points, and (x, 0), which are directions.
    """

    source: Cycle
    cells: list[Floats]


def verified(path: PathLike) -> Json:
    """Return the certificate in a file, once the checker has accepted it."""
    with checking(path):
        certificate = checker.load_file(path)
        checker.check(certificate)
    return certificate


def contents(certificate: Json) -> list[Any]:
    """Return the map of an accepted certificate, then what it speaks of.

    A range of parameters is taken at its centre.
    """
    claim, witness = certificate["claim"], certificate["witness"]
    f, kind = _map(claim), claim["kind"]
    if kind == "cycles":
        return [f, cycles(f, claim["max_period"])]
    if kind == "manifold":
        seed = _seed(f, claim["seed"], claim["stable"])
        within = tuple((low, high) for low, high in _rationals(claim.get("within", [])))
        parts = [_rationals(part) for part in claim.get("parts", [])]
        return [f, Manifold(seed, claim["steps"], within=within or None, parts=parts or None)]
    if kind == "connections":
        return [f, *(_link(f, entry) for entry in claim["connections"])]
    if kind == "no-connection-within":
        return [f, Gap(_seed(f, claim["from"], False), _seed(f, claim["to"], True), claim["steps"])]
    if kind == "trap":
        return [f, Region(f.cycle(claim["word"]), _cells(witness))]
    if kind == "no-connection":
        return [f, Region(f.cycle(claim["from"]), _cells(witness)), f.cycle(claim["to"])]
    if kind == "cycles-in-range":
        return [f, *(f.cycle(entry["word"]) for entry in claim["cycles"])]
    return [f, *_central_connections(f, claim, witness)]


def _rational(text: str) -> fmpq:
    """Read as many digits as the checker does, which `int` and `Fraction` refuse."""
    whole, _, places = text.partition(".")
    return fmpq(whole + places) / fmpq(10) ** len(places)


def _rationals(rows: Sequence[Sequence[str]]) -> list[list[fmpq]]:
    return [[_rational(x) for x in row] for row in rows]


def _root(field: Json) -> Exact:
    """Return a field's generator. Its polynomial need not be irreducible."""
    coefficients, (lower, upper) = _rationals([field["polynomial"], field["interval"]])
    factors = irreducible_factors(fmpq_poly(coefficients))
    factor = next(p for p in factors if fmpq_poly(p)(lower) * fmpq_poly(p)(upper) <= 0)
    if factor.degree() == 1:
        return fmpq(-factor[0], factor[1])
    return Field(factor, lower, upper).generator


def _map(claim: Json) -> Map:
    root = _root(claim["field"]) if "field" in claim else None
    box = claim.get("parameters", [])
    centre = [(_rational(side["lower"]) + _rational(side["upper"])) / 2 for side in box]

    def polynomial(terms: list[Any]) -> Exact:
        values = (number(c) * prod(map(pow, centre, powers)) for c, powers in terms)
        return sum(values, fmpq(0))

    def number(x: Any) -> Exact:
        if isinstance(x, dict):
            return polynomial(x["numerator"]) / polynomial(x["denominator"])
        if isinstance(x, str):
            return _rational(x)
        value = fmpq(0)
        for c in reversed(x):
            value = value * root + _rational(c)
        return value

    def row(entries: list[Any]) -> linear.Matrix:
        return linear.array(map(number, entries))

    form = claim["map"]
    rules: Rules
    if form["form"] == "network":
        rules = Network([*map(row, form["switches"])], np.array([*map(row, form["outputs"])]))
    else:
        left, right = (np.array([*map(row, form[side])]) for side in "LR")
        rules = TwoPiece(row(form["switch"]), left, right, form["on_switch"])
    return Map(lambda _: (rules, tuple(form["variables"]), {}), {})


def _seed(f: Map, claim: Json, stable: bool) -> Seed:
    cycle = f.cycle(claim["word"])
    if cycle._splitting.axes(stable) != claim["axes"]:
        cycle = find(f, cycle._steps)  # a copy, so that other seeds keep their axes
        cycle._splitting._axes[stable] = claim["axes"]
    return Seed(cycle, stable, _rationals(claim["vertices"]))


def _link(f: Map, claim: Json) -> Link:
    """Follow the claim's enclosures, which spares exact ties, unless they grow too wide to draw."""
    start, end = _seed(f, claim["from"], False), _seed(f, claim["to"], True)
    steps = words.parse(claim["itinerary"], f.switches)
    with precision(BITS):
        boxes = [[arb(a).union(arb(b)) for a, b in _rationals(box)] for box in claim["points"]]
        images = [arb_mat([[*box, 1] for box in boxes])]
        for pattern in steps:
            images.append(images[-1] * f._stepper.piece(pattern).ball.transpose())
        orbit, radii = to_doubles(x for image in images for x in image.entries())
    if radii.max() <= 1e-9 * np.abs(orbit).max() < np.inf:
        return Link(start, end, steps, orbit.reshape(len(images), len(boxes), -1)[..., :-1])
    connection = intersection(start, end, steps)
    if connection is None:
        raise Undecided("the prover does not find a connection that the checker accepts")
    return Link.of(connection)


def _cells(witness: Json) -> list[Floats]:
    def scaled(point: list[int]) -> list[float]:
        weight = point[-1] or max(map(abs, point)) or 1
        return [x / weight for x in point]

    try:
        return [np.array([*map(scaled, cell["points"])]) for cell in witness["cells"]]
    except OverflowError:
        raise InputError("the region leaves the range of doubles, so it cannot be drawn") from None


def _central_connections(f: Map, claim: Json, witness: Json) -> Iterator[Cycle | Connection]:
    """Yield the cycles, and each connection if one of the witness's itineraries gives it."""
    leaves = [node["connections"] for node in witness["tree"] if isinstance(node, dict)]
    middle = len(leaves) // 2
    for i, entry in enumerate(claim["connections"]):
        source, target = f.cycle(entry["from"]["word"]), f.cycle(entry["to"]["word"])
        yield from (source, target)
        routes = dict.fromkeys(leaf[i]["itinerary"] for leaf in leaves[middle:] + leaves[:middle])
        try:
            start, end = automatic_seed(source, False), automatic_seed(target, True)
            for route in list(routes)[:_TRIED_ITINERARIES]:
                if found := along(start, end, words.parse(route, f.switches)):
                    yield found
                    break
        except ExactmanError:
            continue
