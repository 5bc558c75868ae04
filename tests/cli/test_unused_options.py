"""Options without effect are named, and a cycle that only names a region refutes nothing."""

import json

import pytest

import exactman as em


def test_plot_names_what_a_flat_page_cannot_use(command):
    assert command("grow lozi.toml --cycle R --steps 1 -o u.json").code == 0
    assert command("plot u.json -o u.html").err == ""
    ran = command("plot u.json -o u.html --elevation 10 --opacity 0.2 --dpi 50")
    named = [line.split()[2] for line in ran.err.splitlines()]
    assert (ran.code, named) == (0, ["--elevation", "--opacity", "--dpi"])
    with pytest.warns(UserWarning, match="--azimuth is not used"):
        em.plot("u.json", path="u.html", azimuth=5)


def test_chaos_names_digits(command, among_maps):
    (among_maps / "tent.toml").write_text('formulas = ["1 - 1.7*abs(x)"]')
    (note,) = json.loads(command("chaos tent.toml --digits 3 --json").out)["notes"]
    assert note.startswith("--digits is not used")


def test_a_missing_cycle_refutes_no_entropy(command):
    ran = command("entropy lozi.toml --cycle LLR")
    assert ran.code == 2 and "no cycle LLR" in ran.err


def test_notes_are_shown_though_an_export_fails(command, among_maps, monkeypatch):
    def fail(*_, **__):
        raise em.InputError("the disk is full")

    monkeypatch.setattr("exactman.claims.manifold.export.export", fail)
    line = "grow lozi.toml --cycle {} --steps 1 --skip-rows 1 --export u.csv"
    for word, code in ("R", 2), ("LLR", 1):  # for LLR there is no manifold to export
        ran = command(line.format(word))
        assert ran.code == code and ran.err.count("--skip-rows is not used") == 1
