"""Prints the rows of docs/reference/speed.md: python tests/benchmarks/run.py [--cpu] [PART...]

A part is a function below that yields rows. To add one, write it and mark it with @part.
"""

import compileall
import importlib.util
import json
import multiprocessing
import re
import shutil
import sys
import tempfile
from fractions import Fraction
from pathlib import Path

import long_orbits
import many_dimensions
import tongues
from timing import HEAD, Failed, alone, compare, line, once, python

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
MAPS = ROOT / "proofs" / "maps"
A = {"path": MAPS / "a.toml", "seed": MAPS / "a_seed.csv"}
PARTS = {}


def part(function):
    PARTS[function.__name__] = function
    return function


def exactman(*arguments):
    return python("-m", "exactman", *arguments)


def grow(steps, *more, path, seed, word="R"):
    return exactman(
        "grow", path, "--cycle", word, "--seed", seed, "--steps", steps, "--json", *more
    )


def loop(kind, steps, *more, path, seed):
    return python(HERE / "loops.py", kind, path, seed, steps, *more)


def census(path, period):
    return exactman("cycles", path, "--max-period", period)


def pieces(cost):
    return json.loads(cost.output)["pieces"]


def cycles_in(cost):
    return int(re.search(r"(\d+) hyperbolic cycles", cost.output)[1])


def growth(job, against, large, peer, small, same=True):
    """Compare growth with a peer, which must count about as many pieces if it does the `same`."""
    ours, theirs, smaller = compare(large, peer, small)
    if same and abs(int(theirs.output) / pieces(ours) - 1) > 0.01:
        raise Failed(f"{pieces(ours)} pieces, but the peer has {theirs.output.strip()}")
    factor = pieces(ours) / pieces(smaller)
    return line(f"{job}: {pieces(ours):,} pieces", against, ours, theirs, smaller, factor)


@part
def polygons(_):
    large, peer, small = grow(27, **A), loop("numpy", 27, **A), grow(23, **A)
    yield growth("Example A, 27 steps", "NumPy doubles", large, peer, small)


@part
def compiled(folder):
    if compiler := shutil.which("cc"):
        once([compiler, "-O3", "-march=native", HERE / "polygons.c", "-o", folder / "polygons"])
        large, peer, small = grow(27, **A), [folder / "polygons", A["seed"], 27], grow(23, **A)
        yield growth("Example A, 27 steps", "C doubles", large, peer, small)


@part
def vertices(_):
    def command(steps):
        manifold = f"grow(load_map(path).cycle('R'), {steps}, seed=seed)"
        script = "import sys; from exactman import grow, load_map; path, seed = sys.argv[1:]; "
        script += f"print('{{\"pieces\": %d}}' % (len({manifold}.arrays().offsets) - 1))"
        return python("-c", script, *A.values())

    job = "Example A, 25 steps, with `arrays()`"
    yield growth(job, "NumPy doubles", command(25), loop("numpy", 25, **A), command(21))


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


@part
def dense(folder):
    files = dense_files(folder)
    large, peer, small = grow(27, **files), loop("numpy", 27, **files), grow(23, **files)
    yield growth("Example A in dense coordinates, 27 steps", "NumPy doubles", large, peer, small)


@part
def stable(_):
    for name, word, steps, fewer in ("b", "L", 400, 45), ("c", "LLR", 25, 20):
        files = {"path": MAPS / f"{name}.toml", "seed": MAPS / f"{name}_stable_seed.csv"}
        large, small = (grow(n, "--stable", word=word, **files) for n in (steps, fewer))
        peer = loop("numpy", steps + len(word) - 1, "--stable", **files)
        job = f"Example {name.upper()}, stable, {steps} steps"
        yield growth(job, "NumPy doubles, last step only", large, peer, small, same=False)


@part
def solids(_):
    files = {"path": MAPS / "four_dimensions.toml", "seed": MAPS / "four_dimensions_seed.csv"}
    peer = python(HERE / "solids.py", *files.values(), 29)
    job = "Solids of `four_dimensions.toml`, 29 steps"
    yield growth(job, "Python floats", grow(29, **files), peer, grow(23, **files))


