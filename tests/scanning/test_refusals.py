"""Mistakes end in one line and exit code 2, and change nothing on disk."""

import json
import socket

import pytest

from exactman.cli.main import main
from exactman.cli.scan import cluster
from tests.scanning.running import MAPS, contents, rows

CYCLES = " -- cycles --max-period 2"
VARY = "lozi.toml --vary a=1.6:1.8:2"
GROW = VARY + " -- grow --cycle R"
CONNECT = VARY + " -- connect --from R --to R"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    (tmp_path / "lozi.toml").write_bytes((MAPS / "lozi.toml").read_bytes())
    (tmp_path / "junk.txt").write_text("junk\n")
    (tmp_path / "seed.csv").write_text("0,0\n1,1\n")
    monkeypatch.chdir(tmp_path)


def scan(line, out="out"):
    return main(["scan", "--out", out, *line.split()])


@pytest.fixture
def refused(tmp_path, capsys):
    def check(line, reason, out="out"):
        before = contents(tmp_path), set(tmp_path.rglob("*"))
        capsys.readouterr()
        assert scan(line, out) == 2
        printed = capsys.readouterr()
        assert reason in printed.err and printed.err.count("\n") == 1 and not printed.out
        assert (contents(tmp_path), set(tmp_path.rglob("*"))) == before

    return check


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("lozi.toml --vary a=1:2" + CYCLES, "NAME=LO:HI:COUNT"),
        ("lozi.toml --vary a=1:2:0" + CYCLES, "COUNT"),
        ("lozi.toml --vary a=2:1:3" + CYCLES, "LO below HI"),
        ("lozi.toml --vary a=1:sqrt(2):3" + CYCLES, "rational"),
        ("lozi.toml --vary a=1:1e200:3" + CYCLES, "digits"),
        ("lozi.toml --vary a=1:2:1001 --vary b=0:1:1000" + CYCLES, "limit of 1000000"),
        ("lozi.toml --vary q=1:2:3" + CYCLES, "no parameter"),
        ("lozi.toml --vary verdict=1:2:3" + CYCLES, "column"),
        ("missing.toml --vary a=1:2:3" + CYCLES, "cannot read missing.toml"),
        ("junk.txt --vary a=1:2:3" + CYCLES, "not valid TOML"),
        (VARY + " --vary a=0:1:2" + CYCLES, "varied twice"),
        (VARY + " --set a=1" + CYCLES, "both varied and set"),
        (VARY + CYCLES + " --set a=1", "both varied and set"),
        (VARY + " --set q=1" + CYCLES, "no parameter"),
        (VARY + " --timeout nan" + CYCLES, "--timeout"),
        (VARY + " --workers 1 --scheduler tcp://127.0.0.1:1" + CYCLES, "either"),
        (VARY + " --picture x.jpg" + CYCLES, ".pdf"),
        (VARY + " --picture no/x.pdf" + CYCLES, "does not exist"),
        (VARY, "one of cycles"),
        (VARY + " -- check x", "one of cycles"),
        (VARY + " -- cycles", "--max-period"),
        (VARY + " -- cycles --max-period 0", "--max-period"),
        (VARY + CYCLES + " --fast", "--fast"),
        (VARY + CYCLES + " -ox.json", "cannot be used in a scan"),
        (GROW, "--steps or --distance"),
        (GROW + " --steps -1", "--steps"),
        (GROW + " --steps 1 --export x.json", "cannot be used in a scan"),
        (GROW + " --steps 1 --seed missing.csv", "cannot read missing.csv"),
        (GROW + " --steps 1 --seed junk.txt", "junk.txt"),
        (GROW + " --steps 1 --within 1", "LO:HI"),
        (GROW + " --steps 1 --set b=0.3:0.4", "range"),
        (VARY + " -- grow --cycle RX --steps 1", "L or R"),
        (VARY + " -- trap --cycle R --max-cells 0", "--max-cells"),
        (CONNECT + " --rule-out --both", "--both"),
        (CONNECT + "R", "repeats"),
        (CONNECT + " --solve a=1:2", "--solve"),
        (CONNECT + " --solve q=1:2", "no parameter"),
        (CONNECT + " --max-memory lots", "--max-memory"),
    ],
)
def test_a_mistake_for_every_point(line, reason, refused):
    refused(line, reason)


def test_an_unreachable_scheduler(refused, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        refused(f"{VARY} --scheduler {address}{CYCLES}", "cannot reach", out="new/out")


def test_a_worker_of_another_version(refused, monkeypatch):
    monkeypatch.setattr("exactman.cli.scan.plan.__version__", "0.0.1")
    refused(VARY + CYCLES, "same version")


def test_a_foreign_folder(refused, tmp_path):
    refused(VARY + CYCLES, "holds no scan", out=".")
    refused(VARY + CYCLES, "needs a folder", out="junk.txt")
    (tmp_path / "scan.json").write_text("[]")
    refused(VARY + CYCLES, "does not describe a scan", out=".")


def test_the_folder_of_another_scan(refused, tmp_path, ran):
    line = GROW + " --steps 1 --seed seed.csv"
    assert scan(line) == 0
    refused(line.replace("1.8:2", "1.8:3"), "differs in: grid")
    refused(line + " --set b=0.4", "differs in: settings")
    refused(line + " --stable", "differs in: options")
    refused(VARY + CYCLES, "command")
    same = "lozi.toml --vary a=8/5:1.80:2 --timeout 9 -- grow --seed seed.csv --steps=1 --cycle R"
    assert scan(same + " --max-memory 1G") == 0 and ran == [0, 1]
    for name, part in (("seed.csv", "seeds"), ("lozi.toml", "map")):
        with open(name, "a") as file:
            file.write("# changed\n")
        refused(line, f"differs in: {part}")
    manifest = tmp_path / "out" / "scan.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"version": 2}))
    refused(line, "version 2")


def test_a_folder_of_version_1_opens(tmp_path, ran):
    """Written out in full, because every later release must read exactly this."""
    (tmp_path / "tent.toml").write_bytes(b'family = "skew-tent"\n')
    (tmp_path / "out/verdicts/000").mkdir(parents=True)
    (tmp_path / "out/scan.json").write_text(
        '{"format": "exactman-scan", "version": 1, "seeds": {},'
        ' "map": "c68056c5562f1480b26dce510ac6674ab52cdbd2d017fc95307820990025466a",'
        ' "grid": [{"name": "s_R", "low": "-1.5", "high": "-1.5", "count": 1}],'
        ' "settings": {"s_L": "2"}, "command": "cycles", "options": {"--max-period": 2}}'
    )
    (tmp_path / "out/verdicts/000/000000.json").write_text(
        '{"verdict": "undecided", "certificate": "", "message": "=1+1"}'
    )
    assert scan("tent.toml --vary s_R=-1.5:-1.5:1 --set s_L=2" + CYCLES) == 0
    expected = {"s_R": "-1.5", "verdict": "undecided", "certificate": "", "message": "'=1+1"}
    assert rows(tmp_path / "out") == [expected]
