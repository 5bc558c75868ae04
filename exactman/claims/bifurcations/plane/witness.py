"""Writes regions and their proofs as JSON, with only the factors and relations that they use."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any

from flint import fmpq

from exactman._errors import InputError, Undecided
from exactman.arithmetic.balls import decimal_text
from exactman.certify.encoding import Json, certificate, number
from exactman.claims.bifurcations.plane.deduction import Relation, Step
from exactman.claims.bifurcations.plane.factors import Factors, Product, factors_of
from exactman.claims.bifurcations.plane.implications import Implications, Lemma
from exactman.claims.bifurcations.plane.points import FoundPoint
from exactman.claims.bifurcations.plane.polynomials import Plane, Point, Poly, degree
from exactman.claims.bifurcations.plane.regions import FactoredWord, WordRegion
from exactman.claims.bifurcations.plane.words import ExcludedBlock
from exactman.dynamics.ranges import MapInRange
from exactman.dynamics.words import spell

_GRID_PARTS = 20  # of each side, so that the grid has its ends, its middle and its tenths


class _Numbering:
    """Gives each factor and relation its position in the certificate, when it is first used."""

    def __init__(self, lemmas: Implications, first: Iterable[int] = ()) -> None:
        self.lemmas, self.plane = lemmas, lemmas.factors.plane
        self.factors = {k: position for position, k in enumerate(first)}
        self.relations: dict[int, int] = {}

    def _factor(self, k: int) -> int:
        return self.factors.setdefault(k, len(self.factors))

    def product(self, product: Product) -> list[Any]:
        return [number(product.coefficient, self.plane.field), *map(self._factor, product.factors)]

    def _step(self, step: Step) -> Any:
        if isinstance(step, int):
            return self._factor(step)
        return [self.relations.setdefault(step[0], len(self.relations)), step[1]]

    def proof(self, lemmas: Iterable[Lemma]) -> list[Any]:
        return [
            [
                self.product(x.goal),
                [None if leaf is None else [*map(self._step, leaf)] for leaf in x.tree],
            ]
            for x in lemmas
            if x.tree != [[]]  # what follows by signs alone needs no lemma
        ]

    def used_relations(self) -> list[Relation]:
        return [self.lemmas.relations[r] for r in self.relations]

    def polynomials(self) -> list[Any]:
        return [self.plane.json(self.lemmas.factors[k]) for k in self.factors]


def _in_integers(terms: list[Product]) -> list[Product]:
    """Scale rational coefficients to coprime integers, with which the checker is far quicker."""
    coefficients = [term.coefficient for term in terms]
    if not all(isinstance(c, fmpq) and c for c in coefficients):
        return terms
    scale = abs(reduce(fmpq.gcd, coefficients))
    return [term._replace(coefficient=term.coefficient / scale) for term in terms]


def _word_witness(word: FactoredWord, numbering: _Numbering, stated: int, every_test: bool) -> Json:
    """Return the tests, the relations, and the factors that follow those that the claim states."""
    relations = [
        [*map(numbering.product, _in_integers(x.terms))] for x in numbering.used_relations()
    ]
    tests, used = word.on_orbit + word.stability, set(numbering.factors)
    needed = _connected(tests, used)
    products = [
        numbering.product(*_in_integers([x])) if every_test or x in needed else None for x in tests
    ]
    # A factor that is a whole test is given by that test's position, which is far shorter.
    is_plain = not word.plane.field and not degree(word.plane.base)
    whole = {x.factors[0]: i for i, x in enumerate(tests) if is_plain and len(x.factors) == 1}
    factors = []
    for k in list(numbering.factors)[stated:]:
        factors.append(whole[k] if k in whole else word.plane.json(word.factors[k]))
    return {"factors": factors, "relations": relations, "tests": products}


def _connected(tests: list[Product], used: set[int]) -> list[Product]:
    """Return the tests that can bear on the signs of these factors, and those that are constant."""
    while not used >= (more := set(factors_of(x for x in tests if x.has_any(used)))):
        used = used | more
    return [x for x in tests if not used or not x.factors or x.has_any(used)]


def _point_json(point: Point | None) -> list[str] | None:
    return [decimal_text(x) for x in point] if point else None


def _stated_factors(region: WordRegion) -> list[int]:
    return factors_of(region.exists.products + region.stable.products)


def region_json(region: WordRegion) -> tuple[Json, Json]:
    """Return a region's entries in the claim and in the witness."""
    stated = _stated_factors(region)
    numbering = _Numbering(region.word.lemmas, stated)
    claim: Json = {"word": spell(region.word.steps), "factors": numbering.polynomials()}
    witness = {}
    for key, conditions in ("exists", region.exists), ("stable", region.stable):
        claim[key] = [*map(numbering.product, conditions.products)]
        claim[f"{key}_at"] = _point_json(conditions.example)
        witness[key] = [*map(numbering.proof, (conditions.necessary, conditions.sufficient))]
    return claim, witness | _word_witness(region.word, numbering, len(stated), every_test=True)


