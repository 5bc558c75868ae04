"""Devaney chaos on a box of parameters: a trap and a graph of weights for each leaf."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import islice

from flint import fmpq

from exactman import checker
from exactman._budget import scaled
from exactman._errors import ExactmanError, InputError
from exactman.arithmetic.symbolic import Box
from exactman.certify.encoding import Json, certificate
from exactman.checker.dynamics.attractor_setting import HyperbolicCycle, require_continuous
from exactman.checker.dynamics.context import Context
from exactman.claims.attractor.cell_cones import cell_cones
from exactman.claims.attractor.graph_search import GraphSearch
from exactman.claims.attractor.plate_map import PRECISION, PlateMap
from exactman.claims.attractor.results import AttractorsInRange, claim_entry, with_regions
from exactman.claims.attractor.search import Found, SearchLimits, about_named, trap_witness
from exactman.dynamics.ranges import MapInRange
from exactman.dynamics.words import Steps
from exactman.search.regions.on_box import regions_on_box
from exactman.search.regions.region import Region
from exactman.search.subdivision.boxes import volume
from exactman.search.subdivision.enclosed_map import EnclosedMap
from exactman.search.subdivision.halving import FailsThroughout, frame_json
from exactman.search.subdivision.leaf import Leaf
from exactman.search.subdivision.named_cycles import WithCycles
from exactman.search.survey import Survey, near_cycle

# A box gets a few times the nodes that a single value took: past that, it is cheaper to halve it.
_TIMES_THE_MODEL, _SPARE_NODES = 3, 100
_TRAPS_TRIED = 6  # for cones, on one box
_FEWEST_CELLS = 4  # with fewer, cones are so wide that most nodes go to narrowing them
_HALVINGS_TO_SMALL = 5  # then a box gets a single value of its own, and may merge its bands


def require_continuous_family(family: MapInRange) -> None:
    sides = [
        {"name": name, "lower": str(lower), "upper": str(upper)}
        for name, (lower, upper) in zip(family.names, family.box, strict=True)
    ]
    claim, witness = {"parameters": sides}, {"precision": PRECISION}
    draft = certificate("attractor", family.map, claim, witness, family.rules)
    try:
        require_continuous(Context(draft["claim"], draft["witness"]))
    except checker.Rejected:
        raise InputError(
            "attractor needs a map whose formulas make it continuous for every parameter; "
            "write it with abs, min, max or relu, or give single values"
        ) from None


class AttractorSubdivision(WithCycles[AttractorsInRange]):
    kind, result = "attractor", AttractorsInRange

    def __init__(self, family: MapInRange, words: Sequence[Steps], budget: SearchLimits) -> None:
        super().__init__(family)
        self._budget = budget
        self._single: dict[tuple[fmpq, ...], list[Found] | None] = {}
        self._bands: dict[str, int] = {}  # for each list of cells that was offered
        self.find(words)
        for cycle in self.cycles:
            if not cycle.unstable_index:
                raise InputError(f"{cycle.word} is stable at {self.place(self.reference)}")

    def claim_of(self, leaves: list[Json]) -> Json:
        entries = []
        for i, cycle in enumerate(self.cycles):
            regions = [Region.read(leaf["traps"][i]["cells"]) for leaf in leaves]
            bands = math.gcd(*(self._bands[str(region.cells)] for region in regions))
            entries.append(claim_entry(cycle, regions, bands))
        return {"attractors": entries}

    def pinned(self, written: Json) -> Json:
        return {"attractors": with_regions(written)}

    def _found_at(self, values: list[fmpq]) -> list[Found] | None:
        if (key := tuple(values)) not in self._single:
            try:
                cycles = [self.at(values).cycle(cycle.word) for cycle in self.cycles]
                self._single[key] = about_named(cycles, self._budget)
            except ExactmanError as error:
                self._single[key] = None
                self.obstructed(values, str(error))
        return self._single[key]

    def _graph(self, seen: Survey, plates: PlateMap, bands: int, least: int) -> GraphSearch | None:
        """Start on the first trap with cones and at least so many cells, or else a coarser one."""
        regions = regions_on_box(seen, plates.enclosed, self._budget.cells, seen.past, bands)
        chosen = None
        for region in islice(regions, scaled(_TRAPS_TRIED)):
            if cones := cell_cones(plates, region):
                chosen = region, cones
                if len(region) >= least:
                    break
        return GraphSearch(plates, *chosen) if chosen else None

    def _trap(self, box: Box, leaf: Leaf, enclosed: EnclosedMap, model: Found) -> Json | None:
        """Guess one trap of a box, given what was found at a value in it or near it."""
        cycle = self.at(self.samples(box)[0]).cycle(model.cycle.word)
        frame, seen = frame_json(leaf.frame(cycle._steps)), near_cycle(cycle)
        if seen.escapes:
            return None
        index = model.cycle.unstable_index
        checked = HyperbolicCycle(enclosed.space, enclosed.map, cycle._steps, index, frame)
        plates = PlateMap(seen.view, enclosed, checked)
        nodes = min(_TIMES_THE_MODEL * model.nodes + scaled(_SPARE_NODES), self._budget.nodes)
        least = max(len(model.region), _FEWEST_CELLS)
        for bands in dict.fromkeys([model.bands, 1] if self._is_small(box) else [model.bands]):
            if graph := self._graph(seen, plates, bands, least):
                self.patterns |= graph.region.steps
                self._bands[str(graph.region.cells)] = bands
                if graph.refine(len(graph.region) + nodes):
                    return trap_witness(graph, frame)
        return None

    def _is_small(self, box: Box) -> bool:
        return volume(box) * 2**_HALVINGS_TO_SMALL <= volume(self.box)

    def witnesses(self, box: Box, leaf: Leaf) -> Iterator[Json]:
        if not self.cycles_seem_to_persist(box, leaf):
            return
        centre, *ends = self.samples(box)
        # Single values cost as much as boxes, so one serves all until there is a sign of trouble.
        in_doubt = self._is_small(box) or None in self._single.values()
        models = self._found_at(centre if in_doubt else self.reference)
        if models is None:
            if all(self._found_at(values) is None for values in (centre, *ends)):
                raise FailsThroughout
            return
        if any(self._single.get(tuple(values), models) is None for values in ends):
            return
        enclosed, traps = EnclosedMap(self.certificate(box, [])), []
        for model in models:
            if (trap := self._trap(box, leaf, enclosed, model)) is None:
                return
            traps.append(trap)
        yield {"traps": traps}
