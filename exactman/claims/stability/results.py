"""What `stability` returns, and what the error holds when it proves the opposite."""

from __future__ import annotations

from fractions import Fraction

from exactman._errors import Refuted
from exactman.certify.checked import Checked
from exactman.certify.encoding import Json
from exactman.certify.range_proof import RangeProof
from exactman.checker.wording.theorems import verified_facts
from exactman.dynamics.words import spell

_FATES = {
    "leaves-domain": "leaves the domain",
    "lands-on-cycle": "is on another cycle",
    "converges": "converges to another cycle",
    "escapes": "tends to infinity",
    "trapped": "is trapped away from it",
}


def _for_ranges(claim: Json, sentence: str) -> str:
    """The ranges may be less than those that were asked for, so a summary names them."""
    sides = ", ".join("{name} = {lower}:{upper}".format(**side) for side in claim["parameters"])
    return f"For {sides}, {sentence[0].lower()}{sentence[1:]}"


class _AboutCycle(Checked):
    @property
    def word(self) -> str:
        return self._claim["word"]

    @property
    def _claim(self) -> Json:
        return self._certificate["claim"]

    @property
    def stable(self) -> bool:
        """Whether the cycle is asymptotically stable. Either answer is proved."""
        return self._claim["kind"] != "instability"

    @property
    def is_global(self) -> bool:
        """Whether it is proved that every point of the space converges."""
        return bool(self._claim.get("global"))

    def _verdict_json(self) -> Json:
        verdict = {"stable": self.stable, "global": self.is_global}
        return {"word": self.word, **verdict, "theorem": self.theorem.text}

    def _figures(self) -> dict[str, str]:
        return {"stable": str(self.stable).lower(), "global": str(self.is_global).lower()}


class Stability(_AboutCycle):
    """A cycle is asymptotically stable.

    An orbit from a distance d <= `radius` is within `factor` * `rate`^k * d after k steps, in the
    maximum norm. Under a `perturbation`, add `limit`. From the box, if one was given, every orbit
    stays within `near` of the cycle from step `steps` on. What does not apply is None.
    """

    def _number(self, key: str) -> Fraction | None:
        text = self._claim.get(key, self._claim.get("within", {}).get(key))
        return None if text is None else Fraction(text)

    @property
    def rate(self) -> Fraction:
        return Fraction(self._claim["rate"])

    @property
    def factor(self) -> Fraction:
        return Fraction(self._claim["factor"])

    @property
    def radius(self) -> Fraction | None:
        return self._number("radius")

    @property
    def perturbation(self) -> Fraction | None:
        return self._number("perturbation")

    @property
    def limit(self) -> Fraction | None:
        return self._number("limit")

    @property
    def near(self) -> Fraction | None:
        return self._number("near")

    @property
    def steps(self) -> int | None:
        return self._claim.get("within", {}).get("steps")

    def _summary(self) -> str:
        scope = "globally stable" if self.is_global else "stable"
        box = "" if self.steps is None else f"; the box is near it after {self.steps} steps"
        return f"The cycle {self.word} is {scope}, at the rate {float(self.rate)}{box}"

    def _json(self, digits: int) -> Json:
        keys = ("rate", "factor", "radius", "perturbation", "limit", "near")
        numbers = {key: str(x) for key in keys if (x := self._number(key)) is not None}
        box = {} if self.steps is None else {"converges": True, "steps": self.steps}
        return self._verdict_json() | numbers | box

    def _figures(self) -> dict[str, str]:
        steps = {} if self.steps is None else {"steps": str(self.steps)}
        return super()._figures() | {"rate": str(float(self.rate))} | steps


class StabilityInRange(Stability, RangeProof):
    """The same for each fixed value in a range."""

    def _summary(self) -> str:
        return _for_ranges(self._claim, Stability._summary(self))

    def _json(self, digits: int) -> Json:
        return Stability._json(self, digits) | RangeProof._json(self, digits)


class Instability(_AboutCycle):
    """A cycle is not asymptotically stable. It is the `proof` of a `Refuted`."""

    def _summary(self) -> str:
        verdict = "not asymptotically stable" if self._claim["neutral"] else "unstable"
        return f"The cycle {self.word} is {verdict}"

    def _json(self, digits: int) -> Json:
        found = verified_facts(self.theorem).departures
        if any(x.how != "ray" or x.word != found[0].word for x in found):
            return self._verdict_json()
        ends = [end for departure in found for end in departure.growth]
        growth = str(ends[0]) if min(ends) == max(ends) else [str(min(ends)), str(max(ends))]
        return self._verdict_json() | {"ray": {"word": spell(found[0].word), "growth": growth}}


class InstabilityInRange(Instability, RangeProof):
    """The cycle is unstable for each fixed value in a range."""

    def _summary(self) -> str:
        return _for_ranges(self._claim, Instability._summary(self))

    def _json(self, digits: int) -> Json:
        return Instability._json(self, digits) | RangeProof._json(self, digits)


class OtherFate(_AboutCycle):
    """The cycle is stable, but the orbit of `start` does not converge to it. It is a `proof`."""

    @property
    def start(self) -> tuple[Fraction, ...]:
        return tuple(map(Fraction, self._claim["start"]))

    @property
    def fate(self) -> str:
        return self._claim["fate"]

    def _summary(self) -> str:
        return f"Not all of the box converges to {self.word}: an orbit {_FATES[self.fate]}"

    def _json(self, digits: int) -> Json:
        other = {"other": self._claim["other"]["word"]} if "other" in self._claim else {}
        point = {"start": list(map(str, self.start)), "fate": self.fate}
        return self._verdict_json() | {"converges": False} | point | other

    def _figures(self) -> dict[str, str]:
        return super()._figures() | {"fate": self.fate}


def refutation(proof: Instability | OtherFate, place: str = "") -> Refuted:
    """Return the error that carries a proof of the opposite, which may be at one `place` only."""
    summary = proof._summary()
    error = Refuted(f"false at {place}. {summary}" if place else summary)
    error.proof, error.restates_proof = proof, not place
    return error
