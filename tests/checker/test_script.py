"""The checker as one file: whole, for one certificate, and without the wording."""

import ast
import json
import os
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

from exactman import checker
from exactman.checker import bundle, check
from exactman.checker.wording.theorems import verified_facts
from tests.checker import samples
from tests.checker.building import changed

ROOT = Path(__file__).parents[2]
COMMITTED = ["a_unstable", "lozi_corner", "nested_unstable", "singular_stable"]
COMMITTED += ["rnn_fixed_points", "tenfold_balanced", "jump_homoclinic"]
whole = cache(bundle.source)


def committed(name):
    return checker.load_file(ROOT / "certificates" / f"{name}.json")


def loaded(text):
    names = {"__name__": "builtins"}  # A dataclass looks its module up.
    exec(text, names)
    return names


def run(script, *arguments, **options):
    command = [sys.executable, "-I", "-S", script, *arguments]
    return subprocess.run(command, stderr=subprocess.PIPE, text=True, **options)


@pytest.fixture
def script(tmp_path):
    (tmp_path / "check.py").write_text(whole())
    return tmp_path / "check.py"


def test_the_script_runs_with_nothing_installed(script, tmp_path):
    names = [tmp_path / f"{k}.json" for k in range(len(samples.EVERY_KIND))]
    for name, sample in zip(names, samples.EVERY_KIND, strict=True):
        name.write_text(json.dumps(sample()))
    done = run(script, "--short", *names, stdout=subprocess.PIPE)
    assert done.returncode == 0, done.stderr
    assert all(check(sample()).short in done.stdout for sample in samples.EVERY_KIND)
    assert run(script).returncode == 2


def test_the_script_defines_no_name_twice():
    names = []
    for node in ast.parse(whole()).body:
        if isinstance(node, ast.Import | ast.ImportFrom):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            names += [target.id for target in getattr(node, "targets", None) or [node.target]]
        elif not isinstance(node, ast.Expr | ast.If):
            names.append(node.name)
    assert {name for name in names if names.count(name) > 1} == set()


def test_an_older_python_is_told_so_in_one_line(script):
    ast.parse(script.read_text(), feature_version=(3, 8))
    pretend = f"import sys, runpy; sys.version_info = (3, 9); runpy.run_path({str(script)!r})"
    done = run("-c", pretend)
    assert (done.returncode, done.stderr) == (2, "this script needs Python 3.11 or later\n")


def test_a_closed_output_is_no_rejection(script):
    reader, writer = os.pipe()
    os.close(reader)
    done = run(script, ROOT / "certificates" / "lozi_homoclinic.json", stdout=writer)
    os.close(writer)
    assert done.returncode == 2 and done.stderr.count("\n") == 1


@pytest.mark.parametrize("case", [*samples.EVERY_KIND, *COMMITTED])
def test_a_script_for_one_certificate_proves_the_same_theorem(case):
    certificate = committed(case) if isinstance(case, str) else case()
    text = bundle.source(certificate)
    assert loaded(text)["check"](certificate).latex == check(certificate).latex
    assert len(text) < 0.8 * len(whole())


@pytest.mark.parametrize("name", ["lozi_chaos", "nested_unstable"])
def test_a_plain_script_verifies_the_same_facts_with_no_wording(name):
    certificate = committed(name)
    text = bundle.source(certificate, plain=True)
    assert "Writer" not in text and "Theorem" not in text
    assert repr(loaded(text)["verify"](certificate)[1]) == repr(verified_facts(check(certificate)))


@pytest.mark.parametrize("claim", ["manifold", "exponent"])
def test_a_plain_script_for_the_lozi_map_is_short_and_not_dense(claim):
    curve = changed(samples.manifold(), {"witness.outline": [0, 1]})
    certificate = curve if claim == "manifold" else committed("lozi_exponent")
    text = bundle.source(certificate, plain=True)
    loaded(text)["verify"](certificate)
    assert text.count("\n") < 1200 and len(text) < 47 * text.count("\n")


def test_the_wording_follows_the_rules():
    assert whole().rindex("# ---- rules.") < whole().index("# ---- wording.")


@pytest.mark.parametrize("plain", [False, True])
def test_what_a_script_leaves_out_is_refused_and_never_accepted(plain):
    original = committed("a_unstable")
    script = loaded(bundle.source(original, plain))
    with pytest.raises(script["Rejected"], match="missing"):
        script["verify"](changed(original, {"claim.itineraries.5": ..., "claim.pieces": 532}))
    others = [committed(name) for name in COMMITTED[1:]]
    clipped = {"claim.within": [["-1", "1"]] * 3, "claim.parts": [], "witness.outline": ...}
    others.append(changed(original, clipped))
    for other in others:
        with pytest.raises(script["Unreadable"], match="leaves out"):
            script["verify"](other)


def test_the_command_writes_it(command):
    sample = ROOT / "certificates" / "lozi_homoclinic.json"
    command(f"checker --for {sample} --plain -o plain.py")
    done = run("plain.py", sample, stdout=subprocess.PIPE)
    assert done.returncode == 0 and "transversal=True" in done.stdout
    forged = changed(committed("lozi_homoclinic"), {"claim.connections.0.itinerary": "RL"})
    Path("forged.json").write_text(json.dumps(forged))
    assert run("plain.py", "forged.json").returncode == 1
    Path("other.json").write_text('{"claim": []}')
    assert command("checker --for other.json -o short.py").code == 2
    assert run("plain.py", "other.json").returncode == run("plain.py", "absent").returncode == 2
    Path("twice.json").write_text(sample.read_text().replace("{", '{"version": 1, ', 1))
    assert run("plain.py", "twice.json").returncode == 1


def test_a_plain_script_refuses_an_unproved_exponent(tmp_path):
    path = ROOT / "tests" / "released" / "0.2" / "certificates" / "zero_map.json"
    (tmp_path / "plain.py").write_text(bundle.source(json.loads(path.read_text()), plain=True))
    done = run(tmp_path / "plain.py", path)
    assert done.returncode == 1 and "only its region" in done.stderr


def test_a_plain_script_refuses_what_the_whole_cannot_read(tmp_path):
    certificate = committed("lozi_homoclinic")
    (tmp_path / "plain.py").write_text(bundle.source(certificate, plain=True))
    text = json.dumps(certificate)
    numbers = (text.replace('"version": 1', f'"version": {x}') for x in ("1.0", "NaN"))
    for data in text.encode("utf-16"), *(x.encode() for x in numbers):
        (tmp_path / "odd.json").write_bytes(data)
        done = run(tmp_path / "plain.py", tmp_path / "odd.json")
        assert done.returncode == 2 and "cannot read it as JSON" in done.stderr
