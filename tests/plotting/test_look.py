"""Labels, legends, basins, graphs, and the caller's axes, colours and size."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import exactman as em
from exactman.cli.main import main
from exactman.plotting.content import Content
from exactman.plotting.names import word
from exactman.plotting.scene import arrange

ROOT = Path(__file__).parents[2]
MAPS = ROOT / "proofs" / "maps"
LOZI = em.load_map(MAPS / "lozi.toml").cycle("R")
SPACE = em.load_map(MAPS / "a.toml").cycle("R")
TWO_SINKS = {"variables": ["x", "y"], "formulas": ["x/2 + abs(x + 1) - abs(x - 1) + y/4", "y/3"]}


def layers_of(*items, view=None):
    return {layer.name: layer for layer in arrange(Content(items), view, None)[0]}


def touches(layer, point):
    return len(layer.shapes.clipped(point[:, None] + [-1e-7, 1e-7]).counts) > 0


def captions(legend):
    return [text.get_text() for text in legend.get_texts()]


@pytest.mark.parametrize(
    ("name", "source", "target", "parameters", "label"),
    [
        ("lozi", "R", "R", {}, "q"),
        ("lozi", "R", "R", {"b": 0}, "q"),
        ("b", "L", "L", {"tau_L": "1.51"}, "q"),
        ("c", "R", "LLR", {}, "S"),
    ],
)
def test_the_label_is_on_the_theorems_set_and_both_manifolds_pass_through_it(
    name, source, target, parameters, label
):
    f = em.load_map(MAPS / f"{name}.toml", **parameters)
    connection = em.connect(f.cycle(source), f.cycle(target))
    points = np.array(connection.points, float)
    for given in [], [em.grow(f.cycle(target), 0, stable=True)]:
        found = layers_of(connection, *given)
        drawn = found[f"{label}: {source} → {target}"].shapes.vertices
        assert np.allclose(np.sort(drawn, axis=0), np.sort(points, axis=0))
        assert touches(found[f"unstable manifold of {source}"], points.mean(axis=0))
        assert touches(found[f"stable manifold of {target}"], points.mean(axis=0))


def test_a_manifold_is_not_grown_all_round_a_long_cycle():
    found = layers_of(ROOT / "certificates" / "a_two_indices.json")
    (stable,) = (layer for layer in found.values() if layer.side == "s")
    assert len(stable.word) > 30 and len(stable.shapes.counts) <= 2


def test_the_legend_is_typeset_and_the_stable_curve_is_dashed():
    figure = em.plot(em.grow(LOZI, 3), em.grow(LOZI, 3, stable=True))
    assert captions(figure.legends[0])[:2] == [r"$W^u(\mathrm{R})$", r"$W^s(\mathrm{R})$"]
    for stable in False, True:
        lines = em.plot(em.grow(LOZI, 3, stable=stable)).axes[0].collections[1:]
        assert any(line.get_linestyle()[0][1] for line in lines) == stable


def test_a_long_word_is_written_with_powers():
    words = ["LLLLR", "RLR" * 20 + "LR", "R" + "L" * 26 + "R"]
    assert [word(x)[8:-1] for x in words] == ["LLLLR", "(RLR)^{20}LR", "RL^{26}R"]


def test_basins_are_flat_distinct_and_without_seams(tmp_path):
    f = em.load_map(TWO_SINKS)
    basins = [em.grow(f.cycle(x), 12, stable=True, within="-6:6") for x in ("LL", "RR")]
    figure = em.plot(*basins, path=tmp_path / "b.png", dpi=100, colours={"switches": "white"})
    assert captions(figure.legends[0])[:2] == ["basin of LL", "basin of RR"]
    image, ax = np.asarray(Image.open(tmp_path / "b.png").convert("L"), int)[::-1], figure.axes[0]
    greys = []
    for side in -1, 1:
        ends = ax.transData.transform([[1.2 * side, 0.6], [5.5 * side, 3]]).astype(int)
        (left, bottom), (right, top) = np.sort(ends, axis=0)
        greys.append(image[bottom:top, left:right])
        assert np.ptp(greys[-1]) <= 2
    assert min(map(len, basins)) > 5 and abs(greys[0].mean() - greys[1].mean()) > 40


def test_a_snap_back_orbit_is_a_cobweb_on_the_graph():
    f = em.load_map({"family": "skew-tent", "parameters": {"s_L": "1.8", "s_R": "-1.9"}})
    connection = em.connect(f.cycle("R"), f.cycle("R"))
    found = layers_of(connection)
    web = found["orbit of q"].shapes.vertices.reshape(-1, 2, 2, 2)
    assert len(web) == len(connection.itinerary) > 0
    for (start, turn), (_, end) in web:
        assert start[0] == start[1] == turn[0] and end[0] == end[1] == turn[1]
        assert touches(found["graph of f"], turn)


def test_a_jump_has_an_open_and_a_closed_end_and_a_domain_is_shown():
    f = em.load_map({"formulas": ["mod(3*x/2, 1)"], "domain": ["[0, 1)"]})
    layers, box, _ = arrange(Content([f]), None, None)
    ends = {x.colour == "#ffffff": x.shapes.vertices for x in layers if not x.name}
    assert np.allclose(sorted(ends[True].tolist()), [[2 / 3, 1], [1, 0.5]])
    assert np.allclose(sorted(ends[False].tolist()), [[0, 0], [2 / 3, 0]])
    assert np.allclose(box, [-0.025, 1.025]) and layers[0].name == "outside the domain"


def test_drawing_into_the_callers_axes(tmp_path):
    figure = Figure((6, 3))
    flat, solid = figure.add_subplot(121), figure.add_subplot(122, projection="3d", azim=10)
    assert em.plot(em.grow(LOZI, 6), ax=flat, title="left") is figure
    before = flat.get_xlim()
    em.plot(em.grow(LOZI, 0, stable=True), ax=flat)
    em.plot(em.grow(SPACE, 3), ax=solid, elevation=5, path=tmp_path / "both.pdf")
    assert flat.get_xlim()[0] <= before[0] and flat.get_title() == "left"
    assert sum("W^" in text for text in captions(flat.get_legend())) == 2
    assert (solid.elev, solid.azim) == (5, 10) and solid.collections
    assert figure.axes == [flat, solid] and figure.get_size_inches().tolist() == [6, 3]
    for item, options, message in [
        (LOZI, {"ax": solid}, "two coordinates"),
        (SPACE, {"ax": flat}, "three coordinates"),
        (LOZI, {"ax": figure}, "one matplotlib axes"),
        (LOZI, {"ax": flat, "size": 3}, "a size is for"),
        (LOZI, {"ax": flat, "path": tmp_path / "a.html"}, "a page"),
    ]:
        with pytest.raises(em.InputError, match=message):
            em.plot(item, **options)


@pytest.mark.parametrize("cycle", [LOZI, SPACE])
def test_the_command_takes_a_size_and_colours(tmp_path, monkeypatch, cycle):
    monkeypatch.chdir(tmp_path)
    em.write_certificate("u.json", em.grow(cycle, 4))
    flags = "--size 101.6x76.2mm --dpi 100 --colours unstable=#00ff00,cycles=black/red"
    assert main(["plot", "u.json", "-o", "u.png", *flags.split()]) == 0
    image = np.asarray(Image.open("u.png").convert("RGB"), int)
    assert image.shape == (300, 400, 3)
    assert (image[..., 1] - image[..., 0]).max() > 80 > (image[..., 0] - image[..., 1]).max()
    assert (image[[0, -1]] == 255).all() and (image[:, [0, -1]] == 255).all()  # nothing is cut off


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": "5 by 4"}, "such as"),
        ({"size": (4, 0)}, "from 1.5 to 40"),
        ({"size": 40, "dpi": 1200}, "pixels"),
        ({"colours": "red"}, "some of stable"),
        ({"colours": {"stable": "bleu"}}, "no colour for stable"),
        ({"opacity": 2}, "from 0 to 1"),
    ],
)
def test_a_bad_look(options, message):
    with pytest.raises(em.InputError, match=message):
        em.plot(LOZI, **options)
