"""Reading within a size limit, and writing so that a file is either whole or untouched."""

import errno
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from exactman._errors import ExactmanError, Fault, InputError

PathLike = str | os.PathLike[str]

# Each is told of a scratch file before it is made, to remove it should this process be killed.
scratch_listeners: list[Callable[[Path], None]] = []

_BAD_PATH = {
    getattr(errno, name)
    for name in ("ENOENT", "ENOTDIR", "EISDIR", "EEXIST", "EACCES", "EPERM", "EROFS")
    + ("ENAMETOOLONG", "ELOOP", "EINVAL", "EILSEQ", "ENXIO", "ETXTBSY")
}


def blamed(error: OSError, doing: str = "") -> ExactmanError:
    """Tell a path that the user should not have given from a fault, such as a full disk."""
    message = f"cannot {doing}: {error.strerror or error}" if doing else str(error)
    return (InputError if error.errno in _BAD_PATH else Fault)(message)


def read_bytes(path: PathLike, limit: int) -> bytes:
    """Return the file's contents, refusing more than `limit` bytes."""
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            blocks, size = [], 0
            # A pipe has no size, and one read of `limit` bytes would reserve them all.
            while not too_large and (block := file.read(1 << 22)):
                blocks.append(block)
                size += len(block)
                too_large = size > limit
    except OSError as error:
        raise blamed(error, f"read {path}") from None
    if too_large:
        raise InputError(f"{path} is larger than the limit of {limit >> 20} MiB")
    return b"".join(blocks)


def require_writable(path: PathLike) -> None:
    """Refuse an output path before long work is spent on its contents."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {target.parent} does not exist")


@contextmanager
def atomic_path(path: PathLike, durable: bool = True) -> Iterator[Path]:
    """Yield a scratch path with the same ending, which replaces `path` if the block succeeds."""
    require_writable(path)
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise InputError(f"cannot write {path}: it is not a regular file")
    scratch = target.with_name(f".{os.urandom(6).hex()}.{Path(path).name[-100:]}")
    for listener in scratch_listeners:
        listener(scratch)
    try:
        yield scratch
        if durable:  # even through a power cut
            with open(scratch, "rb+") as file:
                os.fsync(file.fileno())
        os.replace(scratch, target)
    except OSError as error:
        raise blamed(error, f"write {path}") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_bytes(path: PathLike, data: bytes) -> None:
    """Write `data` atomically."""
    with atomic_path(path) as scratch:
        scratch.write_bytes(data)
