"""Certificates whose claims are true or vacuous, and whose printed theorem must be too."""

from fractions import Fraction

import pytest

from exactman import checker
from exactman.checker.wording import show_rounded


def certificate(claim, witness, left, right, switch=("1", "0")):
    sides = {"switch": list(switch), "L": [left], "R": [right], "on_switch": "R"}
    claim = {"map": {"form": "two-piece", "variables": ["x"], **sides}, **claim}
    return {"format": "exactman-certificate", "version": 1, "claim": claim, "witness": witness}


def field(polynomial, interval):
    return {"name": "t", "polynomial": polynomial, "interval": interval, "irreducible": False}


def halving(number_field, switch=("1", "1"), **witness):
    cycle = {"word": "R", "point": ["0"], "index": 0, "characteristic": ["-1/2", "1"]}
    claim = {
        "kind": "cycles",
        "field": number_field,
        "max_period": 2,
        "cycles": [cycle],
        "degenerate": [],
    }
    witness = {"precision": 64, "forbidden": [], **witness}
    return certificate(claim, witness, ["1/2", "0"], ["1/2", "0"], switch)


def test_a_switch_that_vanishes_at_the_root_is_rejected():
    smaller = {"polynomial": ["0", "1"], "interval": ["-1", "1"], "generator": "1"}
    forged = halving(field(["-1", "0", "1"], ["1/2", "2"]), (["-1", "1"], "1"), field=smaller)
    with pytest.raises(checker.Rejected, match="non-zero linear part"):
        checker.check(forged)


@pytest.mark.parametrize(
    ("polynomial", "interval", "shown"),
    [
        (["0", "-1", "1"], ["-1/2", "1/2"], "t ~ 0 "),
        (["-2", *["0"] * 127, "1"], ["0", str(10**300)], "t ~ 1.005429901113 "),
    ],
)
def test_the_root_is_printed_whatever_its_interval(polynomial, interval, shown):
    assert shown in checker.check(halving(field(polynomial, interval))).text


def test_primes_are_refused_where_they_prove_nothing():
    with pytest.raises(checker.Rejected, match="irreducible"):
        checker.check(halving(field(["-2", "0", "1"], ["1", "2"]), primes=[4]))


def test_every_printed_digit_of_a_point_is_right_at_low_precision():
    row = ["1/2", ["-14142135623730950488015887242096", str(10**31)]]
    ends = [1999999996, 2000000006]
    claim = {"kind": "trap", "field": field(["-2", "0", "1"], ["1", "2"]), "word": "R"}
    cell = {"points": [[x, 1] for x in ends], "next": {"R": 0}}
    witness = {"precision": 16, "cells": [cell], "start": 0}
    theorem = checker.check(
        certificate(claim | {"bounds": [list(map(str, ends))]}, witness, row, row)
    )
    assert "2000000001.961571393438" in theorem.text


def test_a_tiny_lower_bound_is_not_printed_as_zero():
    assert show_rounded(Fraction(1, 10**5000), -1).strip("0.")
