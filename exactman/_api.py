"""The public functions that put the layers together: a seed from a file, then the proof."""

from typing import Any

from exactman._errors import InputError
from exactman.arithmetic.inputs import Number
from exactman.claims.connection.intersections import Connection
from exactman.claims.connection.search import saddles_only, search
from exactman.claims.manifold.manifold import Manifold, parse_box
from exactman.dynamics.cycle import Cycle
from exactman.formats.seed_files import make_seed
from exactman.formats.tables.table_options import TableOptions


def grow(
    cycle: Cycle,
    steps: int | None = None,
    *,
    stable: bool = False,
    seed: Any = None,
    distance: Number | None = None,
    within: Any = None,
    max_memory: int | str | None = None,
    table: TableOptions | None = None,
) -> Manifold:
    """Grow a saddle's unstable or stable manifold for a number of steps, or to a distance.

    For period p the result holds steps `steps` to `steps` + p - 1 of the seed. `seed` is a file,
    rows of approximate vertices or a `Seed`; by default one is chosen. `within` is a box: a pair of
    bounds for all coordinates, or one for each. A seed that is not admissible raises `Refuted`.
    """
    if (steps is None) == (distance is None):
        raise InputError("give either --steps or --distance")
    start = make_seed(cycle, stable, seed, table)
    box = None if within is None else parse_box(within, cycle.map.dimension)
    if steps is not None:
        return Manifold(start, steps, within=box, max_memory=max_memory)
    from exactman.claims.manifold.balanced import balance

    found = balance(start, distance)
    manifold = Manifold(start, found.steps, within=box, parts=found.parts, max_memory=max_memory)
    manifold.reach = found.reach
    return manifold


def connect(
    source: Cycle,
    target: Cycle,
    *,
    max_steps: int | None = None,
    itinerary: str | None = None,
    source_seed: Any = None,
    target_seed: Any = None,
    max_memory: int | str | None = None,
) -> Connection:
    """Prove an orbit from one saddle cycle to another, or to itself, shortest itinerary first.

    If there is none within `max_steps` steps from seed to seed, raise `NoConnection`, which holds
    the proof of that. By default the search goes to 60 steps, or fewer if the pieces multiply.
    """
    with saddles_only():
        start, end = make_seed(source, False, source_seed), make_seed(target, True, target_seed)
    return search(start, end, max_steps, itinerary, max_memory)
