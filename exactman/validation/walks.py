"""Rows followed forwards and backwards in plain doubles. This only guesses itineraries."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from exactman._errors import Undecided
from exactman.arithmetic.balls import Floats
from exactman.arithmetic.doubles import Indices
from exactman.dynamics.enclosures import BoxMap
from exactman.dynamics.maps import Map
from exactman.search.escape import TOO_FAR
from exactman.search.float_map import FloatMap
from exactman.validation.distances import norms

_MAX_REGIONS = 256  # past this, trying every inverse at each step is too slow
_ROUNDING = 1e-13  # relative: a preimage this little outside its region may be in it

Move = tuple[str, Indices, Floats, Floats]
"""A pattern, the points that take it, where they go, and the move's linear part."""


class Walker:
    def __init__(self, f: Map) -> None:
        self.f, self.floats = f, BoxMap(f)
        self._plain = FloatMap(f._rules, ())

    def linear_part(self, pattern: str) -> Floats:
        return self._plain.piece(pattern)[:-1, :-1]

    def images(self, x: Floats) -> Floats:
        """Map points with `BoxMap`, which needs no matrix for each of a network's many regions."""
        return self.floats(x, np.zeros_like(x)).centres

    def orbit(self, x: Floats, count: int) -> Floats:
        """Return the first `count` points of one point's orbit."""
        points = [x[None]]
        for _ in range(count - 1):
            points.append(self.images(points[-1]))
        return np.concatenate(points)

    def letters(self, x: Floats) -> list[str]:
        """Return each point's likely pattern."""
        right = self.floats(x, np.zeros_like(x)).right
        return [bytes(row).decode() for row in np.where(right, *np.frombuffer(b"RL", np.uint8))]

    def forwards(self, x: Floats) -> Iterator[Move]:
        images = self.floats(x, np.zeros_like(x))
        alive = np.flatnonzero(norms(images.centres) < TOO_FAR)
        keys = np.ascontiguousarray(np.packbits(images.right[alive], axis=1))
        kinds = np.unique(keys.view(f"V{keys.shape[1]}").ravel(), return_inverse=True)[1]
        order = alive[np.argsort(kinds, kind="stable")]
        for own in np.split(order, np.cumsum(np.bincount(kinds)))[:-1]:
            pattern = "".join("LR"[side] for side in images.right[own[0]].tolist())
            yield pattern, own, images.centres[own], self.linear_part(pattern)

    @cached_property
    def inverses(self) -> dict[str, tuple[Floats, Floats]] | None:
        """Each region's inverse and margins; None if there are many regions, or a singular one."""
        with suppress(Undecided, np.linalg.LinAlgError):
            found, rules = dict[str, Any](), self.f._rules
            regions = [*islice(self.f._stepper.each_region(), _MAX_REGIONS + 1)]
            if len(regions) > _MAX_REGIONS:
                return None
            for pattern, cell in regions:
                if cell.dimension == rules.size:
                    inverse = np.linalg.inv(self._plain.piece(pattern))
                    found[pattern] = inverse[:-1], self._plain.tests(pattern)
            return found
        return None

    def backwards(self, x: Floats) -> Iterator[Move]:
        """Yield every preimage, if `inverses` has them."""
        for pattern, (inverse, margins) in (self.inverses or {}).items():
            before = x @ inverse[:, :-1].T + inverse[:, -1]
            heights = before @ margins[:, :-1].T + margins[:, -1]
            sizes = np.abs(before) @ np.abs(margins[:, :-1]).T + np.abs(margins[:, -1])
            own = np.flatnonzero(
                (heights >= -_ROUNDING * sizes).all(axis=1) & (norms(before) < TOO_FAR)
            )
            if len(own):
                yield pattern, own, before[own], inverse[:, :-1]
