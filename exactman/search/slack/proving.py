"""What the claims with slack share: from a witness to a result, at single values or a range."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np
from flint import fmpq

from exactman import checker
from exactman._budget import scaled
from exactman._errors import ExactmanError, InputError, OutOfMemory, Undecided
from exactman._progress import waiting
from exactman.arithmetic import linear
from exactman.arithmetic.balls import decimal_text, from_double
from exactman.arithmetic.symbolic import Box
from exactman.certify.checked import Checked
from exactman.certify.decoding import read_rational
from exactman.certify.encoding import Json, certificate, decimals
from exactman.certify.range_proof import RangeProof
from exactman.checker.dynamics.region_hashes import region_hash
from exactman.checker.rules.slack import cells_and_frame
from exactman.dynamics.maps import Map
from exactman.dynamics.ranges import MapInRange
from exactman.search.regions.periodic import TrappedOrbit
from exactman.search.regions.region import Region, RegionCell, bounding_box
from exactman.search.slack.frames import outward_matrix
from exactman.search.slack.regions import SlackSearch, precision_for
from exactman.search.subdivision.enclosed_map import EnclosedMap
from exactman.search.subdivision.halving import FailsThroughout, Subdivision
from exactman.search.subdivision.leaf import Leaf
from exactman.search.survey import Survey

_SPARE_BOUNDS = 1 + 1e-6  # of the ball's reach, which doubles have rounded
_FALLBACK_FROM = 5  # dimensions: with fewer, a failure is seldom for want of a frame
_PROBES_AFTER_FAILURE = 8  # single values that are still searched, to describe what is left

Values: TypeAlias = tuple[fmpq, ...]  # of the parameters that have ranges
_Proof = TypeVar("_Proof", bound=Checked)


class Place(NamedTuple):
    """Where a region is sought: about float orbits, which may come from a periodic one."""

    seen: Survey
    orbit: TrappedOrbit | None


def _extent(leaf: Json) -> list[RegionCell]:
    """Return cells with the same bounding box as a leaf's region, in the map's coordinates."""
    cells = Region.read(leaf["cells"]).cells
    if "frame" not in leaf:
        return cells
    outward, active = outward_matrix(leaf["frame"]), leaf["frame"]["active"]
    points = linear.array([[fmpq(x, p[-1]) for x in p] for cell in cells for p in cell.points])
    centres = linear.product(points, outward[:-1, [*range(active), -1]].T)
    lengths = np.linalg.norm(linear.floats(outward[:-1, active:-1]), axis=1) * _SPARE_BOUNDS
    reach = linear.array(map(from_double, lengths)) * read_rational(leaf["frame"]["radius"])
    ends = centres.min(axis=0) - reach, centres.max(axis=0) + reach
    whole = [linear.without_denominators(end) for end in ends]
    return [RegionCell([[*map(int, x), int(w)] for x, w in whole], {})]


def or_in_a_frame(f: Map, plain: Callable[[], _Proof], framed: Callable[[], _Proof]) -> _Proof:
    """Return the plain proof. If that is undecided where a frame may help, try one."""
    try:
        return plain()
    except Undecided as error:
        if f.dimension < _FALLBACK_FROM or isinstance(error, OutOfMemory):
            raise
        with suppress(ExactmanError):
            return framed()
        raise


class SlackProver(ABC, Generic[_Proof]):
    """A claim about a map, or about its `family` over a range. Noise 0 is no perturbation."""

    kind: str
    result_in_range: type[Any]
    has_optional_part = False  # whether a witness is still of use if it is not complete

    def __init__(self, f: Map, family: MapInRange | None, most: int, boxes: int) -> None:
        self.map, self.family, self.most, self.boxes = f, family, most, boxes
        self._places: dict[Values, list[Place]] = {}
        self._guesses: dict[tuple[Values, fmpq, bool], Json | str] = {}

    @abstractmethod
    def find_places(self, g: Map) -> list[Place]:
        """Return at least one place for the map at one value, or raise an `ExactmanError`."""

    @abstractmethod
    def witness(self, search: SlackSearch, complete: bool) -> Json | str:
        """Return the keys of a leaf, with the optional ones if `complete`, or say why not."""

    @abstractmethod
    def own_claim(self, leaves: list[Json]) -> Json:
        """Return the keys of the claim that only this kind has."""

    @abstractmethod
    def result(self, written: Json) -> _Proof:
        """Return the result at single values, or raise the checker's `Rejected`."""

    def map_at(self, values: Values) -> Map:
        return self.family.at(list(values)) if self.family else self.map

    def places(self, values: Values) -> list[Place]:
        if values not in self._places:
            self._places[values] = self.find_places(self.map_at(values))
        return self._places[values]

    def precision(self, values: Values) -> int:
        return max(precision_for(place.seen) for place in self.places(values))

    def guess(self, full: EnclosedMap, values: Values, noise: fmpq, complete: bool) -> Json | str:
        """Search an enclosed map whose centre is at these values, or say why the first fails."""
        obstacles = []
        for seen, orbit in self.places(values):
            found = self.witness(SlackSearch(full, seen, orbit, noise, self.most), complete)
            if not isinstance(found, str):
                return found
            obstacles.append(found)
        return obstacles[0]

    def guess_at(self, values: Values, noise: fmpq, complete: bool = False) -> Json | str:
        """Search the map at one value. With no family, there are no values."""
        known = self._guesses.get((values, noise, True))
        if isinstance(known, dict):
            return known
        key = values, noise, complete and self.has_optional_part
        if key not in self._guesses:
            witness = {"precision": self.precision(values)}
            full = EnclosedMap(certificate(self.kind, self.map_at(values), {}, witness))
            self._guesses[key] = self.guess(full, *key)
        return self._guesses[key]

    def claim(self, leaves: list[Json], noise: fmpq) -> Json:
        bounds = bounding_box(cell for leaf in leaves for cell in _extent(leaf))
        size = {"perturbation": decimal_text(noise)} if noise else {}
        return self.own_claim(leaves) | {"bounds": decimals(bounds)} | size

    def samples(self) -> list[Values]:
        """Return the values that say whether a size is worth a try: the centre and two corners."""
        if self.family is None:
            return [()]
        return [tuple(a + (b - a) * fmpq(k, 2) for a, b in self.family.box) for k in (1, 0, 2)]

    def prove(self, noise: fmpq) -> _Proof:
        """Return the theorem, or raise `Undecided`, which over a range may hold that of a part."""
        if self.family:
            return _SlackInRange(self, self.family, noise).prove(self.boxes)
        found = self.guess_at((), noise)
        if isinstance(found, str):
            raise Undecided(found)
        claim, witness = self.claim([found], noise), {"precision": self.precision(()), **found}
        claim["region"] = region_hash(claim, witness, cells_and_frame)
        try:
            with waiting("checking the region"):
                return self.result(certificate(self.kind, self.map, claim, witness))
        except checker.Rejected as error:
            raise Undecided(f"what doubles suggest does not pass the checker ({error})") from None
        except checker.Unreadable as error:
            raise InputError(f"the claim is past a limit: {error}") from None


