"""Certificates whose claims are true or vacuous, and whose printed theorem must be too."""

import hashlib
import json
import random
import re
import shutil
import subprocess
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import pytest

import exactman
from exactman import checker
from exactman.checker.core.parsing import read_rational
from exactman.checker.dynamics.maps import read_map
from exactman.checker.wording.theorems import full_form
from exactman.checker.wording.typesetting import plain_text
from exactman.checker.wording.writer import Writer, show_near, show_rounded
from tests.checker import samples
from tests.checker.building import changed
from tests.checker.kinds import attractor_samples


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
    with pytest.raises(checker.Rejected, match="neither reduces to 0"):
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


def test_zero_is_printed_as_zero_and_a_tiny_number_with_its_digits():
    rows = [["1/2", "0", "0"], ["0", "1/2", ["0", f"1/{10**30}"]]]
    cell = {"points": [[x, y, 1] for x in (-1, 1) for y in (-1, 1)], "next": {"R": 0}}
    claim = {"kind": "trap", "field": field(["-2", "0", "1"], ["1", "2"]), "word": "R"}
    original = certificate(claim, {"precision": 64, "cells": [cell], "start": 0}, [], [])
    original["claim"]["bounds"] = [["-1", "1"]] * 2
    original["claim"]["map"] |= {"variables": ["x", "y"], "switch": ["1", "0", "5"]}
    original["claim"]["map"] |= {"L": rows, "R": rows}
    assert "(0, 2.82842712475e-30)" in checker.check(original).text


def test_the_conclusion_comes_first_and_the_hash_names_the_claim():
    original = samples.connections()
    text = checker.check(original).text
    assert text.startswith("Theorem. The fixed point R has a transversal homoclinic orbit.")
    claim = json.dumps(original["claim"], sort_keys=True, separators=(",", ":"))
    assert hashlib.sha256(claim.encode()).hexdigest() in text


@pytest.mark.parametrize(
    "word", ["RLLR" + "L" * 26 + "RRLL", "RLR" * 20 + "LR", "LLRLRRRLRLLRRLRLLLR"]
)
def test_a_long_word_is_printed_with_powers_that_spell_it(word):
    f = read_map(samples.LOZI, read_rational)[0]
    shown = plain_text(Writer.word(SimpleNamespace(map=f), tuple(word)))
    spelled = re.sub(r"(?:\((\w+)\)|(\w))\^(\d+)", lambda m: (m[1] or m[2]) * int(m[3]), shown)
    assert spelled == word and len(shown) < 20


def test_ends_that_differ_in_their_last_bits_are_printed_as_one_number():
    rng = random.Random(0)
    for _ in range(200):
        low, high = sorted(
            Fraction(-114325312431, 10**12) + Fraction(1, rng.randrange(10**30, 10**31))
            for _ in range(2)
        )
        assert show_near((low, high)) == "-0.114325312431"


def committed(name):
    return checker.check_file(Path(__file__).parents[2] / "certificates" / f"{name}.json").text


@pytest.mark.parametrize(
    ("name", "opening"),
    [
        ("lozi_corner", "At an algebraic value a ~ 1.504860623522, the fixed point R has a"),
        ("rnn_fixed_points", "The map f has exactly 3 hyperbolic fixed points, and no other fixed"),
        ("nested_cycles", "The map f has exactly 3 hyperbolic cycles of prime period at most 6, a"),
        ("c_unstable", "The unstable manifold of the fixed point R contains 13 polygons."),
    ],
)
def test_the_first_sentence_is_the_whole_conclusion_and_long_lists_stay_out(name, opening):
    text = committed(name)
    assert text.startswith(f"Theorem. {opening}")
    assert max(map(len, text.splitlines())) < 420


def test_a_seed_that_leaves_the_domain_is_not_said_to_lie_on_the_manifold(tmp_path):
    f = exactman.load_map({"formulas": ["mod(3*x, 1)"], "domain": ["[0, 1)"]})
    grown = exactman.grow(f.cycle("RL"), 0, seed=[[0.2], [0.8]])
    text = exactman.write_certificate(tmp_path / "m.json", grown).text
    assert "Its part in the domain lies in the unstable manifold" in text


@pytest.mark.parametrize(("variable", "mark"), [("x", "w_1"), ("w1", "v^*_1")])
def test_the_values_of_a_life_do_not_take_the_users_names(variable, mark):
    table = {"variables": [variable], "formulas": [f"1 - v*abs({variable})"]}
    life = exactman.bifurcations(exactman.load_map(table, v=1), "R", v=("0.5", 2))
    assert f"At v = {mark} = 1, there is a flip" in life.theorem.text


def test_a_statement_does_not_give_the_users_letters_a_second_meaning():
    f = exactman.load_map({"formulas": ["d*abs(x) + 1"]}, d="0.5")
    text = exactman.stability(f, "R", ranges={"d": ("0.4", "0.5")}).theorem.short
    assert "every d in" in text and "a distance r" in text
    claim = attractor_samples.tent_attractor_in_range()
    text = checker.check(changed(claim, {"claim.parameters.0.name": "A"})).short
    assert "For every A in" in text and "the closure C of" in text


