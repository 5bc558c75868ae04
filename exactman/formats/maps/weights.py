"""The weights of a trained network, each the exact binary number that was saved."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from exactman._errors import InputError
from exactman._files import PathLike, read_bytes
from exactman.formats import arrays
from exactman.formats.tables.grid import MAX_BYTES, quoted


def read_arrays(path: PathLike) -> dict[str, NDArray[Any]]:
    """Return the arrays of real numbers in a .npz, .mat or .safetensors file, by name.

    Each keeps its shape and type, except that bfloat16 widens exactly to float32. Text and other
    metadata are left out. Numbers that cannot be returned, such as complex ones, are an error,
    because a network without one of its arrays may pass for another network.
    """
    name = os.fspath(path)
    data, suffix = arrays.gunzip(read_bytes(path, MAX_BYTES), Path(name), name)
    kind = arrays.kind_of(data, suffix, name)
    if kind not in ("npz", "mat", "safetensors"):
        raise InputError(f"{name} is not a .npz, binary .mat or .safetensors file")
    found = {}
    for key, entry in arrays.load(data, kind, name).items():
        if isinstance(entry, str) and kind != "mat":
            raise InputError(f"{quoted(key)} in {name} {entry}")
        if isinstance(entry, np.ndarray) and entry.dtype.kind == "c":
            raise InputError(f"{quoted(key)} in {name} holds complex numbers")
        if isinstance(entry, np.ndarray) and entry.dtype.kind in "biuf":
            found[key] = entry.astype(entry.dtype.newbyteorder("="), copy=False)
    if not found:
        raise InputError(f"{name} holds no arrays of numbers")
    return found
