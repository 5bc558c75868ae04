"""Turns the checker's refusal of a user's file into the package's own errors."""

from collections.abc import Iterator
from contextlib import contextmanager

from exactman import checker
from exactman._errors import InputError, Refuted
from exactman._files import PathLike
from exactman._progress import waiting
from exactman.certify.encoding import Json


@contextmanager
def checking(path: PathLike) -> Iterator[None]:
    try:
        with waiting("checking the certificate"):
            yield
    except checker.Unreadable as error:
        raise InputError(f"{path}: {error}") from None
    except checker.Rejected as error:
        raise Refuted(f"{path} is rejected: {error}") from None


def verified(path: PathLike) -> Json:
    """Return the certificate in a file, once the checker has accepted it."""
    with checking(path):
        certificate = checker.load_file(path)
        checker.check(certificate)
    return certificate
