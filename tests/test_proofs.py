"""The proof scripts rewrite the committed certificates, and bare Python verifies each."""

import os
import re
import subprocess
import sys

import pytest

from exactman.checker.bundle import source
from tests.oracles import ROOT

SCRIPTS = sorted(p for p in (ROOT / "proofs").glob("[a-z]*.py") if p.name != "figures.py")
CERTIFICATES = sorted(p for p in (ROOT / "certificates").iterdir() if p.is_file())


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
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


@pytest.mark.parametrize("path", CERTIFICATES, ids=lambda path: path.stem)
def test_bare_python_verifies_a_committed_certificate(path, referee):
    ran = subprocess.run([sys.executable, "-I", "-S", referee, path], capture_output=True)
    assert ran.returncode == 0 and b"Theorem." in ran.stdout
    assert path.stat().st_size < 1_000_000


def test_the_manual_lists_every_script():
    scripts = {p.relative_to(ROOT / "proofs") for p in (ROOT / "proofs").rglob("[a-z]*.py")}
    listed = re.findall(
        r"^(?:\| )?`([\w/]+\.py)` [|d]", (ROOT / "docs/proofs.md").read_text(), re.M
    )
    assert sorted(listed) == sorted(p.as_posix() for p in scripts)
