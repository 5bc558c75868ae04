"""Optional libraries, imported on first use."""

import importlib
from typing import Any

from exactman._errors import InputError


class MissingExtra(InputError):
    """This installation lacks a library, which another may have."""


def optional(module: str, extra: str, purpose: str) -> Any:
    """Import `module`, or say which extra of exactman brings it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        name = module.partition(".")[0]
        raise MissingExtra(
            f"{purpose} needs {name}, which is not installed: run `pip install {name}`, "
            f'or `pip install ".[{extra}]"` in a clone of exactman'
        ) from None
