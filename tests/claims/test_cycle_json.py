"""The quick way to a census in JSON writes what the library's numbers are."""

import json

import pytest

import exactman as em


@pytest.mark.parametrize("name", ["lozi.toml", "nested.toml", "discontinuous.toml", "tenfold.toml"])
def test_points_and_multipliers_are_those_of_the_library(command, name):
    listed = json.loads(command(f"cycles {name} --max-period 4 --json").out)["cycles"]
    assert listed
    for entry, cycle in zip(listed, em.cycles(em.load_map(name), 4), strict=True):
        assert entry["points"] == [[str(x.as_fraction()) for x in p] for p in cycle.points]
        for written, multiplier in zip(entry["multipliers"], cycle.multipliers, strict=True):
            rational = len(multiplier.real.minimal_polynomial()) == 2
            assert isinstance(written["real"], str) == rational
