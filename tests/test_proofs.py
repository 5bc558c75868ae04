"""The proof scripts rewrite the committed certificates, and bare Python verifies each."""

import os
import re
import subprocess
import sys

import pytest

from exactman.checker.bundle import source
from tests.oracles import ROOT

SCRIPTS = sorted(p for p in (ROOT / "proofs").glob("[a-z]*.py") if p.name != "figures.py")
SLOW = ("bifurcations", "chaotic_attractors")  # Their certificates are still checked in every run.
CERTIFICATES = sorted(p for p in (ROOT / "certificates").iterdir() if p.is_file())
BATCHES = 4  # Each process spends a third of a second on compiling the checker.


@pytest.mark.parametrize(
    "script",
    [
        pytest.param(x, id=x.stem, marks=[pytest.mark.slow] if x.stem in SLOW else [])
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


@pytest.mark.parametrize("batch", range(BATCHES))
def test_bare_python_verifies_the_committed_certificates(batch, referee):
    paths = CERTIFICATES[batch::BATCHES]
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
