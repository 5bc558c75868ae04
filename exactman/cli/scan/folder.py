"""The folder of a scan: which scan it is, and each finished point's verdict and certificate."""

import json
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

from exactman._errors import ExactmanError, InputError
from exactman._files import read_bytes, write_bytes
from exactman.cli.scan.job import VERDICTS, Outcome

FORMAT, VERSION = "exactman-scan", 1
_MANIFEST, _LOCK = "scan.json", ".scan.lock"
# What an atomic write leaves if its process is killed.
_SCRATCH = re.compile(r"\.[0-9a-f]{12}\.(scan\.json|results\.csv|regions\.png|[0-9]{6}\.json)")


class Record(NamedTuple):
    verdict: str
    certificate: str  # its path within the folder, or nothing
    message: str


def _place(kind: str, index: int) -> str:
    return f"{kind}/{index // 1000:03}/{index:06}.json"


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path

    def record(self, index: int) -> Record | None:
        """Return what is saved of a point. One with a damaged or missing file is unfinished."""
        # Not pathlib, which interns every name that it is given.
        try:
            with open(os.path.join(self.path, _place("verdicts", index)), "rb") as file:
                data = json.load(file)
            record = Record(data["verdict"], data["certificate"], str(data["message"]))
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return None
        place = _place("certificates", index)
        kept = record.certificate == place and os.path.isfile(os.path.join(self.path, place))
        return record if record.verdict in VERDICTS and (kept or record.certificate == "") else None

    def records(self, size: int) -> Iterator[tuple[int, Record]]:
        """Yield the finished points in grid order."""
        return ((index, record) for index in range(size) if (record := self.record(index)))

    def save(self, index: int, outcome: Outcome) -> None:
        """The verdict goes last, so that a point that has one is complete."""
        place = _place("certificates", index)
        if outcome.certificate is None:
            (self.path / place).unlink(missing_ok=True)
        else:
            self._write(place, outcome.certificate)
        record = Record(outcome.verdict, place if outcome.certificate else "", outcome.message)
        self._write(_place("verdicts", index), json.dumps(record._asdict()).encode() + b"\n")

    def _write(self, place: str, data: bytes) -> None:
        (self.path / place).parent.mkdir(parents=True, exist_ok=True)
        write_bytes(self.path / place, data)


def _is_started(path: Path, identity: dict[str, Any]) -> bool:
    """Tell this scan's folder from an empty one, and refuse any other."""
    if not (path / _MANIFEST).exists():
        names = os.listdir(path) if path.exists() else []
        if any(name != _LOCK and not _SCRATCH.fullmatch(name) for name in names):
            raise InputError(f"{path} is not empty and holds no scan; give another --out")
        return False
    try:
        saved = json.loads(read_bytes(path / _MANIFEST, 16 << 20))
    except (ValueError, RecursionError):
        saved = None
    if not isinstance(saved, dict) or saved.get("format") != FORMAT:
        raise InputError(f"{path / _MANIFEST} does not describe a scan; give another --out")
    if saved.get("version") != VERSION:
        raise InputError(
            f"{path} has version {saved.get('version')!r:.20} of the scan format, and this "
            f"exactman reads version {VERSION}; upgrade it, or give another --out"
        )
    if differing := [key for key, value in identity.items() if saved.get(key) != value]:
        raise InputError(
            f"{path} holds a different scan (it differs in: {', '.join(differing)}); "
            "give another --out"
        )
    return True


def _hold(lock: IO[bytes], path: Path) -> None:
    """Take a lock that the system lifts when this process ends, however it ends."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(lock.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise InputError(f"{path} is in use by a scan that is still running") from None
    except OSError as error:
        raise InputError(f"cannot lock {path}: {error.strerror}; give another --out") from None


@contextmanager
def opened(name: str, identity: dict[str, Any]) -> Iterator[Folder]:
    """Hold the scan's folder. A new one is taken back if an error comes before any verdict."""
    path = Path(name)
    if not name or (path.exists() and not path.is_dir()):
        raise InputError(f"--out needs a folder, and {name!r} is not one")
    _is_started(path, identity)
    made = [folder for folder in (path, *path.parents) if not folder.exists()]
    path.mkdir(parents=True, exist_ok=True)
    with open(path / _LOCK, "ab") as lock:
        _hold(lock, path)
        started = _is_started(path, identity)  # another scan may have come and gone meanwhile
        for pattern in (".*", "verdicts/*/.*", "certificates/*/.*"):
            for file in path.glob(pattern):
                if _SCRATCH.fullmatch(file.name):
                    file.unlink()
        if not started:
            manifest = {"format": FORMAT, "version": VERSION, **identity}
            write_bytes(path / _MANIFEST, json.dumps(manifest, indent=1).encode() + b"\n")
        try:
            yield Folder(path)
        except ExactmanError:
            if not started and set(os.listdir(path)) == {_MANIFEST, _LOCK}:
                with suppress(OSError):
                    (path / _MANIFEST).unlink()
                    (path / _LOCK).unlink()
                    for folder in made:
                        folder.rmdir()
            raise
