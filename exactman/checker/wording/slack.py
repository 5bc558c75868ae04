"""The theorems of `trap-with-slack` and `chaos-with-slack`."""

from ..rules.slack import SlackFacts
from ..rules.traps import read_trap_bounds
from .chaos import state_growth
from .perturbations import define_near_maps, near_maps
from .statements import Statement, wording
from .traps import state_components, state_leaky_trap, state_visits
from .writer import Writer, define_region, region_label, show_outer_box, show_rational


def _placed_region(writer: Writer, facts: SlackFacts) -> str:
    box, _ = read_trap_bounds(writer.context.claim, writer.map.size)
    return f"$K$ within {show_outer_box(box)} {region_label(facts.region)}"


def _define_slack_region(writer: Writer, facts: SlackFacts) -> list[str]:
    union = "a finite union of polytopes"
    if facts.has_ball:
        union = "a finite union of products of a polytope and a ball, in affine coordinates"
    if writer.map.walls and facts.attracting:
        union = f"the part of the domain that lies in {union}"
    text = f"The set $K$ is {union}."
    if writer.parameters:
        text += " It may depend on the parameters, which do not change along an orbit."
    if facts.attracting:
        name = "g" if facts.perturbation else "f"
        text += (
            f" The closure of ${name}(K)$ lies in the interior of $K$. So all orbits in $K$ "
            "converge, uniformly, to a compact set: the intersection of the closures of the sets "
            f"${name}^{{i}}(K)$. It need not have a dense orbit. It is invariant, and so an "
            f"attracting set, if ${name}$ is continuous"
        )
        text += " and defined on it." if writer.has_open_side else "."
    if facts.word:
        text += f" {writer.Named(facts.word)} of $f$ and its unstable manifold lie in $K$."
    paragraphs = [f"{text} {define_region(facts.region)}"]
    if facts.perturbation and facts.attracting:
        near = define_near_maps(writer, facts.perturbation)
        paragraphs.insert(0, f"{near} These bounds are needed only on $K$.")
    return paragraphs


def _state_models(facts: SlackFacts, contents: str) -> list[str]:
    """The consequence for piecewise-smooth maps, if its hypotheses were verified."""
    if not facts.normal_form:
        return []
    return [
        "The map $f$ is continuous, with one switch, which passes through the origin. Take any "
        "family of continuous piecewise-smooth maps with the normal form $f$. That is, its two "
        "pieces and its switching function are continuously differentiable in the state and the "
        "bifurcation parameter, and vanish where both are 0. Their linear parts there are those of "
        "$f$, with the parameter as a factor of the constant terms. Then for all small enough "
        "positive values of the parameter, the map has a trapping region that shrinks to the "
        f"origin in proportion, with {contents}. Its switching manifold may be curved."
    ]


def _state_noisy_trap(writer: Writer, region: str, facts: SlackFacts) -> str:
    noise = f"noise of at most ${show_rational(facts.perturbation)}$ in the maximum norm"
    if facts.attracting:
        inside = ", and contains an attracting set of $g$ if that is continuous"
        return (
            f"The map $f$ has a trapping region {region} that no orbit leaves, even if {noise} is "
            f"added at each step. So it traps {near_maps(facts.perturbation)}"
            + ("." if writer.has_open_side else f"{inside}.")
        )
    return (
        f"An orbit of $f$ in a region {region} stays there for as long as it stays in the domain, "
        f"even if {noise} is added at each step."
    )


@wording("trap-with-slack")
def state_trap_with_slack(writer: Writer, facts: SlackFacts) -> Statement:
    region, definitions = _placed_region(writer, facts), _define_slack_region(writer, facts)
    if facts.perturbation:
        text = _state_noisy_trap(writer, region, facts)
    elif facts.attracting:
        inside = ", which contains an attracting set" if writer.has_attracting_sets else ""
        manifold = f"The whole unstable manifold of {writer.named(facts.word)}"
        text = f"{manifold} lies in a trapping region {region}{inside}."
    else:
        text = state_leaky_trap(writer, facts.word, region)
    _, components = read_trap_bounds(writer.context.claim, writer.map.size)
    if components:
        text += state_visits(components)
        definitions.append(state_components(components))
    if not facts.attracting:
        return Statement(text, definitions, ["Some orbits may leave the domain, and then end."])
    return Statement(text, definitions, _state_models(facts, "an attracting set"))


@wording("chaos-with-slack")
def state_chaos_with_slack(writer: Writer, facts: SlackFacts) -> Statement:
    claim, name = writer.context.claim, "g" if facts.perturbation else "f"
    subject = near_maps(facts.perturbation) if facts.perturbation else "the map $f$"
    article = "the same" if facts.perturbation else "a"
    text = f"{subject[0].upper()}{subject[1:]} has {article} trapping region "
    text += _placed_region(writer, facts)
    growth = state_growth(writer)
    definitions = _define_slack_region(writer, facts)
    definitions.append(
        r"The largest Lyapunov exponent is the limit inferior of $(1/i) \log \|J_{i} \cdots "
        rf"J_{{1}}\|$, where $J_{{i}}$ is the derivative of ${name}$ at step $i$ of the orbit. No "
        "step is left out. On a switch, the bound holds for the pieces that the orbit uses, and "
        "for any sequence of pieces that the orbits beside it in $K$ use in the limit."
    )
    if "horseshoe" in claim:
        text += f", and is chaotic there in this sense: $K$ holds a horseshoe, and {growth}."
        text += " The horseshoe need not attract."
        definitions.append(
            f"A horseshoe is a compact set that an iterate of ${name}$ maps continuously onto "
            "itself, with the full shift on two symbols as a factor. So the topological entropy is "
            f"positive. This one holds infinitely many cycles, and no point on {writer.border}."
        )
        scope = "No dense orbit is proved."
        contents = "an attracting set, a horseshoe and the same bound on every exponent"
    else:
        text += f", and {growth}."
        scope = (
            "This is about derivatives alone. Almost all orbits may still converge to a point on "
            f"{writer.border}."
        )
        contents = "an attracting set and the same bound on every exponent"
    return Statement(text, definitions, [scope, *_state_models(facts, contents)])
