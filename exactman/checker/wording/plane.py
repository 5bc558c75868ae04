"""The theorems of `cycle-region` and `stable-regions`."""

from collections import Counter

from ..core.bivariate import Bivariate, PlanePoint
from ..core.fields import sign
from ..dynamics.context import Ratio
from ..dynamics.sign_proofs import KnownSigns, SignedProduct
from ..rules.plane import PlaneFacts, RegionFacts, SpecialPointFacts
from .lists import LONGEST_IN_STATEMENT, one_of_the_words, show_list
from .statements import Statement, wording
from .writer import LONGEST, Writer, counted, show_near, show_power, show_rational, show_tuple

ENTRIES_SHOWN = 12  # Regions, or points: about a page.
CURVE_NAMES = {
    "border-collision": "border collision (a point of the cycle on BORDER)",
    "change-of-word": "change of word (a point on a switch across which $f$ does not change)",
    "multiplier-one": "multiplier $1$",
    "flip": "flip (multiplier $-1$)",
    "torus": "torus (two multipliers with product $1$)",
}


def _show_bivariate(writer: Writer, polynomial: Bivariate) -> str:
    pairs = zip(polynomial.terms.values(), polynomial.powers(), strict=True)
    terms = sorted(((c, [i, j]) for c, (i, j) in pairs), key=lambda t: (sum(t[1]), t[1]))
    return writer.number(Ratio(terms[::-1], [(1, [0, 0])]))


def _show_inequality(writer: Writer, region: RegionFacts, condition: SignedProduct) -> str:
    powers = Counter(condition.factors)
    parts = {k: _show_bivariate(writer, region.factors[k]) for k in powers}
    text = r"\,".join(show_power(f"({parts[k]})", n) for k, n in powers.items())
    if len(condition.factors) == 1:
        text = parts[condition.factors[0]]
    return f"${text or 1} {'>' if sign(condition.coefficient) > 0 else '<'} 0$"


def _show_conditions(writer: Writer, region: RegionFacts, key: str, longest: int) -> str:
    conditions = region.exists if key == "exists" else region.stable
    text = show_list([_show_inequality(writer, region, x) for x in conditions])
    if len(text) <= longest:
        return text
    return rf"each product in the certificate's list \texttt{{{key}}} is positive"


def _is_never(conditions: list[SignedProduct]) -> bool:
    return KnownSigns(conditions).absurd


def _show_place(writer: Writer, point: PlanePoint) -> str:
    return f"${show_tuple(writer.parameters)} = {show_tuple(list(map(show_rational, point)))}$"


def _off_borders(writer: Writer, regions: list[RegionFacts]) -> str:
    text = f"that does not touch {writer.border}"
    if any(region.has_null_switch for region in regions):
        return f"{text} (but for any that is zero on a whole piece for all parameter values)"
    return text


def _state_word_region(writer: Writer, region: RegionFacts, longest: int) -> str:
    kind = "cycle" if len(region.word) > 1 else "fixed point"
    cycle = f"isolated {kind} {writer.word(region.word)} {_off_borders(writer, [region])}"
    if _is_never(region.exists):
        return f"$f$ has no {cycle}."
    text = f"$f$ has an {cycle}"
    if region.exists:
        text += f" if and only if {_show_conditions(writer, region, 'exists', longest)}"
    if _is_never(region.exists + region.stable):
        return f"{text}. It is never asymptotically stable."
    if not region.stable:
        return f"{text}. It is asymptotically stable wherever it exists."
    also = "also " if region.exists else ""
    stable = _show_conditions(writer, region, "stable", longest)
    return f"{text}. It is asymptotically stable if and only if {also}{stable}."


def _state_curves(writer: Writer, region: RegionFacts) -> list[str]:
    lines = []
    for k, (factor, kinds) in enumerate(zip(region.factors, region.curves, strict=True)):
        text = f"${_show_bivariate(writer, factor)} = 0$"
        if len(text) > LONGEST:
            text = f"of the certificate's factor {k}, counted from 0,"
        if kinds:
            what = "; ".join(CURVE_NAMES[kind] for kind in kinds).replace("BORDER", writer.border)
            lines.append(f"In the rectangle, the curve {text} is the condition for: {what}.")
    return lines


