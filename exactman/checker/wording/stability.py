"""The theorems of `stability`, `instability` and `other-fate`."""

from fractions import Fraction
from typing import Any

from ..core.forms import Form
from ..core.parsing import Bounds, read_box, read_rational, read_rationals
from ..dynamics.maps import Cycle
from ..dynamics.perturbations import read_perturbation
from ..rules.fates import FateFacts
from ..rules.instability import Departure, InstabilityFacts
from ..rules.stability import StabilityFacts
from .perturbations import define_near_maps, near_maps
from .statements import Statement, wording
from .writer import (
    SIDES_SHOWN,
    Writer,
    capital,
    counted,
    nearby,
    show_box,
    show_near,
    show_outer_box,
    show_rational,
    show_rounded,
    show_tuple,
)

SHORT_POINT = 60  # Characters of a point or a box that fit in a statement.
ESTIMATE_BITS = 128  # Of a cycle's point, which a printed box allows for.
FIXED_PARAMETERS = "The parameters are fixed along each orbit: they may not vary in time."


def _place_of(writer: Writer, cycle: StabilityFacts, node: dict[str, Any]) -> str:
    """To follow the name of the cycle's first point, or nothing if that is not known."""
    if cycle.points:
        return " " + writer.point(Cycle(cycle.word, [], [], cycle.points[0]))
    entries = [writer.context._read_entry(x, "point") for x in node.get("point", [])]
    return f" = {show_tuple(list(map(writer.number, entries)))}" if entries else ""


def _name_cycle(writer: Writer, cycle: StabilityFacts, node: dict[str, Any], letter: str) -> str:
    """By its point if that is short, and otherwise by its word."""
    place, period = _place_of(writer, cycle, node), len(cycle.word)
    if not place or len(place) > SHORT_POINT:
        return writer.named(cycle.word) + (f" at ${letter}$" if period == 1 else "")
    if period == 1:
        return f"the fixed point ${letter}{place}$"
    return f"the cycle of period {period} through ${letter}{place}$"


def _define_cycle(writer: Writer, cycle: StabilityFacts, node: dict[str, Any], letter: str) -> str:
    verb = "starts" if len(cycle.word) > 1 else "lies"
    text = f"{writer.Named(cycle.word)} {verb} at ${letter}{_place_of(writer, cycle, node)}$."
    if cycle.on_border:
        return f"{text} It has a point on {writer.border}."
    return f"{text} It has no point on {writer.border}."


def _claimed(writer: Writer, key: str) -> str:
    return show_rational(read_rational(writer.context.claim[key], key))


def _name_box(box: list[Bounds]) -> str:
    """The box itself, since a larger one would say more than is proved."""
    if len(box) > SIDES_SHOWN and len(set(box)) == 1:
        return f"{show_box(box[:1], outward=False)[:-1]}^{{{len(box)}}}$"
    return show_box(box, outward=False)


def _limit_set(writer: Writer, cycle: StabilityFacts, name: str) -> str:
    """Where perturbed orbits end up."""
    if len(cycle.points) != 1:
        return f"the points within ${_claimed(writer, 'limit')}$ of {name}"
    distance, box = read_rational(writer.context.claim["limit"], "limit"), []
    for y in cycle.points[0][:-1]:
        centre = nearby(y, ESTIMATE_BITS)
        error = 0 if isinstance(y, int | Fraction) else abs(centre) / 2 ** (ESTIMATE_BITS - 1)
        box.append((centre - distance - error, centre + distance + error))
    return f"the box {show_outer_box(box)} about {name}"


def _state_estimate(writer: Writer, cycle: StabilityFacts) -> str:
    claim, domain = writer.context.claim, " in the domain" if writer.map.walls else ""
    centre = "$P$" if len(cycle.word) == 1 else "a point of the cycle"
    moved = "$P$" if len(cycle.word) == 1 else "that point's $i$th image under $f$"
    size = "" if claim["global"] else rf" \le {_claimed(writer, 'radius')}"
    d = writer.unused("d", "r", "s")
    bound = rf"{_claimed(writer, 'factor')}\,{d}\,({_claimed(writer, 'rate')})^{{i}}"
    if "perturbation" in claim:
        bound += f" + {_claimed(writer, 'limit')}"
    stays = " It never leaves the domain." if writer.map.walls else ""
    return (
        f"An orbit that starts{domain} at a distance ${d}{size}$ from {centre} is within ${bound}$ "
        f"of {moved} after $i$ steps, in the maximum norm.{stays}"
    )


def _state_settling(writer: Writer, cycle: StabilityFacts) -> str:
    node = writer.context.claim["within"]
    near = show_rational(read_rational(node["near"], "near"))
    target = "$P$" if len(cycle.word) == 1 else "the cycle"
    return f"stays within ${near}$ of {target} from step {node['steps']} on"


