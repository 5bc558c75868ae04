"""What passes between the client, a worker and its child: plain data, with no paths in it."""

from typing import NamedTuple, TypedDict

VERDICTS = ("proved", "refuted", "undecided")


class Job(TypedDict):
    """One command line, to be run in a folder that holds only `files`."""

    version: str
    arguments: list[str]
    files: dict[str, bytes]
    timeout: float | None


class Outcome(NamedTuple):
    verdict: str
    message: str
    certificate: bytes | None = None
