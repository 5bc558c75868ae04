"""The folder of a scan: which scan it is, and each finished point's verdict and certificate."""

import hashlib
import json
import os
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from exactman._errors import ExactmanError, InputError
from exactman._files import atomic_path, read_bytes, write_bytes
from exactman.cli.scan.job import Outcome
from exactman.cli.scan.records import Record, decoded

FORMAT, VERSION = "exactman-scan", 1
_MANIFEST, _LOCK = "scan.json", ".scan.lock"
# What an atomic write leaves if its process is killed.
_SCRATCH = re.compile(r"\.[0-9a-f]{12}\.(scan\.json|results\.csv|regions\.png|[0-9]{6}\.json)")


def _place(kind: str, index: int) -> str:
    return f"{kind}/{index // 1000:03}/{index:06}.json"


class Folder:
    def __init__(self, path: Path, identity: dict[str, Any]) -> None:
        self.path = path
        self._scan = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()

    def read(self, place: str) -> bytes:
        """Return a file's contents, or nothing if it is missing."""
        # Not pathlib, which interns every name that it is given.
        try:
            with open(os.path.join(self.path, place), "rb") as file:
                return file.read()
        except FileNotFoundError:
            return b""

    def record(self, index: int) -> Record | None:
        """Return what is saved of a point, without looking at its certificate."""
        return decoded(self.read(_place("verdicts", index)))

    def records(self, size: int) -> Iterator[tuple[int, Record]]:
        """Yield the finished points in grid order."""
        return ((index, record) for index in range(size) if (record := self.record(index)))

    def is_whole(self, index: int, record: Record) -> bool:
        """Whether a record is this point's, and its certificate is as it was written."""
        if record.certificate not in ("", _place("certificates", index)):
            return False
        certificate = self.read(record.certificate) if record.certificate else b""
        if record.seal:
            return record.seal == record.seal_for(self._scan, index, certificate)
        if not record.certificate:
            return record.verdict != "proved"
        try:
            return isinstance(json.loads(certificate)["claim"], dict)
        except (ValueError, TypeError, KeyError, RecursionError):
            return False

    def forget(self, index: int) -> None:
        """Leave a point unfinished."""
        for kind in ("verdicts", "certificates"):
            (self.path / _place(kind, index)).unlink(missing_ok=True)

    def save(self, index: int, outcome: Outcome) -> Record:
        """The verdict goes last, so that a point that has one is complete."""
        place, certificate = _place("certificates", index), outcome.certificate or b""
        if certificate:
            self._write(place, certificate)
        else:
            (self.path / place).unlink(missing_ok=True)
        fields: dict[str, Any] = {"certificate": place if certificate else ""}
        record = Record(**outcome._asdict() | fields)
        record = record._replace(seal=record.seal_for(self._scan, index, certificate))
        self._write(_place("verdicts", index), record.encoded())
        return record

    def _write(self, place: str, data: bytes) -> None:
        (self.path / place).parent.mkdir(parents=True, exist_ok=True)
        # No waiting for the disk: after a power cut, the seal shows which points to run again.
        with atomic_path(self.path / place, durable=False) as scratch:
            scratch.write_bytes(data)

    def has_own_point(self) -> bool:
        """Whether a seal shows that this is the scan's folder, should its manifest be lost."""
        for file in self.path.glob("verdicts/*/" + "[0-9]" * 6 + ".json"):
            record = self.record(index := int(file.stem))
            if record and record.seal and self.is_whole(index, record):
                return True
        return False


def _is_started(path: Path, identity: dict[str, Any]) -> bool:
    """Tell this scan's folder from one that needs a manifest, and refuse any other."""
    saved, present = None, (path / _MANIFEST).exists()
    if present:
        data = read_bytes(path / _MANIFEST, 16 << 20)
        with suppress(ValueError, RecursionError):
            saved = json.loads(data)
    if not isinstance(saved, dict) or saved.get("format") != FORMAT:
        names = os.listdir(path) if path.exists() else []
        empty = all(name == _LOCK or _SCRATCH.fullmatch(name) for name in names)
        if empty or Folder(path, identity).has_own_point():
            return False
        if present:
            raise InputError(f"{path / _MANIFEST} does not describe a scan; give another --out")
        raise InputError(f"{path} is not empty and holds no scan; give another --out")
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


def _hold(lock: IO[bytes], path: Path, tries: int = 30) -> None:
    """Take a lock that the system lifts when this process ends, however it ends."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(lock.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        if not tries:
            raise InputError(f"{path} is in use by a scan that is still running") from None
        time.sleep(0.1)  # the working child of a killed scan outlives it for a moment
        _hold(lock, path, tries - 1)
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
            yield Folder(path, identity)
        except ExactmanError:
            if not started and set(os.listdir(path)) == {_MANIFEST, _LOCK}:
                with suppress(OSError):
                    (path / _MANIFEST).unlink()
                    (path / _LOCK).unlink()
                    for folder in made:
                        folder.rmdir()
            raise
