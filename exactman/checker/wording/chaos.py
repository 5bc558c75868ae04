"""The theorems of `chaos`, `chaos-in-range` and `stable-cycle`."""

from ..core.parsing import read_box, read_rational
from ..dynamics.context import Context
from ..dynamics.maps import Word
from ..rules.chaos import ChaosFacts, StableCycleFacts
from .statements import Statement, wording
from .writer import (
    Writer,
    define_region,
    region_label,
    show_outer_box,
    show_rational,
)


def _state_region(context: Context, digest: str) -> tuple[str, str]:
    """A name for K, and the sentences that say what it is."""
    box = show_outer_box(read_box(context.claim["bounds"], "bounds", context.stated.size))
    union = "a finite union of polytopes"
    if context.parameters:
        union += " that may depend on the parameters"
    definition = f"The set $K$ is {union}, and the closure of $f(K)$ lies in the interior of $K$."
    if context.stated.walls:
        definition = (
            f"The set $K$ is the part of the domain that lies in {union}. The map sends $K$ into "
            "the domain, and the closure of $f(K)$ lies in the interior of that union."
        )
    name = f"a trapping region $K$ within {box} {region_label(digest)}"
    return name, f"{definition} {define_region(digest)}"


def state_growth(writer: Writer) -> str:
    exponent = show_rational(read_rational(writer.context.claim["exponent"], "exponent"))
    text = f"every orbit in $K$ has a largest Lyapunov exponent of at least ${exponent}$"
    if writer.context.continuous:  # Then the usual one-sided derivatives exist.
        return text
    return f"{text} (on a switch, by the derivatives beside it)"


def _define_exponent(writer: Writer) -> str:
    return (
        r"The largest Lyapunov exponent of the orbit of $x$ is the limit inferior of $(1/i) \log "
        r"\|D f^{i}(x)\|$, with no step left out. If the orbit meets "
        f"{writer.border}, $D f^{{i}}(x)$ is the limit of $D f^{{i}}(x + t v)$ as $t$ falls to "
        "0, and the bound holds for almost every direction $v$ that points into $K$. So it "
        "depends on the function $f$ alone, and no cycle in $K$ about whose points $f$ is affine "
        "is stable, whatever its period."
    )


def _define_horseshoe(writer: Writer, words: list[Word]) -> str:
    cycle = writer.named(words[0]) if len(words) == 1 else "a cycle that depends on the parameters"
    return (
        "A horseshoe is a compact set that an iterate of $f$ maps continuously onto itself, with "
        "the full shift on two symbols as a factor. So $K$ holds infinitely many cycles, and $f$ "
        "has positive topological entropy there. This one lies about a transversal homoclinic "
        f"orbit of {cycle}, and has no point on {writer.border}."
    )


@wording("chaos", "chaos-in-range")
def state_chaos(writer: Writer, facts: ChaosFacts) -> Statement:
    name, region = _state_region(writer.context, facts.region)
    place, definitions = f"has {name}", [region]
    if facts.whole_domain:
        place = f"sends its domain $K$ {region_label(facts.region)} into itself"
        definitions = [define_region(facts.region)]
    if facts.word:
        definitions.append(f"{writer.Named(facts.word)} and its unstable manifold lie in $K$.")
    if not facts.exponent_is_proved:
        remark = (
            "Nothing is proved about Lyapunov exponents: the certificate's bound leaves out a "
            "step that may flatten an open set. A new certificate may do better."
        )
        return Statement(f"The map $f$ {place}.", definitions, [remark])
    growth = state_growth(writer)
    definitions.append(_define_exponent(writer))
    if facts.horseshoe:
        text = (
            f"The map $f$ {place}, and is chaotic there in this sense: $K$ holds a horseshoe, and "
            f"{growth}. The horseshoe need not attract."
        )
        definitions.append(_define_horseshoe(writer, facts.horseshoe))
        remark = (
            "No dense orbit is proved: $K$ may hold several attracting sets, and almost all orbits "
            f"may converge to a point on {writer.border}."
        )
    else:
        text = f"The map $f$ {place}, and {growth}."
        remark = (
            "This is about derivatives alone. Almost all orbits may still converge to a point on "
            f"{writer.border}."
        )
    return Statement(text, definitions, [remark])


@wording("stable-cycle")
def state_stable_cycle(writer: Writer, facts: StableCycleFacts) -> Statement:
    name, region = _state_region(writer.context, facts.region)
    word = facts.cycle.word
    if facts.off_switches:
        opening = f"{writer.Named(word)} of the map $f$ is stable, and lies in {name}."
        cycle = f"{writer.located('P', facts.cycle, 0)} It has no point on {writer.border}."
    else:
        noun = "fixed point" if len(word) == 1 else f"cycle, whose period divides {len(word)},"
        opening = f"The map $f$ has a stable {noun} in {name}."
        cycle = (
            f"It has the point $P {writer.point(facts.cycle)}$, and may touch a switch. But about "
            f"its points, $f$ equals the pieces of the word {writer.word(word)}."
        )
    consequence = "So the orbits of an open subset of $K$ have only negative Lyapunov exponents."
    return Statement(f"{opening} {consequence}", [cycle, region])
