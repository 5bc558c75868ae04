"""Small certificates of stability, instability and other fates, as the prover makes them."""

import json
from functools import cache

import exactman as em
from exactman.certify.files import certified
from exactman.claims.stability.claim import stability


def proved(formulas, word, values=(), **options):
    """The certificate of the answer, whichever that is."""
    f = em.load_map({"formulas": formulas}, **dict(values))
    try:
        result = stability(f, word, **options)
    except em.Refuted as error:
        result = error.proof
    return json.loads(certified(result)[0])


# Stable at 0 and at 2, with an unstable fixed point at 5/4.
BISTABLE = ["x/2 + 5*relu(x - 1)/2 - 3*relu(x - 3/2)"]
# 0 lies on a switch. Each piece is unstable, or not, as s says.
FOLDED = ["relu(-x)/2 - s*relu(x) + relu(x - 4)"]


@cache
def stable_box():
    return proved(BISTABLE, "LL", within="-3:1.2")


@cache
def stable_in_range():
    return proved(FOLDED, "RL", {"s": "3/2"}, ranges={"s": ("1.4", "1.6")})


@cache
def stable_perturbed():
    return proved(BISTABLE, "LL", perturbation="0.01")


@cache
def growing_ray():
    return proved(FOLDED, "RL", {"s": "21/10"})


@cache
def growing_form():
    return proved(["x - y + relu(x - 1)", "x + y/2"], "L")


@cache
def other_cycle():
    return proved(BISTABLE, "LL", within="-1:1.3")


SAMPLES = [stable_box, stable_in_range, stable_perturbed, growing_ray, growing_form, other_cycle]
