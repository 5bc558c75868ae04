"""The claims `cycle-region` and `stable-regions`: cycles over a rectangle of two parameters."""

from dataclasses import dataclass
from typing import Any

from ..core.bivariate import Bivariate, PlanePoint
from ..core.parsing import limit, read_int, read_list, read_object, read_rationals, require
from ..dynamics.context import Context
from ..dynamics.maps import Word
from ..dynamics.plane_family import PlaneFamily, WordTests
from ..dynamics.possible_words import LIMIT_DIAGRAM_PERIOD, possible_words
from ..dynamics.sign_proofs import MINUS_ONE, FactorTable, KnownSigns, SignedProduct
from ..dynamics.special_points import Crossing, check_shrinking_point, read_crossing, read_pair
from ..kinds import rule


@dataclass(frozen=True)
class RegionFacts:
    """`curves` has, for each factor, what happens where it is zero. It may be nothing."""

    word: Word
    factors: list[Bivariate]
    exists: list[SignedProduct]
    stable: list[SignedProduct]
    curves: list[list[str]]
    exists_at: PlanePoint | None
    stable_at: PlanePoint | None
    has_null_switch: bool  # Whether a switch is zero on the whole of one of the word's pieces.


@dataclass(frozen=True)
class SpecialPointFacts:
    kind: str
    words: list[Word]
    crossing: Crossing


@dataclass(frozen=True)
class PlaneFacts:
    regions: list[RegionFacts]
    points: list[SpecialPointFacts]
    max_period: int | None
    on_border: list[Word]  # Words left out that have a margin which is zero throughout.


def _plane_family(context: Context) -> PlaneFamily:
    require(len(context.parameters) == 2, "this claim has two parameters")
    return PlaneFamily(context)


def _factor_table(
    family: PlaneFamily, tests: WordTests, stated: list[Bivariate], node: dict[str, Any]
) -> FactorTable:
    """The claim's factors, then the witness's. There, an integer stands for that test."""
    factors, listed = list(stated), tests.listed()
    for entry in read_list(node["factors"], "factors"):
        if type(entry) is int:
            factors.append(listed[read_int(entry, "a test", 0, len(listed) - 1)].without_content())
        else:
            factors.append(family.read(entry))
    table = family.table(factors)
    table.read_relations(node["relations"])
    return table


def _curve_kinds(family: PlaneFamily, word: Word, tests: WordTests, factor: Bivariate) -> list[str]:
    """What happens where the factor is zero, by the tests that it divides."""
    if not any(factor.terms):  # A constant.
        return []
    if tests.determinant.over(factor):  # The margins then say nothing of a cycle.
        return ["multiplier-one"]
    margins = [bool(test.over(factor)) for test in tests.margins]
    kinds, each = [], len(margins) // len(word)
    if any(margins):
        zeros = [[k for k in range(each) if margins[i * each + k]] for i in range(len(word))]
        is_smooth = all(map(family.borders.changes_nothing, word, zeros))
        kinds.append("change-of-word" if is_smooth else "border-collision")
    if tests.stability[0].over(factor):
        kinds.append("flip")
    if family.f.size > 1 and tests.stability[-1].over(factor):
        kinds.append("torus")
    return kinds


def _read_example(
    family: PlaneFamily, value: Any, table: FactorTable, conditions: list[SignedProduct]
) -> PlanePoint | None:
    if value is None:
        return None
    a, b = read_rationals(value, "an example", 2)
    inside = all(lower <= x <= upper for x, (lower, upper) in zip((a, b), family.box, strict=True))
    require(
        inside and all(table.expanded(x).sign_at((a, b)) > 0 for x in conditions),
        "an example does not lie in its region",
    )
    return a, b


def _check_region(family: PlaneFamily, value: Any, evidence: Any) -> RegionFacts:
    entry = read_object(value, "a region", "word factors exists stable exists_at stable_at")
    node = read_object(evidence, "a region's witness", "factors relations tests exists stable")
    word = family.f.read_word(entry["word"], "a region's word")
    tests = family.tests(word)
    factors = [family.read(x) for x in read_list(entry["factors"], "a region's factors")]
    table, own = _factor_table(family, tests, factors, node), family.table(factors)
    pairs = zip(read_list(node["tests"], "tests", len(tests.listed())), tests.listed(), strict=True)
    products = [family.read_test(table, *pair) for pair in pairs]
    determinant, margins = products[0], products[1 : 1 + len(tests.margins)]
    true = {
        "exists": [determinant.times(margin) for margin in margins],
        "stable": [determinant, *products[1 + len(margins) :]],
    }
    stated = {key: [own.read(x) for x in read_list(entry[key], key)] for key in true}
    for key, given in ("exists", []), ("stable", true["exists"] + stated["exists"]):
        necessary, sufficient = read_list(node[key], f"the proofs for {key}", 2)
        failure = f"the conditions under {key} are not shown to be "
        known = KnownSigns(given + true[key])
        table.require_implied(known, necessary, stated[key], failure + "necessary")
        known = KnownSigns(given + stated[key])
        table.require_implied(known, sufficient, true[key], failure + "sufficient")
    exists, stable = stated["exists"], stated["stable"]
    return RegionFacts(
        word,
        factors,
        exists,
        stable,
        [_curve_kinds(family, word, tests, factor) for factor in factors],
        _read_example(family, entry["exists_at"], own, exists),
        _read_example(family, entry["stable_at"], own, exists + stable),
        any(map(family.has_null_switch, word)),
    )


