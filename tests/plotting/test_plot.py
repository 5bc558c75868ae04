"""What pictures show, from results and from certificates."""

import json
import runpy
import sys
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import exactman as em
from exactman.certify.verdicts import verified
from exactman.claims import contents
from exactman.cli.main import main
from exactman.dynamics.seeds import Seed
from exactman.plotting.content import Content
from exactman.plotting.projection import projection
from exactman.plotting.scene import arrange

ROOT = Path(__file__).parents[2]
MAPS = ROOT / "proofs" / "maps"
RANGE = {"a": ("1.69", "1.71")}
PNG = b"\x89PNG"
TENT = {"family": "skew-tent", "parameters": {"s_L": "1.5", "s_R": "-1.7"}}
BENT = {"variables": ["u", "v"], "formulas": ["1 - 1.7*abs(u) + v", "0.4*relu(u - relu(v)) + u/9"]}


def cycle(name, word="R", **parameters):
    return em.load_map(MAPS / f"{name}.toml", **parameters).cycle(word)


def layers_of(*items, view=None, coordinates=None, image=None):
    content = Content(items)
    layers, box, _ = arrange(content, view, projection(content.maps[0], coordinates, image))
    return {layer.name: layer.shapes for layer in layers}, box


def absence():
    with pytest.raises(em.NoConnection) as caught:
        em.connect(cycle("b", "L"), cycle("b", "L"), max_steps=12)
    return caught.value.proof


@cache
def solved():
    return em.solve_connection(cycle("c").map, "LLR", "R", tau_L=("0.7228", "0.7229"))


