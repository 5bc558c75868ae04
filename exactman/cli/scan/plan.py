"""Reads the command to be scanned, and says what makes one scan the same as another."""

import hashlib
import importlib
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from exactman import __version__
from exactman._errors import InputError
from exactman._files import read_bytes
from exactman.cli.common import MapSource, Proving, assignment
from exactman.cli.scan.grid import Grid, written
from exactman.cli.scan.job import Job

COMMANDS = ("cycles", "grow", "connect", "trap")
MAX_FILE_BYTES = 16 << 20
_BUDGETS = ("--max-memory",)  # like the time limit, these may change between runs of one scan


class Plan:
    """A proving command, its settings and its files' contents, over a grid."""

    def __init__(self, source: MapSource, grid: Grid, line: Sequence[str]) -> None:
        if not line or line[0] not in COMMANDS:
            raise InputError(
                f"end with -- and one of {', '.join(COMMANDS)}, as in: -- connect --from R --to R"
                + (f"; {line[0][:40]!r} is none of them" if line else "")
            )
        self.grid, self.name, self._line = grid, line[0], line
        self.command: Proving = importlib.import_module(f"exactman.cli.{self.name}").command
        context = self.command.make_context(self.name, ["MAP", *line[1:]])
        # By flag, so that neither the order of options nor a later release's new ones matter.
        self.options: dict[str, Any] = {}
        self.paths = {"MAP": source.path}
        for option in self.command.params:
            given = context.get_parameter_source(option.name or "")
            if isinstance(option, click.Option) and given is click.core.ParameterSource.COMMANDLINE:
                flag, value = max(option.opts, key=len), context.params[option.name or ""]
                if flag in ("--output", "--export"):
                    raise InputError(
                        f"{'/'.join(option.opts)} cannot be used in a scan, which saves each "
                        "point's certificate under --out"
                    )
                if option.metavar == "FILE":
                    self.paths[flag] = value
                else:
                    self.options[flag] = list(value) if option.multiple else value
        self.options.pop("--json", None)
        inner = dict(assignment(text, "--set") for text in self.options.pop("--set", ()))
        self.settings = source.values | source.ranges | inner
        if both := next((name for name in grid.names if name in self.settings), None):
            raise InputError(f"{both} is both varied and set")
        self._contents = {key: read_bytes(path, MAX_FILE_BYTES) for key, path in self.paths.items()}

    def identity(self) -> dict[str, Any]:
        """Return, as JSON data, everything on which the verdicts depend."""
        digests = {key: hashlib.sha256(data).hexdigest() for key, data in self._contents.items()}
        return {
            "map": digests.pop("MAP"),
            "seeds": digests,
            "grid": [
                {"name": a.name, "low": written(a.low), "high": written(a.high), "count": a.count}
                for a in self.grid.axes
            ],
            "settings": self.settings,
            "command": self.name,
            "options": {flag: x for flag, x in self.options.items() if flag not in _BUDGETS},
        }

    def title(self) -> str:
        """Return the command as it was given, and the parameters that are held fixed."""
        single = {axis.name: written(axis.low) for axis in self.grid.axes if axis.count == 1}
        fixed = ", ".join(f"{name} = {x}" for name, x in (self.settings | single).items())
        return " ".join(self._line) + (f" ({fixed})" if fixed else "")

    def arguments(self, index: int, paths: Mapping[str, str]) -> list[str]:
        """Return what follows the command's name at one point, with its files at `paths`."""
        settings = [f"{k}={v}" for k, v in (self.settings | self.grid.point(index)).items()]
        options = {**self.options, **paths, "--set": settings}
        line = [options.pop("MAP")]
        for flag, value in options.items():
            values = value if isinstance(value, list) else [value]
            line += [flag if x is True else f"{flag}={x}" for x in values]
        return line

    def job(self, index: int, timeout: float | None) -> Job:
        names = {key: key.strip("-").lower() + _ending(path) for key, path in self.paths.items()}
        return {
            "version": __version__,
            "arguments": [self.name, *self.arguments(index, names)],
            "files": {names[key]: data for key, data in self._contents.items()},
            "timeout": timeout,
        }


def _ending(path: str) -> str:
    """Return the part of a file's name that tells its format."""
    match = re.search(r"\.[a-z0-9]{1,12}(\.gz)?$", Path(path).name.lower())
    return match[0] if match else ""
