"""Text tables: every ordinary spelling gives the same points, and damage is named."""

import gzip
import subprocess
import sys

import click
import numpy as np
import pytest
from click.testing import CliRunner
from flint import fmpq

from exactman._errors import InputError
from exactman.cli.table_options import table_options
from exactman.formats.tables.reading import TableOptions, read_table
from exactman.formats.text import decode

CLEAN = "0.1,-2.5,3\n1234.5,0.25,-0.125\n7,8.5,0.001\n-1.5,2,0.3\n"
LINES = CLEAN.splitlines()
POINTS = [[float(cell) for cell in line.split(",")] for line in LINES]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
TURNED = [",".join(column) for column in zip(*(line.split(",") for line in LINES), strict=True)]


def each(pattern):
    return "".join(pattern.format(i=i, row=row) + "\n" for i, row in enumerate(LINES))


@pytest.fixture
def read(tmp_path):
    def read(content, n=3, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, n, TableOptions(**options))

    return read


SAME = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "uneven tabs": CLEAN.replace(",", "\t\t", 2).replace(",", "\t"),
    "spaces": each("  {row} ").replace(",", "   "),
    "comma and space": CLEAN.replace(",", ", "),
    "decimal commas": GERMAN,
    "decimal commas in spaces": GERMAN.replace(";", " "),
    "decimal commas in quotes": '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "thousands": GERMAN.replace("1234,5", "1.234,5"),
    "thousands in spaces": GERMAN.replace("1234,5", "1\u202f234,5"),
    "title and header": "Example 1, run 2\n2024-01-05\ntau = 1.5\n\nx,y,z\n" + CLEAN,
    "title in spaces": "Orbit of 4 points\ntau = 1.5\n" + CLEAN.replace(",", " "),
    "comments": "# x,y,z\n% a\n" + each("{row} # note") + "// end\n",
    "empty rows": "\n,,\n" + each("{row}\n\n,,"),
    "index": each("{i},{row}"),
    "pandas": ",0,1,2\n" + each("{i},{row}"),
    "R": '"a","b","c"\n' + each('"{i}",{row}'),
    "time": "t,a,b,c\n" + each("{i}.5,{row}"),
    "labels": each("P{i},{row}"),
    "named among others": "# err,x,y,z,w\n" + each("0.5,{row},0.5"),
    "repeated header": each("x,y,z\n{row}"),
    "outer delimiters": each(",{row},"),
    "markdown": "```\n" + ("|x|y|z|\n|-|-|-|\n" + each("|{row}|")).replace(",", "|") + "```",
    "brackets": "[" + each("[{row}],") + "]",
    "unicode": CLEAN.replace("-", "\u2212").replace("7", "\uff17"),
    "fortran": CLEAN.replace("0.1,", "1.0D-01,").replace("0.001", "0.1000-002"),
    "fractions": CLEAN.replace("0.1,", "1/10,").replace("-2.5", "-5//2"),
    "columns": "\n".join(TURNED),
    "labelled columns": "\n".join(f"{a},{row}" for a, row in zip("xyz", TURNED, strict=True)),
    "old mac": CLEAN.replace("\n", "\r"),
    "dos": CLEAN.replace("\n", "\r\n") + "\x1a",
    "code page": ("Größe\n" + CLEAN).encode("cp1252"),
    "cyrillic": ("Орбита\n" + CLEAN).encode("cp1251"),
    "gzip": gzip.compress(CLEAN.encode()),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
}


@pytest.mark.parametrize("name", SAME)
def test_same_as_clean(read, name):
    table = read(SAME[name])
    assert table.values.tolist() == POINTS
    assert table.exact(0) == [fmpq(1, 10), fmpq(-5, 2), 3]
    assert table.exact(1)[0] == fmpq(2469, 2)
    assert table.exact(2)[2] == fmpq(1, 1000)
    assert table.polylines == []


@pytest.mark.parametrize("row", [0, 2, 4])
@pytest.mark.parametrize("delimiter", [",", " "])
@pytest.mark.parametrize(
    "damage",
    ["0.1,oops,0.3", "O.1,0.2,0.3", "0.1,0.2", "0.1,0.2,0.3,0.4", "0.1,oops", "a,b,0.5", "1,nan,2"]
    + ["inf,1,2", "1e999999999,1,2", "1e-999999999,1,2", "1/0,1,2", "#N/A,#N/A,#N/A", "1_0,1,2"]
    + ["#DIV/0!,1,2", "****,1,2", ",1,2", "(0.5),1,2", "0." + "1" * 3000 + ",1,2"],
    ids=lambda damage: damage[:20],
)
def test_damaged_row_is_named(read, row, delimiter, damage):
    text = "\n".join([*LINES[:row], damage, *LINES[row:]]).replace(",", delimiter)
    with pytest.raises(InputError, match=f"line {row + 1}: ") as caught:
        read(text)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("text", "n", "flag", "options", "points"),
    [
        ("1,5\n2,25\n", 1, "--decimal", {"decimal": "comma"}, [[1.5], [2.25]]),
        ("1,5\n2,25\n", 1, "--delimiter", {"delimiter": "comma"}, [[5], [25]]),
        ("0.5;1,234\n0.5;2.5\n", 2, "--decimal", {"decimal": "."}, [[0.5, 1234], [0.5, 2.5]]),
        ("0,1\n0.5,2.5\n", 2, "--skip-rows 1", {"skip_rows": 1}, [[0.5, 2.5]]),
        ("0,1\n0.5,2.5\n", 2, "--skip-rows 0", {"skip_rows": 0}, [[0, 1], [0.5, 2.5]]),
        ("1\n0.5,2.5\n", 2, "--skip-rows 1", {"skip_rows": 1}, [[0.5, 2.5]]),
        ("1,5,6\n2,7,8\n", 2, "--layout", {"layout": "rows"}, [[5, 6], [7, 8]]),
        ("1,5,6\n2,7,8\n", 2, "--layout", {"layout": "columns"}, [[1, 2], [5, 7], [6, 8]]),
        ("a,b\n.5,6\n", 1, "--layout", {"layout": "columns"}, [[0.5], [6]]),
        ("n,x,y\n0,5,\n1,6,\n2,7,", 2, "index", {"use_columns": "1,2"}, [[0, 5], [1, 6], [2, 7]]),
        ("y,x\n1,2\n", 2, "--use-columns x,y", {"use_columns": "x,y"}, [[2, 1]]),
        ("a,b,c\n.5,6,7\n", 2, "--use-columns", {"use_columns": ["C", 1]}, [[7, 0.5]]),
        ("n,x\n0,5\n1,6\n2,7", 2, "index", {"use_columns": "n,x"}, [[0, 5], [1, 6], [2, 7]]),
    ],
)
def test_ambiguity_names_its_option(read, text, n, flag, options, points):
    with pytest.raises(InputError, match=flag):
        read(text, n)
    assert read(text, n, **options).values.tolist() == points


