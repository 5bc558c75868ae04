"""The certificates of connections, and of their absence within a number of steps."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from flint import fmpq

from exactman._errors import InputError, Undecided
from exactman.arithmetic.balls import decimal_text
from exactman.arithmetic.fields import Algebraic
from exactman.certify.encoding import (
    Json,
    certificate,
    decimals,
    numbers,
    seed_claim,
    seed_witnesses,
)

if TYPE_CHECKING:
    from exactman.claims.connection.intersections import Connection
    from exactman.claims.connection.separation import Absence

_DIGITS = 25


def _claim(connection: Connection, digits: int, exact: bool) -> Json:
    unit = fmpq(10) ** -(digits + 1)  # a margin, so that the checker's enclosures fit inside
    bounds = [[x._bounds(digits) for x in point] for point in connection.points]
    claim = {
        "from": seed_claim(connection.source_seed),
        "to": seed_claim(connection.target_seed),
        "itinerary": connection.itinerary,
        "dimension": connection.dimension,
        "transversal": connection.transversal,
        "points": [decimals((low - unit, high + unit) for low, high in box) for box in bounds],
    }
    field = connection.map._field
    try:
        points = [[x._exact() for x in point] for point in connection.points] if exact else []
    except Undecided:
        return claim
    fields = [x.field for point in points for x in point if isinstance(x, Algebraic)]
    if points and all(field and field.holds(other) for other in fields):
        claim["exact_points"] = numbers(points, field)
    return claim


def connections_certificate(connections: Sequence[Connection], bits: int, exact: bool) -> Json:
    f = connections[0].map
    if not all(f._same(connection.map) for connection in connections):
        raise InputError("the connections in one certificate must belong to the same map")
    seeds = [seed for c in connections for seed in (c.source_seed, c.target_seed)]
    head, found = seed_witnesses(seeds, bits, exact)
    witnesses = [{"from": a, "to": b} for a, b in zip(found[::2], found[1::2], strict=True)]
    digits = max(_DIGITS, bits // 16)
    claim = {"connections": [_claim(connection, digits, exact) for connection in connections]}
    return certificate("connections", f, claim, {**head, "connections": witnesses})


def absence_certificate(absence: Absence, bits: int, exact: bool) -> Json:
    head, (start, end) = seed_witnesses([absence.source_seed, absence.target_seed], bits, exact)
    distance = absence.distance and decimal_text(fmpq(*absence.distance[0].as_integer_ratio()))
    claim = {
        "from": seed_claim(absence.source_seed),
        "to": seed_claim(absence.target_seed),
        "steps": absence.steps,
        "distance": distance,
    }
    witness = {**head, "from": start, "to": end, "directions": decimals(absence._directions)}
    return certificate("no-connection-within", absence.map, claim, witness)
