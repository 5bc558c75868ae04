"""The claim `entropy`: bounds on the topological entropy of the orbits that stay in a region."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ..core.cells import box_rows
from ..core.logarithms import log_bounds
from ..core.parsing import (
    declare_limit,
    limit,
    read_box,
    read_int,
    read_list,
    read_rational,
    require,
)
from ..dynamics.blocks import Blocks
from ..dynamics.context import Context
from ..dynamics.inequalities import require_not_negative
from ..dynamics.maps import Word
from ..dynamics.region_hashes import fixed_region
from ..dynamics.word_graph import Arrow, read_states, word_graph
from ..kinds import rule
from .traps import verified_trap

LIMIT_ENTROPY_DIMENSIONS = declare_limit(12, "dimensions for entropy")


@dataclass(frozen=True)
class EntropyFacts:
    lower: Fraction
    upper: Fraction
    region: str  # The hash of the trap, or empty if the region is a box or the domain.
    word: Word  # Of the trap's cycle, or empty.


def _greatest_growth(witness: dict[str, Any], count: int, edges: list[Arrow]) -> Fraction:
    """A factor of at least 1 by which, up to a polynomial, the paths grow at most."""
    ranks = [read_int(x, "a rank") for x in read_list(witness["ranks"], "ranks", count)]
    weights = [read_int(x, "a weight", 1) for x in read_list(witness["weights"], "weights", count)]
    sums = [0] * count
    for source, _, target in edges:
        require(ranks[target] <= ranks[source], f"an edge from state {source} raises the rank")
        if ranks[target] == ranks[source]:
            sums[source] += weights[target]
    return max(Fraction(1), *map(Fraction, sums, weights))


@rule(
    "entropy",
    claim="lower upper within? word? bounds? region?",
    witness="states ranks weights blocks? cells? start?",
)
def check_entropy(context: Context) -> EntropyFacts:
    claim, witness, f = context.claim, context.witness, context.exact_map()
    limit(f.size, LIMIT_ENTROPY_DIMENSIONS)
    lower, upper = (read_rational(claim[key], key) for key in ("lower", "upper"))
    require(lower >= 0, "the lower bound must not be negative")
    trapped = ["word" in claim, "bounds" in claim, "cells" in witness, "start" in witness]
    require(
        not any(trapped) or (all(trapped) and "within" not in claim),
        "the region is a trap (word, bounds, cells, start), a box (within), or the domain",
    )
    require("cells" in witness or "region" not in claim, "region is only for a trap")
    cells, walls, trap, region = [f.space()], [], None, ""
    word: Word = ()
    if "cells" in witness:
        trap, cycle = verified_trap(context, f)
        cells, word, region = trap.cells, cycle.word, fixed_region(context)
    elif "within" in claim:
        box = read_box(claim["within"], "within", f.size)
        walls = box_rows(box, f.bits)
    else:
        domain = f.inside(f.space())
        require(domain and domain.bounded(), "the map has no bounded domain")

    index = read_states(f, witness["states"])
    growth = _greatest_growth(witness, len(index), word_graph(f, cells, index, walls))
    least, most = log_bounds(growth)
    message = "the weights of the states do not give the upper bound"
    require_not_negative(upper - most, upper - least, message)

    require(("blocks" in witness) == (lower > 0), "blocks go with a positive lower bound")
    if lower > 0:
        blocks = Blocks(f, witness["blocks"], [row.mid for row in walls])
        message = "the weights of the blocks do not give the lower bound"
        least, most = log_bounds(max(blocks.growth(), Fraction(1)))
        require_not_negative(least - lower, most - lower, message)
        require(
            trap is None or any(blocks.starts_in([x.mid for x in rows]) for rows in trap.facets),
            "no edge of the first block lies in a cell of the trap",
        )
    return EntropyFacts(lower, upper, region, word)
