"""Searches for a connection, shortest itinerary first, or proves that there is none so short."""

from __future__ import annotations

from flint import fmpq

from exactman import _limits as limits
from exactman._errors import InputError, Refuted, Undecided
from exactman._progress import progress
from exactman.claims.connection.intersections import Connection, along, intersection
from exactman.claims.connection.separation import Absence, Surroundings
from exactman.dynamics import words
from exactman.dynamics.growth import Front, Grower
from exactman.dynamics.seeds import Seed

_DEFAULT_BYTES = 16 << 20  # without a number of steps, stop once the pieces take this much
_FEW = 3
_ALTERNATIVES = 12  # itineraries of the same length that are tried for a transversal one


class NoConnection(Refuted):
    """There is no connection within the steps searched. `proof` can be written as a certificate."""

    restates_proof = True

    def __init__(self, proof: Absence) -> None:
        super().__init__(f"{proof._summary()}. {proof._advice()}")
        self.proof: Absence = proof


class _Search:
    def __init__(self, start: Seed, end: Seed, max_memory: int | str | None) -> None:
        self.start, self.end, self.around = start, end, Surroundings(end)
        self.grower = Grower(start.cycle.map, [start._cell], thin=True, max_memory=max_memory)
        self.distance: tuple[fmpq, fmpq] | None = None
        self.unseparated: int | None = None

    def _within(self, front: Front, distance: fmpq) -> Front:
        return self.around.near(self.grower, front, distance)

    def _nearest(self, front: Front) -> list[int]:
        """Guess which pieces are nearest, by shrinking the neighbourhood that they must meet."""
        radius = self.distance[0] if self.distance else None
        while len(front) > _FEW and radius and radius > fmpq(1, 10**9):
            radius /= 3
            closer = self._within(front, radius)
            if not len(closer):
                break
            front = closer
        return sorted(front.keys())

    def examine(self, front: Front) -> Connection | None:
        """Return a connection of this length, or else lower `distance` to cover the front."""
        step, source = front.step, self.start.cycle._steps
        own, done = words.repeated(source, step), set()
        if words.stays_on_cycle(source, own, self.end.cycle._steps):
            done.add(self.grower.key(own))
        while True:
            if self.distance:  # just short of it, as neighbours often share their nearest point
                front = self._within(front, self.distance[0] * fmpq(9995, 10000))
            front = front.without(done)
            if not len(front):
                return None
            keys = self._nearest(front)
            tried = (
                intersection(self.start, self.end, self.grower.itinerary(step, k)) for k in keys
            )
            done = set()
            for key, found in zip(keys[:_FEW], tried, strict=False):
                if found:
                    others = (c for _, c in zip(range(_ALTERNATIVES), tried, strict=False))
                    better = (c for c in others if c and c.transversal)
                    generic = self.start.dimension + self.end.dimension >= found.map.dimension
                    return next(better, found) if generic and not found.transversal else found
                done.add(key)
                bounds = self.around.measure(self.grower.cell(step, key))
                if bounds is None:
                    self.unseparated = self.unseparated or step
                else:
                    old = self.distance or bounds
                    self.distance = min(old[0], bounds[0]), min(old[1], bounds[1])


def search(
    start: Seed,
    end: Seed,
    max_steps: int | None = None,
    itinerary: str | None = None,
    max_memory: int | str | None = None,
) -> Connection:
    """Return a shortest connection from one seed to the other, or raise `NoConnection`."""
    f = start.cycle.map
    if not f._same(end.cycle.map):
        raise InputError("the two cycles belong to different maps")
    if itinerary is not None:
        found = along(start, end, words.parse(itinerary, f.switches, "itinerary"))
        if found is None:
            raise Undecided("found no connection with that itinerary; omit --itinerary to search")
        return found
    last = limits.ITINERARY(max_steps)
    state = _Search(start, end, max_memory)
    front = state.grower.start()
    with progress("connect", last, " steps") as advance:
        while not (found := state.examine(front)):
            if front.step == last or (max_steps is None and front.nbytes > _DEFAULT_BYTES):
                if state.unseparated is not None:
                    raise Undecided(
                        f"after {state.unseparated} steps an edge that the map's jump leaves open "
                        "touches the stable seed; raise --max-steps, or give other seeds"
                    )
                raise NoConnection(Absence(start, state.around, front.step, state.distance))
            front = state.grower.advance(front)
            advance(1, f"{len(front)} pieces")
    return found