@part
def singular(folder):
    files = {"path": MAPS / "singular.toml", "seed": folder / "singular.csv"}
    files["seed"].write_text("0.27037037037037037,-0.17\n0.47037037037037037,0.17\n")
    large, small = (grow(n, "--stable", "--within=-4:4", **files) for n in (26, 22))
    peer = python(HERE / "preimages.py", files["seed"], 26, 4)
    yield growth("`singular.toml`, stable, 26 steps", "Python floats", large, peer, small)


@part
def certificate(folder):
    large, small = (grow(n, "-o", folder / "a.json", **A) for n in (24, 20))
    job = "Example A, 24 steps, with its checked certificate"
    yield growth(job, "NumPy doubles", large, loop("numpy", 24, **A), small)


@part
def checking(folder):
    once(exactman("checker", "-o", folder / "check.py"))

    def check(path):
        return python("-I", "-S", folder / "check.py", path)

    large, small = (pieces(once(grow(n, "-o", folder / f"{n}.json", **A))) for n in (18, 14))
    costs = compare(check(folder / "18.json"), loop("flint", 18, **A), check(folder / "14.json"))
    yield line("Checking example A, 18 steps", "The exact loop in flint", *costs, large / small)

    path = ROOT / "certificates" / "b_no_connection_in_50_steps.json"
    (folder / "b.json").write_text(path.read_text().replace('"steps": 50', '"steps": 40'))
    costs = compare(check(path), check(folder / "b.json"))
    factor = 209_403 / 22_938  # the segments of steps 50 and 40
    yield alone("Checking example B's absence in 50 steps", *costs, factor)


@part
def cycles(_):
    large, small = (census(MAPS / "lozi.toml", period) for period in (24, 19))
    ours, theirs, smaller = compare(large, python(HERE / "every_word.py", 24), small)
    counts = cycles_in(ours), cycles_in(smaller)
    job, factor = f"Lozi cycles to period 24: {counts[0]:,}", counts[0] / counts[1]
    yield line(job, "Every word in NumPy doubles", ours, theirs, smaller, factor)


@part
def census_output(folder):
    text, path = census(MAPS / "lozi.toml", 24), folder / "cycles.json"
    yield line("That census as JSON, 56 MB", "As text", *compare([*text, "--json"], text))
    once([*text, "-o", path])
    costs = compare(exactman("plot", path, "-o", folder / "cycles.png"), exactman("check", path))
    yield line("A PNG of that census", "Checking its certificate", *costs)


@part
def slow_census(_):
    large, small = (census(HERE / "maps" / "slow_census.toml", period) for period in (100, 46))
    factor = (100 / 46) ** 3  # its itineraries grow like the cube of their length
    yield alone("`slow_census.toml` to period 100", *compare(large, small), factor)


@part
def shallow_network(folder):
    import numpy as np

    path, units = HERE / "maps" / "shallow_4x50.npz", 28
    arrays = dict(np.load(path))
    arrays |= {
        "W1": arrays["W1"][:units],
        "W2": arrays["W2"][:, :units],
        "h1": arrays["h1"][:units],
    }
    np.savez(folder / "fewer.npz", **arrays)
    costs = compare(census(path, 1), census(folder / "fewer.npz", 1))
    factor = (50 / units) ** 4  # regions
    yield alone("Fixed points, 4 states and 50 units", *costs, factor)


def random_shallow(folder, states, units):
    """Write x -> A x + W2 relu(W1 x + h1) + h2, with the usual scale of initial weights."""
    import numpy as np

    rng, path = np.random.default_rng(0), folder / f"{states}x{units}.npz"
    weights = {
        "A": rng.uniform(0.3, 0.9, states),
        "W1": rng.uniform(-1, 1, (units, states)) / states**0.5,
        "W2": rng.uniform(-1, 1, (states, units)) / units**0.5,
        "h1": rng.uniform(-1, 1, units),
        "h2": rng.uniform(-0.1, 0.1, states),
    }
    np.savez(path, **{name: x.astype(np.float32) for name, x in weights.items()})
    return path


