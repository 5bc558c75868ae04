"""The theorem of `connections`."""

from fractions import Fraction

from ..dynamics.maps import first_rotation
from ..rules.connections import ConnectionFacts, End
from .statements import Statement, wording
from .writer import (
    LONGEST,
    Writer,
    shape_name,
    show_near,
    show_tuple,
)

STATEMENT_WORDS = 70  # Later sentences become remarks. The range or value of a parameter adds more.
CORNER = "That is a corner, unless $f$ is affine about the point."
ZERO_BITS = 64  # An enclosure of 0 is printed as 0 if it is narrower than 2**-64.


def _state_loop(writer: Writer, end: End, transversal: bool, on_switch: bool) -> str:
    """A transversal orbit keeps off the switches, which is all that its consequences need."""
    cycle, index = writer.Named(end[0]), end[1]
    if on_switch:
        return f"{cycle} has a homoclinic orbit with a point on {writer.border}. {CORNER}"
    if not transversal:
        return f"{cycle} has a homoclinic orbit."
    repeller = ", so it is a snap-back repeller" if index == writer.map.size else ""
    return (
        f"{cycle} has a transversal homoclinic orbit{repeller}. Hence $f$ has infinitely many "
        "cycles, and a compact invariant set on which it is continuous and has positive "
        "topological entropy."
    )


def state_orbits(
    writer: Writer, orbits: list[tuple[End, End, bool, bool]], definitions: list[str]
) -> Statement:
    """From each orbit's ends, whether it is transversal, and whether it meets a switch."""
    sentences, loops, closures, seen = [], [], {}, set()
    for (x, index), (y, other), transversal, on_switch in orbits:
        pair = first_rotation(x), first_rotation(y)
        if pair[0] == pair[1]:
            sentences.append(_state_loop(writer, (x, index), transversal, on_switch))
            continue
        kind = "transversal heteroclinic" if transversal else "heteroclinic"
        corner = f", with a point on {writer.border}. {CORNER}" if on_switch else "."
        sentences.append(
            f"There is a {kind} orbit from {writer.named(x)}, of unstable index {index}, to "
            f"{writer.named(y)}, of unstable index {other}{corner}"
        )
        closures[pair] = (
            f"{writer.word(y)} lies in the closure of the unstable manifold of {writer.word(x)}"
        )
        if pair[::-1] in seen and pair not in seen:
            loop = "heteroclinic cycle" if index == other else "heterodimensional cycle"
            loops.append(f"{writer.Named(y)} and {writer.named(x)} form a {loop}.")
        seen.add(pair)
    text, *rest = dict.fromkeys(loops + sentences)
    while rest and len(f"{text} {rest[0]}".split()) <= STATEMENT_WORDS:
        text += f" {rest.pop(0)}"
    if closures:
        rest.append(f"So {', and '.join(closures.values())}.")
    return Statement(text, definitions, [" ".join(rest)] if rest else [])


def _coordinate(x: int, w: int, radius: int) -> str:
    if abs(x) <= radius and radius << ZERO_BITS < w:
        return "0"
    ends = [Fraction(x + a, max(1, w + b)) for a in (-radius, radius) for b in (-radius, radius)]
    return show_near((min(ends), max(ends)))


def _state_meeting(writer: Writer, facts: ConnectionFacts, tag: str) -> str:
    points = [[_coordinate(x, mid[-1], radius) for x in mid[:-1]] for mid, radius in facts.vertices]
    places, dimension = " and ".join(f"${show_tuple(x)}$" for x in points), facts.dimension
    path = f"follow the itinerary {writer.word(facts.itinerary)} and then "
    text = f"The points of $U{tag}$ that {path if facts.itinerary else ''}lie in $V{tag}$ form "
    if not dimension:
        place = rf"$q{tag} \approx {places[1:]}" if len(places) <= LONGEST else f"$q{tag}$"
        return f"{text}a single point {place}, which lies on such an orbit."
    shape = f"{shape_name(dimension)} with {len(points)} vertices"
    if dimension == 1:
        shape = f"segment with ends near {places}" if len(places) <= LONGEST else "segment"
    return (
        f"{text}a convex set whose relative interior lies on such orbits. It has dimension "
        f"{dimension}, and its closure is a {shape}."
    )


def _define_connection(writer: Writer, facts: ConnectionFacts, tag: str) -> str:
    what = "its vertices" if facts.dimension else f"$q{tag}$"
    text = f"{_state_meeting(writer, facts, tag)} The certificate "
    text += f"gives {what} exactly." if facts.exact else f"encloses {what}."
    if facts.on_switch:
        text += f" The orbit meets {writer.border}."
    elif not facts.transversal:
        text += (
            f" The eigenspace of $U{tag}$, carried along the orbit, and that of $V{tag}$ do not "
            "span the space."
        )
    return f"{writer.seeds(facts.source, facts.target, tag)}\n\n{text}"


@wording("connections")
def state_connections(writer: Writer, connections: list[ConnectionFacts]) -> Statement:
    orbits, definitions = [], []
    for k, facts in enumerate(connections, 1):
        source, target = ((seed.cycle.word, seed.index) for seed in (facts.source, facts.target))
        orbits.append((source, target, facts.transversal, facts.on_switch))
        heading, tag = (f"Connection {k}. ", f"_{{{k}}}") if len(connections) > 1 else ("", "")
        definitions.append(heading + _define_connection(writer, facts, tag))
    return state_orbits(writer, orbits, definitions)
