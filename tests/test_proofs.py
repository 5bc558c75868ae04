"""The proof scripts rewrite the committed certificates, and bare Python verifies each."""

import os
import re
import subprocess
import sys

import pytest

from exactman.checker.bundle import source
from tests.oracles import ROOT

SCRIPTS = sorted(p for p in (ROOT / "proofs").glob("[a-z]*.py") if p.name != "figures.py")
SLOW_SCRIPTS = ("bifurcations", "chaotic_attractors", "near_misses", "heterodimensional_cycle")
CERTIFICATES = sorted(p for p in (ROOT / "certificates").iterdir() if p.is_file())
# Each of these takes seconds to check.
LONG = [p for p in CERTIFICATES if p.stat().st_size > 150_000 or "50_steps" in p.name]


@pytest.mark.parametrize(
    "script",
    [
        pytest.param(x, id=x.stem, marks=[pytest.mark.slow] if x.stem in SLOW_SCRIPTS else [])
        for x in SCRIPTS
    ],
)
def test_a_script_rewrites_its_certificates_byte_for_byte(script, tmp_path):
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    subprocess.run(
        [sys.executable, script, tmp_path], check=True, env=environment, capture_output=True
    )
    written = sorted(tmp_path.iterdir())
    assert written
    for path in written:
        assert path.read_bytes() == (ROOT / "certificates" / path.name).read_bytes(), path.name


@pytest.fixture(scope="module")
def referee(tmp_path_factory):
    path = tmp_path_factory.mktemp("checker") / "check.py"
    path.write_text(source())
    return path


@pytest.mark.parametrize("is_long", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_bare_python_verifies_the_committed_certificates(is_long, referee):
    paths = [path for path in CERTIFICATES if (path in LONG) == is_long]
    ran = subprocess.run([sys.executable, "-I", "-S", referee, *paths], capture_output=True)
    assert ran.returncode == 0, ran.stderr
    assert ran.stdout.count(b"Theorem.") == len(paths) > 0
    assert all(path.stat().st_size < 1_000_000 for path in paths)


def test_the_manual_lists_every_script():
    scripts = {p.relative_to(ROOT / "proofs") for p in (ROOT / "proofs").rglob("[a-z]*.py")}
    listed = re.findall(
        r"^(?:\| )?`([\w/]+\.py)` [|d]", (ROOT / "docs/proofs.md").read_text(), re.M
    )
    assert sorted(listed) == sorted(p.as_posix() for p in scripts)