@part
def random_networks(folder):
    for states, units, fewer in (3, 300, 139), (8, 50, 38):
        large, small = (census(random_shallow(folder, states, n), 1) for n in (units, fewer))
        costs, factor = compare(large, small), (units / fewer) ** states  # regions
        job = f"Fixed points, {states} states and {units} random units"
        yield alone(job, *costs, factor)


@part
def recurrent_network(folder):
    import numpy as np

    path, units = HERE / "maps" / "rnn20.npz", 18
    arrays = {name: x[(slice(units),) * x.ndim] for name, x in np.load(path).items()}
    np.savez(folder / "fewer.npz", **arrays)
    costs = compare(census(path, 2), census(folder / "fewer.npz", 2))
    factor = 4 ** (20 - units)  # words
    yield alone("Cycles to period 2, 20 recurrent units", *costs, factor)


@part
def long(folder):
    yield from long_orbits.rows(folder)


@part
def dimensions(folder):
    yield from many_dimensions.rows(folder)


@part
def two_parameters(_):
    yield from tongues.rows()


@part
def export(folder):
    large, small = (grow(n, "--export", folder / "pieces.json", **A) for n in (20, 16))
    peer, job = grow(20, "--export", folder / "pieces.npz", **A), "Example A, 20 steps, to JSON"
    yield growth(job, "The same to `.npz`", large, peer, small, same=False)


@part
def picture(folder):
    counts = [pieces(once(grow(n, "-o", folder / f"{n}.json", **A))) for n in (20, 16)]
    large, small = (
        exactman("plot", folder / f"{n}.json", "-o", folder / "a.png") for n in (20, 16)
    )
    costs = compare(large, exactman("check", folder / "20.json"), small)
    job = f"A PNG of {counts[0]:,} polygons"
    yield line(job, "Checking its certificate", *costs, counts[0] / counts[1])


@part
def start_up(folder):
    job = grow(12, "-o", folder / "a.json", **A)
    costs = compare(job, loop("numpy", 12, **A))
    yield line("533 polygons with their certificate", "NumPy doubles", *costs)


@part
def scan(folder):
    def once_on(workers):
        grid = "--vary", "a=1.6:1.8:10", "--vary", "b=0.3:0.5:10"
        options = *grid, "--out", folder / f"on{workers}", "--workers", workers
        cost = once(
            exactman("scan", MAPS / "lozi.toml", *options, "--", "cycles", "--max-period", 12)
        )
        return cost, (folder / f"on{workers}" / "results.csv").read_text()

    (one, table), (two, other) = once_on(1), once_on(2)
    if table != other or ",undecided," in table:
        raise Failed("the two scans must decide every point, and agree")
    yield line("A scan of 100 points on two workers", "One worker", two, one)


def run_part(name):
    with tempfile.TemporaryDirectory() as folder:
        try:
            for row in PARTS[name](Path(folder)):
                print(row, flush=True)
        except Failed as error:
            print(f"| `{name}` | | {error} | | |", flush=True)
            sys.exit(1)


def main(names):
    if set(names) - set(PARTS):
        return f"usage: run.py [--cpu] [PART...], where the parts are {', '.join(PARTS)}"
    compileall.compile_dir(Path(importlib.util.find_spec("exactman").origin).parent, quiet=1)
    print(HEAD, flush=True)
    failed = []
    for name in names or PARTS:
        # A child's peak memory is at least its parent's, so what one part imports must not stay.
        process = multiprocessing.Process(target=run_part, args=(name,))
        process.start()
        process.join()
        failed += [name] if process.exitcode else []
    return f"failed: {', '.join(failed)}" if failed else 0


if __name__ == "__main__":
    sys.exit(main([word for word in sys.argv[1:] if word != "--cpu"]))
