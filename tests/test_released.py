"""Files that the first release wrote. They are never regenerated."""

import pytest

import exactman
import exactman.checker
from tests.oracles import ROOT

RELEASED = ROOT / "tests" / "released"
MAPS = sorted(p for p in (RELEASED / "maps").iterdir() if p.suffix != ".csv")


@pytest.mark.parametrize(
    "path", sorted((RELEASED / "certificates").iterdir()), ids=lambda p: p.stem
)
def test_a_released_certificate_still_verifies(path):
    current = ROOT / "certificates" / path.name
    if current.exists() and current.read_bytes() == path.read_bytes():
        assert exactman.checker.load_file(path)["version"] == 1  # test_proofs.py verifies the twin
    else:
        assert exactman.check_certificate(path).text.startswith("Theorem.")


@pytest.mark.parametrize("path", MAPS, ids=lambda p: p.name)
def test_a_released_map_file_still_opens(path):
    assert exactman.load_map(path).dimension