def _check_never_stable(family: PlaneFamily, tests: WordTests, evidence: Any) -> None:
    """A stable cycle has a positive determinant, and so every one of its tests is positive."""
    node = read_object(evidence, "an empty region's witness", "factors relations tests proof")
    table = _factor_table(family, tests, [], node)
    pairs = zip(read_list(node["tests"], "tests", len(tests.listed())), tests.listed(), strict=True)
    known = KnownSigns([family.read_test(table, x, test) for x, test in pairs if x is not None])
    table.require_implied(known, node["proof"], [MINUS_ONE], "a region is not shown to be empty")


def _check_corner(family: PlaneFamily, node: Any, region: RegionFacts) -> SpecialPointFacts:
    """Two of a region's curves cross, and one of the four sectors between them is in it."""
    pair = read_pair(node["curves"], len(region.factors))
    crossing = read_crossing(family, node, region.factors[pair[0]], region.factors[pair[1]])
    conditions = region.exists
    if not set(pair) <= {k for condition in conditions for k in condition.factors}:
        conditions = region.exists + region.stable
    known = KnownSigns(conditions)
    used = set(known.nonzero)
    for k in used - set(pair):
        known.add(SignedProduct(crossing.sign_of(region.factors[k]), (k,)))
    require(set(pair) <= used and not known.absurd, "a corner is not on the edge of its region")
    require(all(region.curves[k] for k in pair), "a corner must be on two bifurcation curves")
    kind = "+".join(sorted(region.curves[k][0] for k in pair))
    return SpecialPointFacts(kind, [region.word], crossing)


def _check_points(
    family: PlaneFamily, value: Any, regions: list[RegionFacts]
) -> list[SpecialPointFacts]:
    by_word, points = {region.word: region for region in regions}, []
    for entry in read_list(value, "points"):
        node = read_object(entry, "a point", "kind word curves centre radius")
        word = family.f.read_word(node["word"], "a point's word")
        if node["kind"] == "shrinking-point":
            crossing, words = check_shrinking_point(family, node, word)
            points.append(SpecialPointFacts("shrinking-point", words, crossing))
        else:
            require(node["kind"] == "corner", "a point's kind must be shrinking-point or corner")
            require(word in by_word, "a corner's word must be that of a region")
            points.append(_check_corner(family, node, by_word[word]))
    return points


@rule("cycle-region", claim="parameters region points", witness="denominator? region")
def check_cycle_region(context: Context) -> PlaneFacts:
    family = _plane_family(context)
    regions = [_check_region(family, context.claim["region"], context.witness["region"])]
    return PlaneFacts(regions, _check_points(family, context.claim["points"], regions), None, [])


@rule(
    "stable-regions",
    claim="parameters max_period regions points",
    witness="denominator? excluded regions empty",
)
def check_stable_regions(context: Context) -> PlaneFacts:
    family, claim, witness = _plane_family(context), context.claim, context.witness
    most = limit(read_int(claim["max_period"], "max_period", 1), LIMIT_DIAGRAM_PERIOD)
    entries = read_list(claim["regions"], "regions")
    pairs = zip(entries, read_list(witness["regions"], "regions", len(entries)), strict=True)
    regions = [_check_region(family, *pair) for pair in pairs]
    require(type(witness["empty"]) is dict, "empty must be an object")
    listed, empty = {region.word for region in regions}, dict(witness["empty"])
    require(len(listed) == len(regions), "a word has two regions")
    on_border = []
    for word in possible_words(family, witness["excluded"], most):
        if word in listed:
            listed.remove(word)
            continue
        name = family.f.comma.join(word)
        require(name in empty, f"the word {name} has no region, and no proof that it needs none")
        tests = family.tests(word)
        _check_never_stable(family, tests, empty.pop(name))
        if tests.determinant and not all(tests.margins):
            on_border.append(word)
    require(not listed and not empty, "a word is too long, excluded, or not in its first rotation")
    return PlaneFacts(regions, _check_points(family, claim["points"], regions), most, on_border)
