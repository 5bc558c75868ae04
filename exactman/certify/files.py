"""Writes certificates, each only after the checker has accepted its very bytes, and checks them."""

import gzip
import json
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from exactman import checker
from exactman._errors import InputError, Undecided
from exactman._files import PathLike, require_writable, write_bytes
from exactman._progress import waiting
from exactman.arithmetic.balls import norm_bound
from exactman.certify.encoding import Json
from exactman.certify.result import Checked
from exactman.certify.verdicts import checking
from exactman.claims.connection.certificate import (
    absence_certificate,
    connections_certificate,
    needs_exact,
)
from exactman.claims.connection.intersections import Connection
from exactman.claims.connection.separation import Absence
from exactman.claims.connection.solving import Solution
from exactman.claims.cycles.census import Cycles
from exactman.claims.cycles.claim import cycles_certificate
from exactman.claims.manifold.certificate import manifold_certificate
from exactman.claims.manifold.manifold import Manifold
from exactman.dynamics.maps import Map

# Multiples of the first precision, and whether the checker gets the exact eigenspaces.
_ATTEMPTS = ((1, False), (3, False), (3, True), (16, True), (64, True))
_MAX_BITS = 32768
_LINE = 100


def _first_bits(f: Map, steps: int, backwards: bool = False) -> int:
    """Guess the precision that the checker needs, from how fast a step can widen an enclosure."""
    patterns = [letter * f.switches for letter in "LR"]
    matrices = [f._stepper.lift(p).matrix if backwards else f._stepper.piece(p) for p in patterns]
    sizes = (min(float(norm_bound(matrix.ball.entries())), 1e300) for matrix in matrices)
    loss = steps * math.log2(max(2, *sizes))
    return 128 * (1 + int(loss / 96))


def _drafts(results: tuple[Any, ...]) -> Iterator[Json]:
    results = tuple(r.connection if isinstance(r, Solution) else r for r in results)
    first, attempts = results[0] if results else None, list(_ATTEMPTS)
    make: Callable[[int, bool], Json]
    if results and all(isinstance(result, Connection) for result in results):
        make = partial(connections_certificate, results)
        bits = _first_bits(results[0].map, max(len(result._steps) for result in results))
        attempts = attempts[2:] if any(map(needs_exact, results)) else attempts
    elif len(results) != 1:
        raise InputError("a certificate holds one result, or several connections")
    elif isinstance(first, Checked):
        yield first._certificate
        return
    elif isinstance(first, Cycles):
        yield from (cycles_certificate(first, bits) for bits in (128, 2048))
        return
    elif isinstance(first, Manifold):
        make = partial(manifold_certificate, first)
        bits = _first_bits(first.map, first.steps + first.cycle.period, first.stable)
    elif isinstance(first, Absence):
        make, bits = partial(absence_certificate, first), _first_bits(first.map, first.steps)
    else:
        raise InputError(f"a {type(first).__name__} is not a result that has a certificate")
    yield from (make(min(bits * factor, _MAX_BITS), exact) for factor, exact in attempts)


def _laid_out(value: Any, indent: str = "") -> str:
    """Write JSON for people: one line for what fits, and for each item of a long list."""
    inner = indent + " "
    if isinstance(value, list) and len(value) > 64:
        lines = (json.dumps(item, separators=(",", ":")) for item in value)
        return "[\n" + ",\n".join(lines) + f"\n{indent}]"
    if isinstance(value, dict) and value:
        parts, brackets = (
            [f"{json.dumps(k)}: {_laid_out(v, inner)}" for k, v in value.items()],
            "{}",
        )
    elif isinstance(value, list):
        parts, brackets = [_laid_out(item, inner) for item in value], "[]"
    else:
        return json.dumps(value)
    if sum(len(part) + 2 for part in parts) <= _LINE:
        return brackets[0] + ", ".join(parts) + brackets[1]
    return f"{brackets[0]}\n{inner}" + f",\n{inner}".join(parts) + f"\n{indent}{brackets[1]}"


def certified(*results: Any) -> tuple[bytes, checker.Theorem]:
    """Return a certificate's bytes, and the theorem that the checker found in them."""
    reason: object = None
    with waiting("checking the certificate"):
        for draft in _drafts(results):
            data = (_laid_out(draft) + "\n").encode()
            try:
                if isinstance(results[0], Checked) and json.loads(data) == draft:
                    return data, results[0].theorem
                return data, checker.check_bytes(data)
            except checker.Unsettled as error:
                reason = error
            except checker.Unreadable as error:
                raise InputError(f"the certificate would be past a limit: {error}") from None
            except checker.Rejected as error:
                raise Undecided(
                    f"the checker rejects the prover's result, so do not trust it ({error}); "
                    "this is a fault in exactman"
                ) from None
    raise Undecided(f"the checker could not settle the certificate ({reason}); try another --seed")


def write_certificate(path: PathLike, *results: Any) -> checker.Theorem:
    """Write the certificate of one result, or of several connections, and return its theorem.

    Nothing is written unless the checker accepts it. A name that ends in .gz is compressed.
    """
    require_writable(path)
    data, theorem = certified(*results)
    if str(path).lower().endswith(".gz"):
        data = gzip.compress(data, compresslevel=6, mtime=0)
        data = data[:9] + b"\xff" + data[10:]  # the header's system byte varies with Python
    write_bytes(path, data)
    return theorem


def check_certificate(path: PathLike) -> checker.Theorem:
    """Return the theorem that a certificate proves. A rejection raises `Refuted`."""
    with checking(path):
        return checker.check_file(path)
