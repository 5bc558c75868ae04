"""Reads a map from a TOML or JSON file, a dictionary, or a network's weights."""

import json
import tomllib
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from exactman._errors import InputError
from exactman._files import PathLike, read_bytes
from exactman.arithmetic.expressions import shown
from exactman.arithmetic.inputs import Number
from exactman.dynamics.maps import Map, Recipe
from exactman.formats.maps.map_forms import build
from exactman.formats.text import decode

MAX_MAP_BYTES = 16 << 20
_WEIGHT_ENDINGS = (".npz", ".mat", ".safetensors")


def load_map(source: PathLike | Mapping[str, Any], /, **parameters: Number) -> Map:
    """Return the map in a file, or in a dictionary with a file's keys, with parameters overridden.

    A number is exactly what is written: "0.3" is 3/10. A network's weights are exactly the binary
    numbers that they are.
    """
    if isinstance(source, Mapping):
        return Map(partial(build, dict(source)), parameters)
    recipe: Recipe
    ending = Path(source).suffix.lower()
    if ending in _WEIGHT_ENDINGS:
        from exactman.formats.maps.networks import build_network
        from exactman.formats.maps.weights import read_arrays

        recipe = partial(build_network, read_arrays(source))
    else:
        text = decode(read_bytes(source, MAX_MAP_BYTES), str(source))
        recipe = partial(build, _parse(text, str(source)))
    try:
        return Map(recipe, parameters)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key {shown(key)} is given twice")
        table[key] = value
    return table


def _parse(text: str, name: str) -> dict[str, Any]:
    is_json = text.lstrip().startswith("{") or name.lower().endswith(".json")
    try:
        if is_json:
            table = json.loads(
                text,
                parse_float=str,
                parse_int=str,
                parse_constant=str,
                object_pairs_hook=_once_each,
            )
        else:
            table = tomllib.loads(text, parse_float=lambda number: number.replace("_", ""))
    except RecursionError:
        raise InputError(f"{name} is nested too deeply to be a map") from None
    except ValueError as error:
        hint = ""
        if "digits" in str(error):
            hint = '; put a long number in quotes, as in "123"'
        elif not is_json and "Expected newline" in str(error):
            hint = '; a fraction or a formula needs quotes, as in "1/3", and a decimal a point'
        cause = str(error).split(";")[0]
        raise InputError(
            f"{name} is not valid {'JSON' if is_json else 'TOML'}: {cause}{hint}"
        ) from None
    if not isinstance(table, dict):
        raise InputError(f"{name} must hold one JSON object")
    return table