@pytest.mark.parametrize("text", ["0,5\n0,05\n", "0.5 0.05", "x\n0.5\n0.05", "n,x\n0,.5\n1,.05"])
def test_one_dimension(read, text):
    assert read(text, 1).values.tolist() == [[0.5], [0.05]]


def test_a_space_is_no_thousands_separator_between_columns(read):
    assert read("Run, first\n1 100.5\n2 200.5\n3 300.5", 1).values[0, 0] == 100.5


def test_square_table_is_a_point_a_row(read):
    assert read("1,2\n3,4", 2).values.tolist() == [[1, 2], [3, 4]]


def test_chosen_columns_do_not_hide_damage(read):
    assert len(read("1,2,3\n4,5,oops\n7,8,9", 2, use_columns="1,2")) == 3
    with pytest.raises(InputError, match="line 2"):
        read("1,2,3\na,b,6\n7,8,9", 2, use_columns="1,2")


@pytest.mark.parametrize("gap", ["NaN,NaN,NaN", "nan", "NA,NA,NA\nnan,nan,nan"])
def test_nan_rows_separate_polylines(read, gap):
    table = read("\n".join([LINES[0], gap, *LINES[1:], gap]))
    assert table.values.tolist() == POINTS
    assert table.polylines == [(0, 1), (1, 4)]
    assert table.exact(1)[0] == fmpq(2469, 2)


@pytest.mark.parametrize("content", ["", "\n# a\n", "x,y,z\n", "nan,nan,nan", bytes(range(256))])
def test_no_points(read, content):
    with pytest.raises(InputError, match="data.csv"):
        read(content)


def test_long_file_keeps_line_numbers(read):
    text = "x,y,z\n\n" + CLEAN * 3000
    assert read(text + "1/3,1,1").exact(12000)[0] == fmpq(1, 3)
    with pytest.raises(InputError, match="line 12003: 'x'"):
        read(text + "x,1,1\n" + CLEAN)


@pytest.mark.parametrize(
    ("spelling", "tightness"),
    [
        ("{:.6f}".format, 1.2),
        ("{:g}".format, 1.2),
        ("{:.3e}".format, 1.2),
        (lambda x: repr(round(x, 4)), 1.2),
        (lambda x: str(np.float32(x)), 2),
        (lambda x: repr(float(np.float32(x))), 1.2),
    ],
)
def test_resolution_is_the_size_of_the_rounding(read, spelling, tightness):
    rng = np.random.default_rng(1)
    true = rng.normal(size=(300, 3)) * 10.0 ** rng.integers(-2, 3, (300, 3))
    table = read("\n".join(",".join(map(spelling, row)) for row in true.tolist()))
    ratio = np.abs(table.values - true) / table.resolution
    assert 1 / tightness < ratio.max() <= tightness
    assert np.median(ratio) > 0.3


def test_resolution_of_full_precision_columns_and_fractions(read):
    rows = np.random.default_rng(2).uniform(1, 2, (20, 2)).tolist()
    assert (read("\n".join(f"{x},{y}" for x, y in rows), 2).resolution == 2.0**-53).all()
    mixed = read("\n".join(f"{x:.2f},{y:.8f}" for x, y in rows), 2)
    assert mixed.resolution[0].tolist() == pytest.approx([5e-3, 5e-9])
    assert not read("1/3,2", 2).resolution.any()


def test_decode():
    assert decode("é\r\nb\r".encode("utf-32-le"), "f") == "é\nb\n"
    assert decode("я".encode("cp1251"), "f", "cp1251") == "я"
    for data, encoding in ((b"a", "nonsense"), (b"\xff\xfea", None), (b"\xff", "utf-8")):
        with pytest.raises(InputError):
            decode(data, "f", encoding)


def test_flags_arrive_as_one_keyword():
    seen = []

    @click.command()
    @table_options
    @click.argument("file")
    def command(file, table):
        seen.append((file, table))

    CliRunner().invoke(command, ["f", "--decimal", "comma", "--use-columns", "x, 2"])
    assert seen == [("f", TableOptions(decimal=",", use_columns=("x", "2")))]


def test_imports_stay_light(tmp_path):
    (tmp_path / "seed.csv").write_text(CLEAN)
    script = (
        "import sys, exactman.cli.table_options\n"
        "assert 'numpy' not in sys.modules\n"
        "from exactman.formats.tables.reading import read_table\n"
        "read_table(sys.argv[1], 3)\n"
        "assert not {'scipy', 'sympy', 'meshio', 'openpyxl'} & {*sys.modules}"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / "seed.csv"], check=True)
