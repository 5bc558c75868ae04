"""A manifold as JSON: exact rationals, and enclosures of the other numbers."""

import json
import os
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
from flint import arb, fmpz

from exactman._progress import progress
from exactman.arithmetic.balls import precision
from exactman.claims.manifold.manifold import Manifold
from exactman.geometry.cells import Cell, hull
from exactman.geometry.flats import rational_coordinates
from exactman.geometry.lazy import BITS, Lazy, point_of


class _Numbers:
    """Writes vertices as `Real` would, but tells rationals by their flats, which is far cheaper."""

    def __init__(self, digits: int, rational_map: bool) -> None:
        self._digits, self._places, self._rational_map = digits, digits + 1, rational_map
        self._bits = max(BITS, 1 << (digits * 10 // 3 + 64).bit_length())
        self._scale = arb(fmpz(10) ** self._places)

    def _decimal(self, units: fmpz) -> str:
        text = str(abs(units)).rjust(self._places + 1, "0")
        whole, fraction = text[: -self._places], text[-self._places :].rstrip("0")
        return f"{'-' if units < 0 else ''}{whole}{'.' if fraction else ''}{fraction}"

    def vertex(self, vector: Lazy) -> str:
        if not self._rational_map:
            return json.dumps([x._json(self._digits) for x in point_of(vector)])
        texts = []
        with precision(self._bits):
            *entries, weight = vector.at(self._bits).entries()
            factor = self._scale / weight
            for i, rational in enumerate(rational_coordinates(vector)):
                if rational is not None:
                    texts.append(f'"{rational}"')
                    continue
                scaled = entries[i] * factor
                floor = scaled.floor().unique_fmpz() if scaled.is_finite() else None
                if floor is None or scaled.is_exact():
                    texts.append(json.dumps(point_of(vector)[i]._json(self._digits)))
                else:
                    texts.append(f'["{self._decimal(floor)}", "{self._decimal(floor + 1)}"]')
        return f"[{', '.join(texts)}]"


class _Lineage:
    """Rebuilds pieces from their names. Relatives that come in a row share all their cuts."""

    def __init__(self, manifold: Manifold) -> None:
        self._manifold, self._grower = manifold, manifold._grower
        self._root = -1
        self._patterns: list[str] = []
        self._ancestors: list[tuple[Cell, dict[str, Cell]]] = []  # with their parts, once cut
        self._is_singular = cache(lambda pattern: bool(self._grower.stepper.lift(pattern).kernel))

    def _steps(self, name: str) -> tuple[int, list[str]]:
        """Return a piece's root, and its patterns in the order in which it was grown."""
        root, _, itinerary = name.rpartition(":")
        several = itinerary and self._manifold.map.switches > 1
        patterns = itinerary.split(",") if several else list(itinerary)
        return int(root or 0), patterns[::-1] if self._grower.backwards else patterns

    def _child(self, pattern: str) -> Cell | None:
        stepper, (cell, parts) = self._grower.stepper, self._ancestors[-1]
        if self._grower.backwards:
            return stepper.preimage(cell, pattern)
        if not parts:
            parts.update(stepper.parts(cell))
        return parts[pattern].image(stepper.piece(pattern))

    def vertices(self, name: str) -> list[Lazy]:
        grower, (root, patterns) = self._grower, self._steps(name)
        if root != self._root:
            self._root, self._patterns, self._ancestors = root, [], [(grower.roots[root], {})]
        shared = len(os.path.commonprefix([patterns, self._patterns]))
        del self._ancestors[shared + 1 :]
        for pattern in patterns[shared:]:
            self._ancestors.append((_found(self._child(pattern)), {}))
        self._patterns = patterns
        cell = _found(grower.clipped_cell(self._ancestors[-1][0], self._manifold._walls))
        if not grower.backwards and any(map(self._is_singular, patterns)):
            cell = hull(cell.vertices()).cell
        return cell.vertices()


def _found(cell: Cell | None) -> Cell:
    if cell is None:
        raise ArithmeticError("a piece that doubles proved is empty in exact arithmetic")
    return cell


def _entries(manifold: Manifold, digits: int, folder: Path) -> Iterator[bytes]:
    """Yield the pieces in their order."""
    names, lineage = manifold._index[1], _Lineage(manifold)
    numbers = _Numbers(digits, manifold.map._field is None)

    def entry(name: str) -> bytes:
        vertices = ", ".join(map(numbers.vertex, lineage.vertices(name)))
        advance()
        return f'{{"itinerary": "{name.rpartition(":")[2]}", "vertices": [{vertices}]}}'.encode()

    with progress("export", len(names), " pieces") as advance:
        if not manifold.stable:
            yield from (entry(name.decode()) for name in names)
            return
        # Relatives share the ends of their names here, so they are made in another order.
        parted = (name.rpartition(b":") for name in names.tolist())
        order = np.argsort([root + b":" + letters[::-1] for root, _, letters in parted])
        spans = np.zeros((len(names), 2), np.int64)
        with tempfile.TemporaryFile(dir=folder) as spool:
            for i in order:
                spans[i] = spool.tell(), spool.write(entry(names[i].decode()))
            for start, size in spans:
                spool.seek(start)
                yield spool.read(size)


def write_json(manifold: Manifold, path: Path, digits: int) -> None:
    heading = {
        "variables": manifold.map.variables,
        "cycle": manifold.cycle.word,
        "stable": manifold.stable,
        "dimension": manifold.dimension,
        "steps": manifold.steps,
    }
    with open(path, "wb") as file:
        file.write(json.dumps(heading)[:-1].encode() + b', "pieces": [')
        for i, entry in enumerate(_entries(manifold, digits, path.parent)):
            file.write((b",\n" if i else b"\n") + entry)
        file.write(b"\n]}\n")