RESULTS = {
    "surface": (lambda: em.grow(cycle("a"), 6), "unstable manifold of R"),
    "solids": (lambda: em.grow(cycle("four_dimensions"), 5), "switching plane"),
    "within": (lambda: em.grow(cycle("c", "LLR"), 3, stable=True, within="-2:2"), "cycle LLR"),
    "parts": (lambda: em.grow(cycle("lozi"), distance=5), "switching line"),
    "irrational": (lambda: em.grow(cycle("lozi", a="sqrt(3)"), 4), "fixed point R"),
    "cycles": (lambda: em.cycles(cycle("lozi").map, 6), "cycles of index 1"),
    "line": (lambda: em.cycles(em.load_map(TENT), 3), "graph of f"),
    "degenerate": (
        lambda: em.cycles(em.load_map(TENT, s_L=1, s_R=-1), 2),
        "degenerate cycles",
    ),
    "bent": (lambda: em.cycles(em.load_map(BENT), 2), "switching lines"),
    "point": (lambda: em.connect(cycle("lozi"), cycle("lozi")), "q: R → R"),
    "segment": (lambda: em.connect(cycle("c"), cycle("c", "LLR")), "S: R → LLR"),
    "singular": (lambda: em.connect(*[cycle("lozi", b=0)] * 2), "stable manifold of R"),
    "solved": (solved, "q: LLR → R"),
    "absence": (absence, "stable manifold of L"),
    "trap": (lambda: em.trap(cycle("lozi")), "invariant region K"),
    "interval": (lambda: em.trap(em.load_map(TENT).cycle("R")), "invariant region K"),
    "ruled out": (
        lambda: em.rule_out(*[cycle("lozi", "L")] * 2),
        "invariant region K",
    ),
    "cycles in range": (
        lambda: em.cycles_in_range(cycle("lozi").map, RANGE, max_period=2),
        "cycle LR",
    ),
    "connection in range": (
        lambda: em.connect_in_range(cycle("lozi").map, "R", "R", RANGE),
        "q: R → R",
    ),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_a_certificate_draws_what_its_result_does(tmp_path, kind):
    make, expected = RESULTS[kind]
    result = make()
    em.write_certificate(tmp_path / "c.json", result)
    (direct, box), (read, _) = layers_of(result), layers_of(tmp_path / "c.json")
    assert expected in direct and direct.keys() == read.keys()
    for name, shapes in direct.items():
        assert np.allclose(np.sort(shapes.vertices, axis=0), np.sort(read[name].vertices, axis=0))
        assert (np.abs(shapes.vertices - box.mean(axis=1)) <= np.ptp(box, axis=1) * 0.5001).all()
    assert em.plot(result, path=tmp_path / "c.png", dpi=30).axes


def test_a_claim_may_choose_other_axes(tmp_path):
    saddle = cycle("lozi")
    own = em.grow(saddle, 0).seed
    other, splitting = 1 - own._axes[0], cycle("lozi")
    splitting._splitting._axes[False] = [other]
    manifold = em.Manifold(Seed(splitting, False, [[k / 8] for (k,) in own._offsets]), 7)
    em.write_certificate(tmp_path / "c.json", manifold)
    certificate = verified(tmp_path / "c.json")
    assert certificate["claim"]["seed"]["axes"] == [other]
    assert np.allclose(contents(certificate)[1].arrays().vertices, manifold.arrays().vertices)


def test_q_lies_on_both_drawn_curves():
    found, _ = layers_of(solved())
    (q,) = found["q: LLR → R"].vertices
    for name in ("unstable manifold of LLR", "stable manifold of R"):
        a, b = found[name].vertices.reshape(-1, 2, 3).transpose(1, 0, 2)
        lengths = [np.linalg.norm(v, axis=1) for v in (q - a, q - b, a - b)]
        assert (lengths[0] + lengths[1] - lengths[2]).min() < 1e-12


def test_the_default_box_holds_an_attractor_and_cuts_a_ray():
    manifold = em.grow(cycle("a"), 12)
    found, _ = layers_of(manifold)
    assert np.array_equal(found["unstable manifold of R"].vertices, manifold.arrays().vertices)
    assert np.abs(layers_of(em.grow(cycle("b", "L"), 26))[1]).max() < 20


@pytest.mark.parametrize("steps", [70, 1100])
def test_a_line_far_too_long_for_doubles_is_cut_where_it_should_be(steps):
    rows = [[2, 0], [1, "0.5"]]
    f = em.load_map({"A_L": rows, "A_R": rows, "b": [-1, 0], "c": [2, -3], "offset": -9})
    found, _ = layers_of(em.grow(f.cycle("R"), steps), view=(-4.1, 4.1))
    x, y = found["unstable manifold of R"].vertices.T
    assert np.allclose(y - 2, (x - 1) * 2 / 3, atol=1e-4) and len(x) == 2


def test_coordinates_and_the_switching_plane():
    manifold = em.grow(cycle("four_dimensions"), 2)
    assert "switching plane" in layers_of(manifold, coordinates="x4,1")[0]
    assert "switching plane" not in layers_of(manifold, coordinates=[2, 3, 4])[0]
    assert em.plot(manifold, coordinates="x4,x2").axes[0].get_xlabel() == "$x_{4}$"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"path": "a.jpg"}, "must end in"),
        ({"coordinates": "x"}, "two or three"),
        ({"coordinates": "x,x"}, "different"),
        ({"coordinates": "x,w"}, "no coordinate 'w'"),
        ({"view": "1:0"}, "empty"),
        ({"view": 3}, "pair of bounds"),
        ({"view": "0:1e400"}, "too large"),
        ({"azimuth": float("nan")}, "finite"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(em.InputError, match=message):
        em.plot(cycle("a"), **options)


def test_bad_items_and_an_empty_view():
    for items in ([], [7], [cycle("a"), cycle("lozi")]):
        with pytest.raises(em.InputError):
            em.plot(*items)
    assert em.plot(em.grow(cycle("a"), 2), view=(50, 60))._repr_png_().startswith(PNG)


@pytest.mark.parametrize("suffix", [".svg", ".pdf", ".png"])
def test_names_are_never_markup_and_files_never_vary(tmp_path, suffix):
    names = [r"$\nonsense{$", "</text>--><!--漢"]
    rows = {"A_L": [["1.7", 1], ["0.5", 0]], "A_R": [["-1.7", 1], ["0.5", 0]]}
    saddle = em.load_map(rows | {"b": [1, 0], "c": [1, 0], "variables": names}).cycle("R")
    paths = [tmp_path / f"{i}{suffix}" for i in range(2)]
    for path in paths:
        figure = em.plot(em.grow(saddle, 3), path=path, title="$x^$\x01", dpi=40)
    assert figure.axes[0].get_xlabel() == names[0]
    assert paths[0].read_bytes() == paths[1].read_bytes()
    if suffix == ".svg":
        ElementTree.parse(paths[0])


def test_results_draw_themselves_unless_matplotlib_is_missing(monkeypatch):
    manifold = em.grow(cycle("lozi"), 4)
    assert manifold._repr_png_().startswith(PNG)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert manifold._repr_png_() is None
    with pytest.raises(em.InputError, match="pip install matplotlib"):
        em.plot(manifold)


def test_the_command_draws_only_what_is_proved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    em.write_certificate("u.json", em.grow(cycle("lozi"), 4))
    em.write_certificate("s.json.gz", em.grow(cycle("lozi"), 4, stable=True))
    assert main(["plot", "u.json", "s.json.gz", "-o", "both.svg", "--view", "-2:2,-1:1"]) == 0
    certificate = json.loads(Path("u.json").read_text())
    certificate["claim"]["pieces"] += 1
    Path("false.json").write_text(json.dumps(certificate))
    assert main(["plot", "u.json", "false.json", "-o", "no.html"]) == 1
    assert main(["plot", "missing.json", "-o", "no.html"]) == 2
    assert Path("both.svg").exists() and not Path("no.html").exists()


@pytest.mark.slow
def test_the_figures_of_the_paper(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["figures.py", str(tmp_path)])
    runpy.run_path(str(ROOT / "proofs" / "figures.py"))
    for name in "b", "c", "panels", "chaos", "basins":
        assert 15_000 < (tmp_path / f"{name}.png").stat().st_size < 150_000


def test_a_part_that_is_coloured_twice_is_refused():
    with pytest.raises(em.InputError, match="twice"):
        em.plot(em.load_map({"formulas": ["abs(x)"]}), colours="stable=red,stable=blue")


def test_a_linear_image_is_drawn_from_a_matrix_or_its_file(command):
    saddle, matrix = cycle("a"), [[1, 1, 0], [0, 2, -1]]
    layers, _ = layers_of(saddle, em.grow(saddle, 2), image=matrix)
    assert layers["fixed point R"].vertices[0] == pytest.approx([-7 / 17, -27 / 17])
    assert set(layers) == {"fixed point R", "unstable manifold of R"}
    em.write_certificate("r.json", saddle)
    np.savez("net.npz", B=matrix, W=np.eye(3))
    Path("b.csv").write_text("1,1,0\n0,2,-1\n")
    for name, image in ("1.html", "net.npz:B"), ("2.html", "b.csv"):
        assert command(f"plot r.json -o {name} --image {image}").code == 0
    em.plot("r.json", path="3.html", image=matrix)
    (page,) = {Path(f"{k}.html").read_text() for k in "123"}
    assert "A linear image u of the state in R^3" in page
    assert "it has 'B'" in command("plot r.json -o 4.html --image net.npz:C").err
    with pytest.raises(em.InputError, match="3 by 2; transpose"):
        em.plot(saddle, image=np.transpose(matrix))


def test_a_projection_says_what_is_hidden():
    figure = em.plot(cycle("a"), coordinates="1,3")
    assert figure.get_suptitle() == "A projection of R^3: y is hidden"


def test_objects_of_one_name_have_their_own_keys_and_colours():
    traps = [em.trap(cycle("lozi", a=a)) for a in ("1.7", "1.6")]
    layers = {x.name: x for x in arrange(Content(traps), None, None)[0]}
    for name in "invariant region K", "fixed point R", "unstable manifold of R":
        assert layers[f"{name}, no. 1"].colour != layers[f"{name}, no. 2"].colour
    assert "switching line" in layers
