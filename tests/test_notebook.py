"""Runs the notebook as Jupyter would: each cell in turn, and then shows its last value."""

import ast
import json

import pytest

from tests.oracles import ROOT

HOOKS = ("_repr_markdown_", "_repr_png_")


@pytest.mark.slow
def test_the_notebook_gives_a_theorem_and_a_figure_for_each_example(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    notebook = json.loads((ROOT / "proofs" / "three_examples.ipynb").read_text())
    names, shown = {}, []
    for cell in (x for x in notebook["cells"] if x["cell_type"] == "code"):
        body = ast.parse("".join(cell["source"])).body
        last = body.pop() if isinstance(body[-1], ast.Expr) else None
        exec(compile(ast.Module(body, []), "cell", "exec"), names)
        value = last and eval(compile(ast.Expression(last.value), "cell", "eval"), names)
        shown += [getattr(value, hook)() for hook in HOOKS if hasattr(value, hook)]
    assert sum(x[:4] == b"\x89PNG" for x in shown) == 3
    printed = capsys.readouterr().out
    for words in "polygons", "boundary", "1.50569668029055", "heterodimensional cycle":
        assert words in printed
    assert (tmp_path / "c.json").exists()
