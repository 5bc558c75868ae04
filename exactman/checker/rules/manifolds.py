"""The claim `manifold`: every piece of the images or preimages of a seed."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from ..core.cells import Cell, box_rows, cut
from ..core.forms import require_positive
from ..core.linear import kernel
from ..core.parsing import (
    Rejected,
    limit,
    quoted,
    read_box,
    read_flag,
    read_int,
    read_list,
    read_object,
    read_rational,
    require,
)
from ..core.volumes import enclosed_volume
from ..dynamics.context import Context
from ..dynamics.growth import Images, Preimages
from ..dynamics.maps import ExactMap
from ..dynamics.polygons import PolygonWalk
from ..dynamics.seeds import Seed, SeedPlane
from ..kinds import rule


@dataclass(frozen=True)
class ManifoldFacts:
    seed: SeedPlane
    continuous: bool  # If not, only the pieces' relative interiors are sure to be on the manifold.
    complete: bool  # If not, the pieces may miss a set of a lower dimension than the seed's.
    thick: bool  # Whether some piece has a higher dimension than the seed.
    flattened: bool  # Whether some piece is an image under a singular piece of the map.


class Checklist:
    """The claim's itineraries, each of which must be found exactly once."""

    def __init__(self, claim: dict[str, Any]) -> None:
        listed = read_list(claim["itineraries"], "itineraries")
        require(set(map(type, listed)) <= {str}, "an itinerary must be a string")
        require(
            all(x < y for x, y in pairwise(listed)), "itineraries must be sorted, with no repeats"
        )
        count = read_int(claim["pieces"], "pieces", 1)
        require(count == len(listed), "pieces must count the itineraries")
        self.listed, self.unseen = listed, set(listed)

    def require_lengths(self, f: ExactMap, first: int, last: int) -> None:
        """Refuse early what would be found wrong only after a long walk."""
        for name in {len(x): x for x in self.listed}.values():  # One of each length.
            steps = (name.count("L") + name.count("R")) // len(f.switches)
            require(first <= steps <= last, "an itinerary has the wrong number of steps")

    def tick(self, name: str) -> None:
        if name not in self.unseen:
            raise Rejected(f"the piece {quoted(name)} is missing from itineraries")
        self.unseen.remove(name)


def _steps_of_pieces(
    claim: dict[str, Any], f: ExactMap, seed: SeedPlane, pieces: Checklist
) -> tuple[int, int]:
    """The first and the last step that the claim is about, once it is seen to fit its seed."""
    d, first = seed.dimension, limit(read_int(claim["steps"], "steps"), "steps")
    require(read_int(claim["dimension"], "dimension") == d, f"dimension must be the seed's, {d}")
    last = first + len(seed.cycle.word) - 1
    pieces.require_lengths(f, first, last)
    return first, last


def _check_polygons(context: Context, f: ExactMap, pieces: Checklist) -> ManifoldFacts:
    claim, proof = context.claim, read_object(context.witness["seed"], "witness.seed", "frame")
    simple = claim["stable"] is False and not {"within", "parts", "volume"} & claim.keys()
    require(simple, "an outline is for the whole images of an unstable seed")
    require(not f.walls and not context.working, "an outline is for a map with no domain or field")
    seed = SeedPlane(f, claim["seed"], proof["frame"], False, "seed")
    require(seed.dimension in (1, 2), "an outline is for a segment or a polygon")
    walk = PolygonWalk(f, seed, context.witness["outline"])
    for letters in walk.itineraries(*_steps_of_pieces(claim, f, seed, pieces)):
        pieces.tick(f.comma.join(f.steps_of(letters)) if f.comma else letters)
    text = f.comma.join(claim["itineraries"])
    steps = set(text.split(",")) - {""} if f.comma else {x for x in "LR" if x in text}
    flattened = any(kernel(f.matrix(step)) for step in steps)
    return ManifoldFacts(seed, f.continuous, complete=True, thick=False, flattened=flattened)


def _starting_cells(claim: dict[str, Any], seed: Seed) -> dict[str, Cell]:
    """The seed or its parts, by what comes before their itineraries."""
    starts = {"": seed.cell}
    if "parts" in claim:
        require(seed.dimension, "a seed that is a point has no parts")
        starts = {}
        for j, part in enumerate(read_list(claim["parts"], "parts", least=1)):
            shape, _ = seed.polytope(seed.read_vertices(part, f"part {j}"), f"part {j}")
            require(shape.inside(seed.facets), f"part {j} is not inside the seed")
            starts[f"{j}:"] = seed.place(shape)
    return starts


def _check_cells(context: Context, f: ExactMap, pieces: Checklist) -> ManifoldFacts:
    claim, stable = context.claim, read_flag(context.claim["stable"], "stable")
    seed = Seed(context, f, claim["seed"], context.witness["seed"], stable, "seed")
    d, (first, last) = seed.dimension, _steps_of_pieces(claim, f, seed, pieces)
    walls = []
    if "within" in claim:
        box = read_box(claim["within"], "within", f.size)
        require(all(lower < upper for lower, upper in box), "within must have lower < upper")
        walls = box_rows(box, f.bits)
    starts = _starting_cells(claim, seed)
    solid = stable and d == f.size and "parts" not in claim
    require(solid or "volume" not in claim, "volume is only for a basin that has no parts")

    placed = bool(walls or f.walls)
    growth = Preimages(f, d, walls, claim["pieces"]) if stable else Images(f, d, placed)
    volume, thick = seed.space.form(0), False
    for label, start in starts.items():
        for itinerary, cell in growth.cells(start, first, last):
            piece = cut(cell if stable else f.inside(cell), walls) if placed else cell
            if piece is None or piece.dimension < d:
                growth.discarded |= piece is not None
                continue
            pieces.tick(label + itinerary)
            if stable and not piece.bounded():
                raise Rejected(f"the piece {quoted(label + itinerary)} is unbounded")
            thick |= piece.dimension > d
            if "volume" in claim:
                volume += enclosed_volume(piece, seed.space)
    if "volume" in claim:
        stated = read_rational(claim["volume"], "volume")
        require_positive(volume - stated, "the pieces do not have that volume")
    # The closures of a continuous map's solid images cover the thin cells between them.
    complete = not growth.discarded or (f.continuous and not stable and not walls)
    steps = growth.steps_taken if isinstance(growth, Images) else set()
    flattened = any(kernel(f.matrix(step)) for step in steps)
    return ManifoldFacts(seed, f.continuous, complete, thick, flattened)


@rule(
    "manifold",
    claim="seed stable dimension steps pieces itineraries within? parts? volume?",
    witness="seed outline?",
)
def check_manifold(context: Context) -> ManifoldFacts:
    f, pieces = context.exact_map(), Checklist(context.claim)
    if "outline" in context.witness:
        facts = _check_polygons(context, f, pieces)
    else:
        facts = _check_cells(context, f, pieces)
    if pieces.unseen:
        raise Rejected(f"the itinerary {quoted(min(pieces.unseen))} has no piece")
    return facts