def empty_json(word: FactoredWord, lemma: Lemma) -> Json:
    numbering = _Numbering(word.lemmas)
    return {"proof": numbering.proof([lemma])} | _word_witness(word, numbering, 0, every_test=False)


def point_json(point: FoundPoint, region: WordRegion) -> Json:
    curves: Sequence[int] = point.curves
    if point.kind == "corner":
        curves = [_stated_factors(region).index(k) for k in point.curves]
    return {
        "kind": point.kind,
        "word": spell(point.steps),
        "curves": list(curves),
        "centre": _point_json(point.centre),
        "radius": decimal_text(point.radius),
    }


def exclusion_json(exclusion: ExcludedBlock) -> Json:
    numbering = _Numbering(exclusion.lemmas)
    proof, relations = numbering.proof([exclusion.lemma]), []
    for relation in numbering.used_relations():
        terms = []
        for term, (margin, row) in zip(relation.terms, relation.rows, strict=True):
            weight = numbering.product(term._replace(factors=term.factors[:-1]))
            terms.append([margin, [numbering.plane.json(x) for x in row], weight])
        relations.append(terms)
    return {
        "letters": exclusion.letters,
        "factors": numbering.polynomials(),
        "relations": relations,
        "proof": proof,
    }


def _is_zero_somewhere(plane: Plane, factor: Poly) -> bool:
    """Whether its signs on a grid prove that."""
    shares = [fmpq(k, _GRID_PARTS) for k in range(_GRID_PARTS + 1)]
    signs = {plane.exact_sign(factor, plane.at(x, y)) for x in shares for y in shares}
    return signs not in ({1}, {-1})


def denominator_json(plane: Plane) -> Json:
    """Return the witness's proof that no denominator is zero, or raise."""
    if not degree(plane.base):
        return {}
    lemmas = Implications(Factors(plane))
    base = lemmas.factors.product(plane.base)
    outcome = lemmas.prove([], base)
    if outcome.lemma is None:
        factors = (lemmas.factors[k] for k in factors_of([base]))
        if outcome.counterexample or any(_is_zero_somewhere(plane, x) for x in factors):
            raise InputError(
                "the map divides by zero somewhere in these ranges; give ranges in which no "
                "denominator is zero"
            )
        raise Undecided(
            "a denominator of the map is not shown to keep away from zero in these ranges; "
            "narrow them, or raise --effort"
        )
    numbering = _Numbering(lemmas)
    node = {"product": numbering.product(base), "proof": numbering.proof([outcome.lemma])}
    return {"denominator": node | {"factors": numbering.polynomials()}}


def draft(kind: str, family: MapInRange, claim: Json, witness: Json) -> Json:
    """Return a certificate about the family."""
    sides = [
        {"name": name, "lower": decimal_text(lower), "upper": decimal_text(upper)}
        for name, (lower, upper) in zip(family.names, family.box, strict=True)
    ]
    claim, witness = {"parameters": sides, **claim}, {"precision": 128, **witness}
    return certificate(kind, family.map, claim, witness, family.rules)
