"""The theorem of `attractor`, which other proofs of the same conclusion share."""

from ..rules.attractor import AttractorFacts
from .statements import Statement, wording
from .writer import Writer, define_region, region_label, show_box, show_outer_box

_DEVANEY_TERMS = (
    "An attractor is the attracting set of a trapping region: a non-empty compact set $T$ that $f$ "
    "maps into its interior, whose attracting set is the intersection of the sets $f^{i}(T)$. The "
    "unstable manifold of a cycle holds the points that have a backward orbit which converges to "
    "it. The map is transitive on a set if some image of each relatively open part meets each "
    "other one, and mixing if all late images do. It is chaotic in the sense of Devaney if it is "
    "transitive, periodic points are dense, and orbits depend sensitively on where they start."
)


def _mixing_or_transitive(facts: list[AttractorFacts]) -> str:
    return "mixing" if all(len(x.claimed.word) == 1 for x in facts) else "transitive"


def _closure_letter(writer: Writer) -> str:
    return writer.unused("A", "C", "S")


def _state_one_attractor(writer: Writer, facts: AttractorFacts) -> str:
    claimed, name = facts.claimed, f"${_closure_letter(writer)}$"
    closure = f"the closure {name} of the unstable manifold of {writer.named(claimed.word)}"
    chaos = f"{_mixing_or_transitive([facts])} and sensitive, with dense periodic points"
    trap = f"a trapping region $K$ within {show_outer_box(claimed.bounds)}"
    trap += f" {region_label(facts.region)}"
    if facts.whole:
        text = (
            f"The map $f$ has a chaotic attractor: {closure}. On {name} it is {chaos}, and {name} "
            f"is the whole attracting set of {trap}."
        )
    else:
        text = f"The map $f$ is {chaos}, on {closure}. In {trap}, every attractor contains {name}."
    if claimed.bands:
        text += f" {name} is the union of {len(claimed.bands)} disjoint compact sets that $f$ "
        text += "permutes."
    return text


def _state_several_attractors(facts: list[AttractorFacts]) -> str:
    count, chaos = len(facts), f"{_mixing_or_transitive(facts)} and sensitive"
    if all(x.whole for x in facts):
        return (
            f"The map $f$ has at least {count} chaotic attractors, in disjoint trapping regions. "
            "Each is the whole attracting set of its region, and the closure of the unstable "
            f"manifold of a cycle. On each, $f$ is {chaos}, with dense periodic points."
        )
    return (
        f"The map $f$ has at least {count} attracting sets, in disjoint trapping regions. Each "
        f"region holds a cycle, on the closure of whose unstable manifold $f$ is {chaos}, with "
        "dense periodic points. Every attractor in that region contains that closure."
    )


def _define_attractor(writer: Writer, facts: AttractorFacts, tag: str) -> str:
    claimed, closure, trap = facts.claimed, f"${_closure_letter(writer)}{tag}$", f"$K{tag}$"
    varying = " that may depend on the parameters" if writer.context.parameters else ""
    text = (
        f"{writer.Named(claimed.word)} is hyperbolic with unstable index {claimed.index}, has no "
        f"point on {writer.border}, and lies in the interior of the trapping region {trap}, a "
        f"finite union of polytopes{varying} within {show_box(claimed.bounds)}. Its stable "
        f"manifold is dense in {trap}. Every trapping region that meets {trap} contains the "
        f"closure {closure} of its unstable manifold, on which $f$ is "
        f"{_mixing_or_transitive([facts])}, and chaotic in the sense of Devaney. "
    )
    if claimed.bands:
        text += (
            f"The region is the union of {len(claimed.bands)} disjoint compact sets, which $f$ "
            f"sends each into the next. Each holds a part of {closure}, which may split further. "
        )
    if facts.whole:
        text += f"The attracting set of {trap} is {closure}. "
    else:
        text += f"It is not claimed that {closure} attracts a neighbourhood of itself. "
    return text + define_region(facts.region, f"K{tag}")


@wording("attractor")
def state_attractor(writer: Writer, facts: list[AttractorFacts]) -> Statement:
    if len(facts) == 1:
        text, tags, regions = _state_one_attractor(writer, facts[0]), [""], "$K$"
    else:
        text, regions = _state_several_attractors(facts), "these regions"
        tags = [f"_{{{i}}}" for i in range(1, len(facts) + 1)]
    definitions = [_define_attractor(writer, x, tag) for x, tag in zip(facts, tags, strict=True)]
    scope = f"Nothing is claimed outside {regions}: the map may have other attractors."
    return Statement(text, [*definitions, _DEVANEY_TERMS], [scope])
