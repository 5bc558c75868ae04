"""The speed-up of a scan on two local workers over one, timing whole processes."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

MAP = Path(__file__).parents[2] / "proofs" / "maps" / "lozi.toml"
GRID = ["--vary", "a=1.6:1.8:10", "--vary", "b=0.3:0.5:10"]
COMMAND = ["cycles", "--max-period", "12"]


def _scan(workers: int) -> tuple[float, str]:
    with tempfile.TemporaryDirectory() as out:
        line = ["scan", str(MAP), *GRID, "--out", out, "--workers", str(workers), "--", *COMMAND]
        start = time.perf_counter()
        subprocess.run([sys.executable, "-m", "exactman", *line], check=True, capture_output=True)
        return time.perf_counter() - start, Path(out, "results.csv").read_text()


def measure() -> dict:
    (one, table), (two, other) = _scan(1), _scan(2)
    if table != other or ",undecided," in table:
        raise RuntimeError("the two scans must decide every point, and agree")
    return {
        "points": table.count("\n") - 1,
        "one_worker_seconds": one,
        "two_workers_seconds": two,
        "speedup": one / two,
    }


def main() -> None:
    print(
        "{points} points: {one_worker_seconds:.1f} s on one worker, "
        "{two_workers_seconds:.1f} s on two, a speed-up of {speedup:.2f}".format(**measure())
    )


if __name__ == "__main__":
    main()
