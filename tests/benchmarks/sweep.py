"""Runs every command on every map, with default options, and lists those that stall.

    python tests/benchmarks/sweep.py [--only COMMAND,...] [FOLDER or MAP...]

The maps are those in proofs/maps unless others are named. Each certificate is then checked and
drawn, and the export of `grow` is validated. A run must end within two minutes of CPU time and
2 GB, with a result or a reason. The exit code is 1 if one does not.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

MAPS = Path(__file__).resolve().parents[2] / "proofs" / "maps"
SECONDS, MEMORY = 120, "2G"
# What each command must be told. WORD is a short cycle of the map, a saddle if it has one.
COMMANDS = {
    "info": "info MAP",
    "cycles": "cycles MAP --max-period 3 -o CERT",
    "grow": "grow MAP --cycle WORD --steps 8 --export TABLE -o CERT",
    "connect": "connect MAP --from WORD --to WORD -o CERT",
    "rule-out": "connect MAP --from WORD --to WORD --rule-out -o CERT",
    "trap": "trap MAP -o CERT",
    "chaos": "chaos MAP -o CERT",
    "entropy": "entropy MAP -o CERT",
    "attractor": "attractor MAP -o CERT",
    "stability": "stability MAP --cycle WORD -o CERT",
}
# What follows a command, if it wrote this file.
SEQUELS = (
    ("CERT", "check CERT --map MAP"),
    ("CERT", "plot CERT -o PICTURE"),
    ("TABLE", "validate MAP TABLE --as manifold --cycle WORD"),
)
FILES = {"CERT": "certificate.json", "TABLE": "pieces.csv", "PICTURE": "picture.png"}
STALLS = ("CPU time", "of memory", "fault in exactman", "signal")


class Ending(NamedTuple):
    code: int
    seconds: float
    megabytes: float
    output: str
    message: str

    @property
    def stalled(self):
        return self.code not in (0, 1, 2, 3) or any(word in self.message for word in STALLS)


def run(line, names):
    arguments = [names.get(word, word) for word in line.split()]
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen(
            [sys.executable, "-m", "exactman", *arguments, "--max-memory", MEMORY],
            stdout=output,
            stderr=errors,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (SECONDS, SECONDS + 5)),
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        message = errors.read().strip().rpartition("\n")[2] if process.returncode else ""
        seconds = usage.ru_utime + usage.ru_stime
        return Ending(process.returncode, seconds, usage.ru_maxrss / 1024, output.read(), message)


def short_cycle(path):
    for period in (1, 3):
        ending = run(f"cycles MAP --max-period {period} --json", {"MAP": path})
        listed = json.loads(ending.output or "{}")
        ranked = sorted(listed.get("cycles", ()), key=lambda x: x["stability"] != "saddle")
        if found := [*ranked, *listed.get("degenerate", ())]:
            return found[0]["word"]
    return None


def with_sequels(name, path, word):
    """Yield a label and the ending of a command, and of each that reads what it wrote."""
    with tempfile.TemporaryDirectory() as folder:
        names = {"MAP": path, "WORD": word} | {key: Path(folder, x) for key, x in FILES.items()}
        yield name, run(COMMANDS[name], names)
        for needed, line in SEQUELS:
            if names[needed].exists():
                yield f"{name}, {line.split()[0]}", run(line, names)


def show(path, label, ending):
    code = "STALLED" if ending.stalled else ending.code
    message = ending.message.removeprefix("exactman: ")[:200]
    costs = f"{ending.seconds:.0f} | {ending.megabytes:.0f}"
    print(f"| {path.stem} | {label} | {code} | {costs} | {message} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", default=",".join(COMMANDS))
    parser.add_argument("places", nargs="*", type=Path, default=[MAPS])
    arguments = parser.parse_args()
    paths = [x for place in arguments.places for x in sorted(place.glob("*.toml")) or [place]]
    distinct = {path.read_bytes(): path for path in paths}.values()
    chosen = arguments.only.split(",")
    print("| Map | Command | Exit | CPU s | MB | Message |\n| --- | --- | --- | --- | --- | --- |")
    endings = []
    for path in distinct:
        word = short_cycle(path)
        for name in chosen:
            if word or "WORD" not in COMMANDS[name]:
                for label, ending in with_sequels(name, path, word):
                    endings.append(ending)
                    show(path, label, ending)
    stalled = sum(ending.stalled for ending in endings)
    longest = max(ending.seconds for ending in endings)
    largest = max(ending.megabytes for ending in endings)
    print(f"{len(endings)} runs, {stalled} stalled; at most {longest:.0f} s and {largest:.0f} MB")
    return int(stalled > 0)


if __name__ == "__main__":
    sys.exit(main())
