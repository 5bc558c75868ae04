"""The theorems of `trap` and `trap-in-range`."""

from ..core.parsing import Bounds
from ..dynamics.maps import Word
from ..rules.traps import TrapFacts, read_trap_bounds
from .lists import show_list
from .statements import Statement, wording
from .writer import (
    LONGEST,
    Writer,
    define_region,
    region_label,
    show_box,
    show_outer_box,
)


def state_visits(components: list[list[Bounds]]) -> str:
    """A sentence to append, if there are components."""
    if not components:
        return ""
    return f" The region has {len(components)} disjoint parts, which each orbit visits in turn."


def state_components(boxes: list[list[Bounds]]) -> str:
    places = show_list(list(map(show_box, boxes)))
    if len(places) > LONGEST // 2:
        places = "boxes that the certificate gives"
    return (
        "These parts, its components, are compact but not always connected. The map sends "
        f"each into the next, and the last into the first. They lie within {places}."
    )


def state_leaky_trap(writer: Writer, word: Word, region: str) -> str:
    """For a region from which orbits may leave the domain, so that it need not be invariant."""
    return (
        f"The whole unstable manifold of {writer.named(word)} lies in a region {region}, in which "
        "an orbit stays for as long as it stays in the domain."
    )


def _define_trap(writer: Writer, facts: TrapFacts) -> str:
    text = "The set $K$ is a finite union of polytopes"
    if writer.parameters:
        text += " that may depend on the parameters"
    point = "the first point of " if len(facts.word) > 1 else ""
    text += f", with {point}{writer.named(facts.word)} in its interior. "
    text += "It is compact, and $f$ maps it into itself"
    if writer.map.walls and facts.in_domain:
        text += ", as far as it lies in the domain. No orbit leaves the domain from $K$"
    elif writer.map.walls:
        text += ", as far as it lies in the domain. Some orbits may leave the domain"
    return f"{text}. {define_region(facts.region)}"


def _state_invariant_trap(writer: Writer, facts: TrapFacts, region: str, parts: int) -> str:
    kind = "trapping" if facts.attracting else "forward-invariant"
    text = f"The whole unstable manifold of {writer.named(facts.word)} lies in a {kind} region"
    clauses = []
    if facts.attracting and writer.has_attracting_sets:
        clauses.append("contains an attracting set")
    if parts:
        clauses.append(f"has {parts} disjoint parts that $f$ permutes")
    return f"{text} {region}, which {' and '.join(clauses)}." if clauses else f"{text} {region}."


@wording("trap", "trap-in-range")
def state_trap(writer: Writer, facts: TrapFacts) -> Statement:
    box, parts = read_trap_bounds(writer.context.claim, writer.map.size)
    region = f"$K$ within {show_outer_box(box)} {region_label(facts.region)}"
    if facts.in_domain:
        text = _state_invariant_trap(writer, facts, region, len(parts))
    else:
        text = state_leaky_trap(writer, facts.word, region) + state_visits(parts)
    definitions, remarks = [_define_trap(writer, facts)], []
    if parts:
        definitions.append(state_components(parts))
    if facts.cycle:
        definitions.append(writer.placed("P", facts.cycle))
    if facts.interior:
        staying = "" if facts.in_domain else " that stay in the domain"
        caveat = " If $f$ has jumps, it need not map that set into itself."
        if writer.context.continuous:
            caveat = " It may hold points outside the domain." if writer.has_open_side else ""
        remarks.append(
            f"The closure of $f(K)$ lies in the interior of $K$. So all orbits in $K${staying} "
            "converge, uniformly, to a compact set that contains the cycle: the intersection of "
            "the closures of the sets $f^{i}(K)$. It need not have a dense orbit." + caveat
        )
    return Statement(text, definitions, remarks)
