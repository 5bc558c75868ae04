"""The switch of abs(a*x) vanishes at a = 0, and its letters change places there."""

import pytest

import exactman as em

MAP = 'formulas = ["abs(a*x)/4 + 1"]\n[parameters]\na = 1\n'


def test_exchanged_letters_refute_no_list_of_cycles():
    f = em.load_map({"formulas": ["abs(a*x)/4 + 1"], "parameters": {"a": 1}})
    with pytest.raises(em.Undecided, match="other way round"):
        em.cycles_in_range(f, {"a": (-1, 2)}, max_period=1)
    with pytest.raises(em.Refuted, match="no cycle"):
        em.cycles_in_range(f, {"a": (1, 6)}, max_period=1)


def test_a_centre_with_no_map_is_named(command, among_maps):
    (among_maps / "m.toml").write_text(MAP)
    ran = command("cycles m.toml --max-period 1 --set a=-1:1")
    assert ran.code == 2 and "at a = 0," in ran.err
    ran = command("cycles none.toml --max-period 1 --set a=-1:1")
    assert ran.code == 2 and "at a = 0," not in ran.err