@wording("stability")
def state_stability(writer: Writer, cycle: StabilityFacts) -> Statement:
    claim, error = writer.context.claim, read_perturbation(writer.context)
    name, estimate = _name_cycle(writer, cycle, claim, "P"), _state_estimate(writer, cycle)
    definitions = [_define_cycle(writer, cycle, claim, "P")]
    remarks = [FIXED_PARAMETERS] if writer.parameters else []
    box = ""
    if "within" in claim:
        box = _name_box(read_box(claim["within"]["box"], "box", writer.map.size))
    if error:
        name += " of $f$"
        if claim["global"]:
            starts = "every orbit"
        elif box:
            starts = f"every orbit from {box}"
        else:
            starts = f"every orbit that starts within ${_claimed(writer, 'radius')}$ of {name}"
            name = "it"
        text = f"Under {near_maps(error)}, {starts} converges to {_limit_set(writer, cycle, name)}."
        definitions += [define_near_maps(writer, error), estimate]
        if box:
            definitions.append(f"Every orbit from {box} {_state_settling(writer, cycle)}.")
        remarks.append(
            "All this holds too for orbits of $f$ with an error of at most "
            f"${show_rational(error)}$ in each coordinate at each step. For $f$ itself, the cycle "
            "is asymptotically stable. For $g$, orbits need not converge to a cycle."
        )
        return Statement(text, definitions, remarks)
    text = f"{capital(name)} is {'globally ' if claim['global'] else ''}asymptotically stable"
    if box:
        text += f", and every orbit from {box} converges to it. Each of these "
        text += f"{_state_settling(writer, cycle)}, in the maximum norm."
        return Statement(text, [*definitions, estimate], remarks)
    return Statement(f"{text}. {estimate}", definitions, remarks)


def _show_direction(direction: list[Any]) -> str:
    """To four decimals, or nothing if the enclosure does not settle them."""
    forms = [x for x in direction if type(x) is Form]
    if any(x.spread * 10**5 > max(abs(y.centre) for y in forms) for x in forms):
        return ""
    centres = [Fraction(x.centre) if type(x) is Form else nearby(x, 64) for x in direction]
    largest = max(map(abs, centres))
    return show_tuple([show_rational(Fraction(round(x / largest * 10**4), 10**4)) for x in centres])


def _state_departure(writer: Writer, found: list[Departure]) -> str:
    """One sentence on how orbits leave, if that is the same on every leaf."""
    first = found[0]
    if any((x.how, x.word) != (first.how, first.word) for x in found) or first.how == "form":
        return ""
    if first.how == "jump":
        return f" The map jumps there, on the side {writer.word(first.word)}."
    ends = [end for x in found for end in x.growth or ()]
    factor = rf"\approx {show_near((min(ends), max(ends)))}"
    if min(ends) == max(ends):
        factor = f"= {show_rational(ends[0])}"
    elif "[" in factor:
        factor = rf"\in [{show_rounded(min(ends), -1, 4)}, {show_rounded(max(ends), 1, 4)}]"
    return (
        f" Near it, a ray follows the word {writer.word(first.word)} and returns to itself, "
        f"stretched by a factor ${writer.unused('m', 'r', 's')} {factor}$."
    )


@wording("instability")
def state_instability(writer: Writer, facts: InstabilityFacts) -> Statement:
    claim, first = writer.context.claim, facts.departures[0]
    verdict = "not asymptotically stable" if claim["neutral"] else "unstable"
    name = capital(_name_cycle(writer, facts.cycle, claim, "P"))
    meaning = "Some orbits that start arbitrarily near it "
    if claim["neutral"]:
        meaning += "do not converge to it, or first move a fixed distance away."
    else:
        meaning += "move a fixed distance away. Others may converge to it, and these may return."
    definitions = [_define_cycle(writer, facts.cycle, claim, "P"), meaning]
    if (
        first.direction
        and not writer.parameters
        and (direction := _show_direction(first.direction))
    ):
        origin = f"$f^{{{first.phase}}}(P)$" if first.phase else "$P$"
        definitions.append(f"They start from {origin} in about the direction ${direction}$.")
    text = f"{name} is {verdict}.{_state_departure(writer, facts.departures)}"
    return Statement(text, definitions, [FIXED_PARAMETERS] if writer.parameters else [])


@wording("other-fate")
def state_other_fate(writer: Writer, facts: FateFacts) -> Statement:
    claim, steps = writer.context.claim, counted(writer.context.claim["steps"], "step")
    box = _name_box(read_box(claim["within"], "within", writer.map.size))
    start = show_tuple(list(map(show_rational, read_rationals(claim["start"], "start"))))
    definitions, other = [_define_cycle(writer, facts.cycle, claim, "P")], ""
    if facts.other:
        other = _name_cycle(writer, facts.other, claim["other"], "Q")
        definitions.append(_define_cycle(writer, facts.other, claim["other"], "Q"))
    trap = "a closed forward-invariant set that does not hold $P$"
    if writer.map.walls:
        trap = "a closed set that does not hold $P$, where it stays while it is in the domain"
    fates = {
        "leaves-domain": f"is outside the domain after {steps}",
        "lands-on-cycle": f"is on {other} after {steps}" if claim["steps"] else f"is {other}",
        "converges": f"converges to {other}, which is asymptotically stable",
        "escapes": "tends to infinity",
        "trapped": f"is, after {steps}, in {trap}",
    }
    text = (
        f"Not every orbit from {box} converges to {_name_cycle(writer, facts.cycle, claim, 'P')}. "
        f"That of ${start}$ {fates[claim['fate']]}."
    )
    return Statement(text, definitions)
