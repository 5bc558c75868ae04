"""Times exactman beside other ways to the same answers: python tests/benchmarks/run.py [PART...]

Every figure is a whole process. The processes of one comparison take turns, and the medians of
wall time and of peak memory are compared. The parts are named at the end of this file.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
MAPS = HERE.parent.parent / "proofs" / "maps"
ROUNDS = 5

# Runs the command, then says how many signs each level of the filter decided.
TALLIED = """
import atexit, sys
from exactman.cli.main import run
def report():
    t = sys.modules["exactman.geometry.lazy"].Tally
    print(t.doubles, t.balls, t.finer_balls, t.exact)
atexit.register(report)
run()
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def once(arguments):
    # Tuning for old BLAS builds would slow the NumPy loop.
    environment = {k: v for k, v in os.environ.items() if not k.startswith("OPENBLAS_")}
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)], stdout=subprocess.PIPE, text=True, env=environment
    )
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {arguments}")
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return Cost(time.perf_counter() - start, usage.ru_maxrss / unit, output)


def compare(*commands, rounds=ROUNDS):
    runs = zip(*([once(command) for command in commands] for _ in range(rounds)), strict=True)
    return [
        Cost(*(statistics.median(cost[k] for cost in costs) for k in (0, 1)), costs[0].output)
        for costs in runs
    ]


def row(name, ours, theirs, memory=False):
    def ratio(k, unit, digits):
        return f"{ours[k]:.{digits}f} / {theirs[k]:.{digits}f} {unit} = {ours[k] / theirs[k]:.2f}"

    text = f"{name}: {ratio(0, 's', 2)}" + (f"; {ratio(1, 'MB', 0)}" if memory else "")
    print(text, flush=True)


def exactman(*arguments):
    return ["-m", "exactman", *arguments]


def grow(steps, *more, path=MAPS / "a.toml", seed=MAPS / "a_seed.csv", word="R"):
    return [
        "-c",
        TALLIED,
        "grow",
        path,
        "--cycle",
        word,
        "--seed",
        seed,
        "--steps",
        steps,
        "--json",
        *more,
    ]


def loop(kind, steps, *more, path=MAPS / "a.toml", seed=MAPS / "a_seed.csv"):
    return [HERE / "loops.py", kind, path, seed, steps, *more]


def pieces(cost):
    return json.loads(cost.output.splitlines()[0])["pieces"]


def growth_row(name, ours, theirs):
    row(
        f"{name}, {pieces(ours)} pieces (the loop's last step has {theirs.output.strip()})",
        ours,
        theirs,
        True,
    )
    print(f"    signs by doubles, 256 bits, more bits, exact: {ours.output.splitlines()[1]}")


def growth(_):
    large, theirs, small = compare(grow(27), loop("numpy", 27), grow(23))
    growth_row("A, 27 steps / NumPy", large, theirs)
    times, sizes = ((large[k] / pieces(large)) / (small[k] / pieces(small)) for k in (0, 1))
    print(f"A, per piece, 27 steps / 23 steps: time {times:.2f}; memory {sizes:.2f}")


def other_loops(_):
    ours, floats, flint = compare(grow(20), loop("floats", 20), loop("flint", 20), rounds=3)
    row("A, 20 steps / Python floats", ours, floats, True)
    row("A, 20 steps / python-flint", ours, flint, True)


def dense_files(folder):
    """Write example A in coordinates in which no matrix, and not the switch, has a zero."""
    import sympy
    from loops import read_map, read_seed

    change = sympy.Matrix([[7, 3, -2], [-3, 8, 1], [2, -1, 9]]) / 9
    left, right, b, c = map(sympy.Matrix, read_map(MAPS / "a.toml", sympy.Rational))
    matrices = {"A_L": change * left * change**-1, "A_R": change * right * change**-1}
    table = {name: [[str(x) for x in row] for row in m.tolist()] for name, m in matrices.items()}
    table |= {"b": [str(x) for x in change * b], "c": [str(x) for x in c.T * change**-1]}
    path, seed = folder / "dense.toml", folder / "dense.csv"
    path.write_text("".join(f"{name} = {json.dumps(value)}\n" for name, value in table.items()))
    rows = (change * sympy.Matrix([*map(Fraction, v)]) for v in read_seed(MAPS / "a_seed.csv"))
    seed.write_text("".join(",".join(repr(float(x)) for x in v) + "\n" for v in rows))
    return {"path": path, "seed": seed}


def other_maps(folder):
    dense = dense_files(folder)
    growth_row(
        "Dense, 27 steps / NumPy", *compare(grow(27, **dense), loop("numpy", 27, **dense), rounds=3)
    )
    for name, word, steps in (("b", "L", 400), ("c", "LLR", 25)):
        files = {"path": MAPS / f"{name}.toml", "seed": MAPS / f"{name}_stable_seed.csv"}
        commands = (
            grow(steps, "--stable", word=word, **files),
            loop("numpy", steps + len(word) - 1, "--stable", **files),
        )
        growth_row(f"{name.upper()} stable, {steps} steps / NumPy", *compare(*commands, rounds=3))


def checking(folder):
    once(grow(18, "-o", folder / "a.json"))
    once(exactman("checker", "-o", folder / "check.py"))
    check = ["-I", "-S", folder / "check.py", folder / "a.json"]
    row("Check A at 18 steps / python-flint", *compare(check, loop("flint", 18), rounds=3))


def cycles(_):
    def command(period):
        return exactman("cycles", MAPS / "lozi.toml", "--max-period", period)

    ours, theirs, shorter = compare(command(24), [HERE / "every_word.py", 24], command(20))
    row("Lozi cycles to period 24 / every word in NumPy", ours, theirs)
    row("Lozi cycles to period 24 / to period 20", ours, shorter)


def start_up(folder):
    job = exactman(*grow(12, "-o", folder / "a.json")[2:])
    usage, small, sympy = compare(exactman("--help"), job, ["-c", "import sympy"], rounds=9)
    row("--help / import sympy", usage, sympy)
    row("533 polygons with their certificate / import sympy", small, sympy)


def scan(_):
    print(once([HERE / "scan_speedup.py"]).output.strip())


PARTS = {f.__name__: f for f in (growth, other_loops, other_maps, checking, cycles, start_up, scan)}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or PARTS:
            PARTS[part](Path(scratch))