def test_a_long_name_is_kept():
    original = halving(field(["-2", "0", "1"], ["1", "2"]))
    original["claim"]["map"]["variables"] = ["concentration"]
    assert "map of R given by" in (text := checker.check(original).text)
    assert "f(concentration)" in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
@pytest.mark.parametrize("every", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_no_line_runs_off_the_page(every, tmp_path):
    paths = sorted((Path(__file__).parents[2] / "certificates").glob("*.json"))
    if not every:
        paths = [p for p in paths if p.stat().st_size < 20_000 and "steps" not in p.name]
    theorems = [checker.check(sample()) for sample in samples.EVERY_KIND]
    theorems += [checker.check_file(p) for p in paths]
    for name in "wmwmwm", "HOMEOWNERSUMMARY":  # Wide letters, in formulas that nearly fill a line.
        table = {"variables": [name, "b"], "formulas": [f"1 - 1.7*abs({name}) + b", f"0.3*{name}"]}
        line = {"variables": [name], "formulas": [f"1.5*{name} + 0.1 - 0.55*({name} >= 0.3)"]}
        for result in exactman.load_map(table).cycle("R"), exactman.load_map(line).cycle("L"):
            theorems.append(exactman.write_certificate(tmp_path / "wide.json", result))
    body = "\n".join(f"{full_form(x, None, True)}\n{x.short_latex}" for x in theorems)
    start = r"\newtheorem{theorem}{Theorem}\begin{document}"
    for style in "{article}", "[12pt]{article}", "{amsart}":
        text = f"\\documentclass{style}{start}\n{body}\n\\end{{document}}\n"
        (tmp_path / "all.tex").write_text(text)
        command = ["pdflatex", "-interaction=nonstopmode", "all.tex"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout


def test_a_cycle_that_stays_on_a_switch_is_not_called_hyperbolic():
    """The map is x / 2 for every p, but its one-point piece RR has the slope 1/2 - p."""

    def linear(constant, slope):
        return {"numerator": [[constant, [0]], [slope, [1]]], "denominator": [["1", [0]]]}

    network = {"form": "network", "variables": ["x"], "switches": [["1", "0"], ["-1", "0", "0"]]}
    network["outputs"] = [[linear("1/2", "1"), linear("0", "-1"), linear("0", "1"), "0"]]
    claim = {
        "kind": "cycle-life",
        "map": network,
        "parameters": [{"name": "p", "lower": "0", "upper": "2"}],
        "word": "RR",
        "bifurcations": [{"kinds": ["flip"], "polynomial": ["-3", "2"], "interval": ["1", "2"]}],
        "stretches": [{"index": k, "neutral": 0, "on_border": True} for k in (0, 1)],
    }
    witness = {"precision": 64, "beyond": "1/10", "factors": []}
    text = checker.check(certificate(claim, witness, [], [])).text
    assert "hyperbolic" not in text and "says nothing of its stability" in text


@pytest.mark.parametrize("sample", samples.EVERY_KIND)
def test_a_short_statement_stands_alone(sample):
    theorem = checker.check(sample())
    words = re.findall(r"[A-Za-z]{2,}|\$[^$]*\$", re.sub(r"\\[a-z]+", "", theorem.short_latex))
    assert len(words) <= 85 and "\n" not in theorem.short and re.search(r"\bf\b", theorem.short)
    assert not re.search("below|above|certificate|SHA", theorem.short)
    assert theorem.short.endswith(theorem.text.splitlines()[0][-20:])


def test_the_full_form_has_the_map_first_and_once_and_the_hash_outside(tmp_path, capsys):
    paths = [str(tmp_path / f"{k}.json") for k in range(4)]
    order = samples.cycles, samples.manifold, samples.trap, samples.connections
    for path, sample in zip(paths, order, strict=True):
        Path(path).write_text(json.dumps(sample()))
    assert checker.main(paths) == 0
    marks = re.findall(r"^(Let f be|Theorem|The map f is as above)", capsys.readouterr().out, re.M)
    assert marks[1::2] == ["Theorem"] * 4
    assert marks[::2] == ["Let f be", "The map f is as above", "Let f be", "Let f be"]
    assert checker.main(["--latex", *paths]) == 0
    statements = re.findall(r"\\begin\{theorem\}.*?\\end", capsys.readouterr().out, re.S)
    assert len(statements) == 4 and not re.search("SHA|given by", "".join(statements))
    assert checker.main(["--short", paths[0]]) == 0
    assert capsys.readouterr().out == checker.check(samples.cycles()).short + "\n"


@pytest.mark.parametrize("name", ["lozi_corner", "b_corner", "lozi_crisis"])
def test_the_statement_of_a_corner_says_so(name):
    assert "corner" in committed(name).splitlines()[0]


def test_an_absence_says_how_large_its_seeds_are():
    """For small enough seeds it would hold of any map. These reach 1/3 and 1/10 from the point."""
    statement = checker.check(samples.separation()).short
    assert re.findall(r"radius ([0-9.]+)", statement) == ["0.333", "0.0999"]
