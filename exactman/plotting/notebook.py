"""The picture that a result shows in a notebook."""

from collections.abc import Sized
from typing import Any

from exactman._errors import ExactmanError
from exactman.plotting.api import plot

MAX_PIECES = 20_000  # so that the end of a cell never takes long


def png(result: Any) -> bytes | None:
    """Return the result's picture, or None if it is too large or matplotlib is missing."""
    if isinstance(result, Sized) and len(result) > MAX_PIECES:
        return None
    try:
        return plot(result)._repr_png_()
    except ExactmanError:
        return None
