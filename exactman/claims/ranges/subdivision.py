"""Covers a box of parameters with leaves that the checker accepts, halving where it does not."""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator, Mapping
from functools import reduce
from typing import Any

import numpy as np
from flint import fmpq

from exactman import _limits as limits
from exactman import checker
from exactman._errors import InputError, Refuted, Undecided
from exactman._progress import progress
from exactman.arithmetic.balls import decimal_text
from exactman.arithmetic.inputs import interval
from exactman.arithmetic.symbolic import Box
from exactman.certify.encoding import Json, certificate
from exactman.claims.ranges.box_witness import GuessedFrame, Leaf
from exactman.dynamics.maps import Map

MAX_PARAMETERS = 8
_MAX_HALVINGS = 24  # of one parameter
_AFTER_FAILURE = 8  # halvings that are still worth making, to describe what is left


class Hopeless(Exception):
    """The claim seems false all over a box, so halving it is no use."""


class Subdivision(ABC):
    """The search for one kind of claim over a range."""

    kind: str
    advice = ""  # besides narrowing the range, when halving does not help

    def __init__(self, f: Map, ranges: Mapping[str, Any]) -> None:
        if not isinstance(ranges, Mapping) or not 0 < len(ranges) <= MAX_PARAMETERS:
            raise InputError(f"give ranges for 1 to {MAX_PARAMETERS} parameters, by name")
        self.map, self.names = f, list(ranges)
        self.box: Box = tuple(interval(x, f"the range of {name}") for name, x in ranges.items())
        self.rules = f._symbolic(self.names, self.box)
        self.claim: Json = {}
        self.patterns: set[str] = set()  # the pieces that the claim involves
        self.counterexample: str | None = None

    @abstractmethod
    def witnesses(self, box: Box, leaf: Leaf) -> Iterator[Json]:
        """Yield guesses of the box's witness, best first, or raise `Hopeless`."""

    def samples(self, box: Box) -> list[list[fmpq]]:
        """Return a box's centre and two opposite corners."""
        return [[a + (b - a) * fmpq(k, 2) for a, b in box] for k in (1, 0, 2)]

    def at(self, values: list[fmpq]) -> Map:
        g = self.map.with_parameters(**dict(zip(self.names, values, strict=True)))
        if g.switches != self.rules.switches:
            raise Undecided(f"two switches coincide, or one vanishes, at {self.place(values)}")
        return g

    def place(self, values: list[fmpq]) -> str:
        return ", ".join(
            f"{n} = {decimal_text(x)}" for n, x in zip(self.names, values, strict=True)
        )

    def certificate(self, box: Box, tree: list[Any]) -> Json:
        parameters = [
            {"name": name, "lower": decimal_text(lower), "upper": decimal_text(upper)}
            for name, (lower, upper) in zip(self.names, box, strict=True)
        ]
        claim, witness = {"parameters": parameters, **self.claim}, {"precision": 96, "tree": tree}
        return certificate(self.kind, self.map, claim, witness, self.rules)

    def _accepted(self, box: Box, leaf: Leaf) -> Json | None:
        try:
            for witness in self.witnesses(box, leaf):
                try:
                    checker.check(self.certificate(box, [witness]))
                except checker.Rejected:
                    continue
                return witness
        except checker.Unreadable as error:
            raise InputError(f"the claim is past a limit: {error}") from None
        except (np.linalg.LinAlgError, OverflowError, FloatingPointError, ZeroDivisionError):
            pass
        return None

    def cover(self, max_boxes: int | None) -> Json:
        """Return the certificate of the whole range, or raise an error that names what is left."""
        budget = limits.BOXES(max_boxes)
        nodes: dict[str, Any] = {}  # by path from the root, which sorts in preorder
        pending, left = deque([("", self.box, (0,) * len(self.box))]), list[Box]()
        # Only guesses are computed here, so an ill-conditioned one is no news.
        with warnings.catch_warnings(action="ignore"), progress("range", unit=" boxes") as advance:
            while pending and len(nodes) + len(left) < budget:
                path, box, depths = pending.popleft()
                advance(1, f"{len(pending)} to go")
                leaf = Leaf(self.rules, box)
                try:
                    nodes[path] = self._accepted(box, leaf)
                except Hopeless:
                    left.append(box)
                    continue
                if nodes[path] is None:
                    # The small term makes every parameter's turn come, if it moves nothing here.
                    weights = leaf.influence(sorted(self.patterns))
                    weights += (weights.max() / 20 + 1e-300) * 0.5 ** (
                        np.array(depths) - min(depths)
                    )
                    j = nodes[path] = int(np.argmax(weights))
                    failed = left or self.counterexample
                    if depths[j] >= _MAX_HALVINGS or (failed and sum(depths) >= _AFTER_FAILURE):
                        left.append(box)
                        continue
                    (lower, upper), deeper = box[j], (*depths[:j], depths[j] + 1, *depths[j + 1 :])
                    for side, ends in enumerate(
                        ((lower, (lower + upper) / 2), ((lower + upper) / 2, upper))
                    ):
                        pending.append((path + str(side), (*box[:j], ends, *box[j + 1 :]), deeper))
        if left or pending:
            raise self._failure(left + [box for _, box, _ in pending], bool(left))
        return self.certificate(self.box, [nodes[path] for path in sorted(nodes)])

    def _failure(self, boxes: list[Box], stuck: bool) -> Exception:
        clusters = _clusters(boxes)
        hull = "; ".join(
            ", ".join(
                f"{name} = {decimal_text(lower)}:{decimal_text(upper)}"
                for name, (lower, upper) in zip(self.names, cluster, strict=True)
            )
            for cluster in (clusters if len(clusters) <= 4 else [reduce(_hull, clusters)])
        )
        share = sum(_volume(box) for box in boxes) / _volume(self.box)
        text = f"the part left unproved is {float(share) * 100:.3g}% of the range, within {hull}"
        if self.counterexample:
            return Refuted(f"false {self.counterexample}; {text}")
        return Undecided(
            f"{text}; narrow the range{self.advice if stuck else ', or raise --max-boxes'}"
        )


def _hull(a: Box, b: Box) -> Box:
    return tuple((min(p[0], q[0]), max(p[1], q[1])) for p, q in zip(a, b, strict=True))


def _clusters(boxes: list[Box]) -> list[Box]:
    """Merge boxes that touch into their hulls, until none do."""
    found: list[Box] = []
    for box in sorted(boxes):
        while near := [
            other
            for other in found
            if all(p[0] <= q[1] and q[0] <= p[1] for p, q in zip(box, other, strict=True))
        ]:
            found, box = [other for other in found if other not in near], reduce(_hull, near, box)
        found.append(box)
    return sorted(found)


def _volume(box: Box) -> fmpq:
    return np.prod(np.array([upper - lower for lower, upper in box], dtype=object))


def decimal(x: float, places: int) -> str:
    return decimal_text(fmpq(round(float(x) * 10**places), 10**places))


def frame_json(frame: GuessedFrame) -> Json:
    if not np.isfinite([frame.basis, *frame.slopes]).all():
        raise FloatingPointError

    def matrix(rows: Any) -> list[list[str]]:
        return [[decimal(x, frame.places) for x in row] for row in rows]

    return {
        "basis": matrix(frame.basis),
        "slopes": [matrix(slope) for slope in frame.slopes],
        "expansion": decimal(frame.expansion, frame.places),
        "contraction": decimal(frame.contraction, frame.places),
    }
