"""From a certificate to its theorem, and the command line."""

import os
import sys
from collections.abc import Callable, Sequence
from typing import Any

from .connections import check_connections
from .context import Context
from .cycles import check_cycles
from .manifolds import check_manifold
from .parsing import Rejected, Unreadable, load_bytes, load_file, read_int, read_object, require
from .ranges import check_connections_in_range, check_cycles_in_range
from .separation import check_separation
from .traps import check_no_connection, check_trap
from .wording import Theorem, Writer

# For each kind: its check, and the keys of its own in the claim and in the witness.
KINDS: dict[str, tuple[Callable[[Context, Writer], list[str]], str, str]] = {
    "cycles": (check_cycles, "max_period cycles degenerate", "forbidden excluded?"),
    "manifold": (
        check_manifold,
        "seed stable dimension steps pieces itineraries within? parts? volume?",
        "seed",
    ),
    "connections": (check_connections, "connections", "connections"),
    "no-connection-within": (check_separation, "from to steps distance", "from to directions"),
    "trap": (check_trap, "word bounds", "cells start"),
    "no-connection": (check_no_connection, "from to", "seed frame graph? shrink cells entries"),
    "cycles-in-range": (check_cycles_in_range, "parameters cycles max_period", "tree"),
    "connections-in-range": (check_connections_in_range, "parameters connections", "tree"),
}
USAGE = """usage: check [--latex] CERT...

Verify exactman certificates and print the theorem that each one proves.
Exit code: 0 if all are proved, 1 if one is rejected, 2 if one cannot be read."""


def check(certificate: dict[str, Any]) -> Theorem:
    """Verify parsed JSON. Raises Rejected, or Unreadable past a limit."""
    node = read_object(certificate, "the certificate", "format version claim witness")
    require(node["format"] == "exactman-certificate", "format must be 'exactman-certificate'")
    require(read_int(node["version"], "version") == 1, "version must be 1")
    kind = node["claim"].get("kind") if type(node["claim"]) is dict else None
    if type(kind) is not str or kind not in KINDS:
        raise Rejected(f"claim.kind must be one of {', '.join(KINDS)}")
    verify, claim_keys, witness_keys = KINDS[kind]
    context = Context(
        read_object(node["claim"], "claim", f"kind map field? {claim_keys}"),
        read_object(node["witness"], "witness", f"precision field? primes? {witness_keys}"),
    )
    writer = Writer(context)
    return writer.theorem(kind, verify(context, writer))


def check_bytes(data: bytes) -> Theorem:
    """Verify the contents of a certificate file, plain or gzip."""
    return check(load_bytes(data))


def check_file(path: str | os.PathLike[str]) -> Theorem:
    """Verify a certificate file, plain or gzip."""
    return check(load_file(path))


def _report(path: str, latex: bool, several: bool) -> int:
    name = ascii(path)[1:-1]
    try:
        theorem = check_file(path)
    except Rejected as error:
        code, message = 1, f"rejected: {error}"
    except Unreadable as error:
        code, message = 2, f"unreadable: {error}"
    except MemoryError:
        code, message = 2, "unreadable: out of memory"
    except Exception as error:
        code, message = 1, f"rejected: the checker failed with {type(error).__name__}"
    else:
        heading = f"% {name}: verified" if latex else f"{name}: verified"
        print(heading, theorem.latex if latex else theorem.text, sep="\n", end="\n" * (1 + several))
        sys.stdout.flush()
        return 0
    print(f"{name}: {message}", file=sys.stderr)
    return code


def main(argv: Sequence[str]) -> int:
    """Check the files named in the arguments, and return the exit code."""
    end = argv.index("--") if "--" in argv else len(argv)
    options = {x for x in argv[:end] if x.startswith("-")}
    paths = [x for x in argv[:end] if x not in options] + list(argv[end + 1 :])
    if not paths or options - {"--latex"}:
        print(USAGE, file=sys.stderr)
        return 2
    try:
        return max([_report(path, bool(options), len(paths) > 1) for path in paths])
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    except OSError:  # The output was closed.
        return 2