def _state_example(writer: Writer, region: RegionFacts) -> list[str]:
    if region.stable_at:
        return [f"The cycle is stable at {_show_place(writer, region.stable_at)}, for example."]
    lines = []
    if region.exists_at:
        lines.append(f"The cycle exists at {_show_place(writer, region.exists_at)}, for example.")
    if not _is_never(region.exists + region.stable):
        what = "is stable" if region.exists_at else "exists"
        lines.append(f"Whether it {what} anywhere in the rectangle is not decided.")
    return lines


def _state_point(writer: Writer, point: SpecialPointFacts) -> str:
    crossing = point.crossing
    place = _show_place(writer, crossing.centre)
    if not crossing.at_centre:
        near = [show_near((x - crossing.radius, x + crossing.radius)) for x in crossing.centre]
        place = rf"the algebraic point ${show_tuple(writer.parameters)} \approx {show_tuple(near)}$"
    first = writer.word(point.words[0])
    if point.kind == "shrinking-point":
        singular, other = map(writer.word, point.words[1:])
        return (
            f"There is a shrinking point at {place}: the cycle {first}, which can also be spelt "
            f"{other}, has exactly two points on a switch, and the word {singular} has the "
            "multiplier $1$."
        )
    return f"Two curves of {first} ({point.kind.replace('+', ' and ')}) meet at {place}."


def _state_points(writer: Writer, points: list[SpecialPointFacts]) -> list[str]:
    ordered = sorted(points, key=lambda point: point.kind != "shrinking-point")
    lines = [_state_point(writer, point) for point in ordered[:ENTRIES_SHOWN]]
    if len(points) > ENTRIES_SHOWN:
        lines.append(f"The certificate has {counted(len(points), 'special point')} in all.")
    if points:
        lines.append(
            "Each such point is the only common zero of two polynomials in a square that the "
            "certificate gives. There may be other special points."
        )
    return lines


def _plane_remarks(writer: Writer) -> list[str]:
    return [
        "A cycle is isolated if $1$ is not a multiplier. Nothing is claimed of the cycles "
        f"that the statement leaves out for touching {writer.border}."
    ]


@wording("cycle-region")
def state_cycle_region(writer: Writer, facts: PlaneFacts) -> Statement:
    (region,) = facts.regions
    text, whole = (
        _state_word_region(writer, region, n) for n in (LONGEST_IN_STATEMENT, 4 * LONGEST)
    )
    details = [f"In full: {whole}"] if whole != text else []
    details += _state_curves(writer, region) + _state_example(writer, region)
    return Statement(text, details + _state_points(writer, facts.points), _plane_remarks(writer))


@wording("stable-regions")
def state_stable_regions(writer: Writer, facts: PlaneFacts) -> Statement:
    regions = facts.regions
    which = f"of period at most {facts.max_period} {_off_borders(writer, regions)}"
    text = f"$f$ has no asymptotically stable cycle {which}."
    if regions:
        words = one_of_the_words([writer.word(x.word) for x in regions])
        text = (
            f"every asymptotically stable cycle of $f$ {which} has {words}. A word has such a "
            "cycle exactly where the inequalities listed with it hold."
        )
    details = [
        f"In the rectangle, {_state_word_region(writer, x, 2 * LONGEST)}"
        for x in regions[:ENTRIES_SHOWN]
    ]
    if regions:
        details.append(
            r"In the certificate, a word's inequalities say that its products under "
            r"\texttt{exists} and \texttt{stable} are positive."
        )
    if len(regions) > ENTRIES_SHOWN:
        others = [writer.word(x.word) for x in regions[ENTRIES_SHOWN:]]
        details.append(f"The other words are {show_list(others)}.")
    if undecided := [writer.word(x.word) for x in regions if not x.stable_at]:
        details.append(
            f"It is not decided whether the products of {show_list(undecided)} are all positive "
            "anywhere in the rectangle. For any other word listed, they are."
        )
    elif regions:
        details.append("Each of these words is stable somewhere in the rectangle.")
    return Statement(text, details + _state_points(writer, facts.points), _plane_remarks(writer))
