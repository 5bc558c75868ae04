"""Every kind of claim has all its parts."""

import importlib

import pytest

from exactman.checker.command import KINDS
from exactman.claims import HOMES
from tests.checker import samples
from tests.oracles import ROOT


def test_the_checker_the_claims_and_the_samples_know_the_same_kinds():
    assert set(KINDS) == set(HOMES) == {sample()["claim"]["kind"] for sample in samples.EVERY_KIND}


@pytest.mark.parametrize("kind", KINDS)
def test_a_kind_has_a_home_and_an_argument_that_names_its_rule(kind):
    assert importlib.import_module(f"exactman.claims.{HOMES[kind]}.claim").contents
    rows = (ROOT / "docs" / "certificates.md").read_text().splitlines()
    (row,) = [x for x in rows if f"`{kind}`" in x and f"`{KINDS[kind][0].__name__}`" in x]
    assert f"`{kind}`" in (ROOT / "docs" / row.rpartition("(")[2].rstrip(") |")).read_text()