class _SlackInRange(Subdivision[Any]):
    """A box is searched only if its centre can be proved as a single value."""

    def __init__(self, prover: SlackProver[Any], family: MapInRange, noise: fmpq) -> None:
        self.kind, self.result = prover.kind, prover.result_in_range
        super().__init__(family)
        self._prover, self._noise = prover, noise
        self._probes_left, self._probed = scaled(_PROBES_AFTER_FAILURE), set[Values]()
        self._left_untried = False
        self._complete = prover.has_optional_part
        self._precision = prover.precision(tuple(family.centre))

    def certificate(self, box: Box, tree: list[Any], precision: int = 0) -> Json:
        return super().certificate(box, tree, self._precision)

    def claim_of(self, leaves: list[Json]) -> Json:
        return self._prover.claim(leaves, self._noise)

    def pinned(self, written: Json) -> Json:
        return {"region": region_hash(written["claim"], written["witness"], cells_and_frame)}

    def _is_provable(self, values: list[fmpq]) -> bool:
        """False also for a new value, once too many have been searched since the first failure."""
        if self.obstacle and tuple(values) not in self._probed:
            if not self._probes_left:
                self._left_untried = True
                return False
            self._probes_left -= 1
        self._probed.add(tuple(values))
        try:
            found = self._prover.guess_at(tuple(values), self._noise, self._complete)
            if self._complete and isinstance(found, str):
                found = self._prover.guess_at(tuple(values), self._noise)
                # Halving cannot find the part that a single value lacks.
                self._complete = isinstance(found, str)
        except OutOfMemory:
            raise
        except ExactmanError as error:
            found = str(error)
        return not (isinstance(found, str) and self.obstructed(values, found))

    def failure(
        self, unproved: list[Box], stuck: bool, proof: RangeProof | None = None
    ) -> ExactmanError:
        error = super().failure(unproved, stuck, proof)
        if self._left_untried:
            untried = "after that, some of the range went untried, and --effort may prove more"
            error.args = (f"{error}; {untried}",)
        return error

    def witnesses(self, box: Box, leaf: Leaf) -> Iterator[Json]:
        centre, *ends = self.samples(box)
        try:
            full = EnclosedMap(self.certificate(box, []))
            found = self._prover.guess(full, tuple(centre), self._noise, self._complete)
        except OutOfMemory:
            raise
        except (ExactmanError, checker.Rejected) as error:
            found = str(error)
        if not isinstance(found, str):
            self.patterns |= Region.read(found["cells"]).steps
            yield found
        if self._is_provable(centre):
            self.patterns |= set(self._prover.places(tuple(centre))[0].seen.past)
        elif not any(map(self._is_provable, ends)):
            raise FailsThroughout
