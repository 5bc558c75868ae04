"""Steps that hold only on a plane, as sign(x) = 0 does. No open set of orbits takes them."""

from itertools import combinations
from typing import Any

from ..core.linear import Row, dot
from ..core.parsing import Unsettled, quoted, read_int, read_list, require
from .cones import Cone, ConeField, SignOf, singular_steps
from .domain_ties import are_parallel
from .maps import Map
from .word_graph import Arrow


def thin_normal(f: Map, symbolic: Map, step: str, value: Any, sign_of: SignOf) -> Row:
    """The normal of the plane on which two opposite margins, at these positions, hold a step."""
    where = f"thin: {quoted(step)}"
    require(len(f.read_itinerary(step, where)) == 1, f"{where} must be one step")
    margins, exact = f.margins(step), symbolic.margins(step)
    i, j = (read_int(k, where, 0, len(margins) - 1) for k in read_list(value, where, 2))
    side = sign_of(dot(margins[i][:-1], margins[j][:-1]))
    message = f"{where}: the margins are not opposite"
    require(side in (-1, None) and are_parallel(exact[i], exact[j]), message)
    if side is None:
        raise Unsettled(f"{message}, as far as the enclosure can tell")
    return margins[i][:-1]


def _crosses_plane(cone: Cone, normal: Row, sign_of: SignOf) -> bool | None:
    """Whether one coordinate of the contraction by the normal keeps a sign all over the cone.

    None if the enclosures leave that open.
    """
    axes, is_open = range(len(normal)), False
    for rest in combinations(axes, cone.order - 1):
        row = [
            sum((-1) ** k * normal[j] for k, j in enumerate(own) if own[:k] + own[k + 1 :] == rest)
            for own in combinations(axes, cone.order)
        ]
        signs = {sign_of(dot(row, corner[:-1])) for corner in cone.corners}
        if signs in ({1}, {-1}):
            return True
        is_open |= signs - {None} in ({1}, {-1}, set())
    return None if is_open else False


def without_thin_steps(
    cones: ConeField, symbolic: Map, edges: list[Arrow], value: Any
) -> list[Arrow]:
    """The edges whose steps are not in `thin`, once no open set is seen to take the others."""
    f, sign_of = cones.f, cones.sign_of
    require(type(value) is dict, "thin must be an object")
    normals = {step: thin_normal(f, symbolic, step, x, sign_of) for step, x in value.items()}
    kept = [(i, step, j) for i, step, j in edges if step not in normals]
    singular = singular_steps(f, kept, sign_of)
    for i, step, _ in edges:
        if singular and step in normals and cones.ranks[i] == 0:
            message = f"the cone of state {i} is not shown to cross the plane of {quoted(step)}"
            cone = cones.cones[i]
            crosses = _crosses_plane(cone, normals[step], sign_of) if cone else False
            if crosses is None:
                raise Unsettled(message)
            with cones.needed_if_singular(singular):
                require(crosses, message)
    return kept
