"""The picture of a report: each row's error, and where the wrong rows are."""

from __future__ import annotations

import io
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from exactman._errors import InputError
from exactman._extras import optional
from exactman._files import PathLike, atomic_path

if TYPE_CHECKING:
    from exactman.validation.report import Report

_MARKS = 20_000  # of each colour; more rows are thinned, keeping the worst
_RANGE = (1e-30, 1e100)
_GOOD, _WRONG = "#4d6a85", "#d1342b"


def require_format(path: PathLike) -> str:
    """Return the picture's format, or refuse it before any work is done."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".png", ".svg", ".pdf"):
        raise InputError(f"cannot draw {path}: the name must end in .png, .svg or .pdf")
    optional("matplotlib.figure", "plot", "drawing the errors")
    return suffix[1:]


def _thinned(rows: Any, sizes: Any) -> Any:
    if len(rows) <= _MARKS:
        return rows
    return np.array([part[sizes[part].argmax()] for part in np.array_split(rows, _MARKS)])


def _figure(report: Report) -> Any:
    module = optional("matplotlib.figure", "plot", "drawing the errors")
    figure = module.Figure(figsize=(10, 4.2), dpi=130, layout="constrained")
    errors, places = figure.subplots(1, 2, width_ratios=(3, 2))
    lower, upper = report.error_bounds.T
    wrong = np.zeros(report.rows, bool)
    wrong[np.array(report.wrong_rows, int) - 1] = True
    sizes = np.where(np.isfinite(upper), upper, lower)
    for found in report.findings:
        sizes[found.row - 1] = float(found.error._ball(256))
    sizes = sizes.clip(max(sizes[sizes > 0].min(initial=1e-16), _RANGE[0]), _RANGE[1])
    x, names = report._values.clip(-_RANGE[1], _RANGE[1]), report._variables
    if x.shape[1] == 1:
        x, names = np.column_stack([np.arange(1, len(x) + 1), x]), ("row", *names)
    for chosen, colour, label, size in ((~wrong, _GOOD, "row", 3), (wrong, _WRONG, "wrong row", 6)):
        if len(rows := _thinned(np.flatnonzero(chosen), sizes)):
            many = len(rows) > 2000
            style = {"color": colour, "markersize": 1.5 if many else size, "rasterized": many}
            errors.semilogy(rows + 1, sizes[rows], ".", label=label, **style)
            places.plot(x[rows, 0], x[rows, 1], ".", **style)
    if report.tolerance:
        level = np.clip(float(report.tolerance), *_RANGE)
        errors.axhline(level, color="black", linestyle="--", linewidth=0.8, label="tolerance")
    worst = report.worst.row
    mark = {"xytext": (5, -3), "textcoords": "offset points"}
    errors.annotate(f"row {worst}", (worst, sizes[worst - 1]), **mark)
    places.annotate(f"row {worst}", x[worst - 1, :2], **mark)
    if holes := [hole["point"][:2] for hole in report.details.get("holes", ())]:
        places.plot(*np.transpose(holes), "x", color=_WRONG, label="hole")
    errors.set(xlabel="row", ylabel="upper bound on the error")
    errors.xaxis.get_major_locator().set_params(integer=True)
    places.set_xlabel(names[0], parse_math=False)
    places.set_ylabel(names[1], parse_math=False)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    figure.suptitle("\n".join(textwrap.wrap(report._headline()[-220:], 110)), parse_math=False)
    return figure


def save(report: Report, path: PathLike) -> None:
    kind = require_format(path)
    with atomic_path(path) as scratch:
        _figure(report).savefig(scratch, format=kind)


def png(report: Report) -> bytes:
    buffer = io.BytesIO()
    _figure(report).savefig(buffer, format="png")
    return buffer.getvalue()
