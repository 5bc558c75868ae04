"""PLY files, text or binary, with any properties beside the coordinates, faces and edges."""

import re
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from exactman.formats.tables.grid import RawMesh, require_size

_TYPES = {
    name: code
    for code, names in {
        "b": "char int8",
        "B": "uchar uint8",
        "h": "short int16",
        "H": "ushort uint16",
        "i": "int int32",
        "I": "uint uint32",
        "q": "int64",
        "Q": "uint64",
        "f": "float float32",
        "d": "double float64",
    }.items()
    for name in names.split()
}
_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}

_Properties = list[tuple[str, str | None, str]]  # a name, the type of a list's length, a type
_Columns = dict[str, Any]


def read(data: bytes, name: str) -> RawMesh:
    """Return the mesh. A damaged file raises whichever error it happens to cause."""
    end = re.search(rb"\nend_header[ \t]*\r?\n", data)
    if not end or not data.startswith(b"ply"):
        raise ValueError("its header has no start or no end")
    order, elements = None, list[tuple[str, int, _Properties]]()
    for tag, *words in filter(
        None, map(str.split, data[: end.start()].decode("latin-1").split("\n"))
    ):
        if tag == "format":
            order = _ORDERS[words[0]]
        elif tag == "element":
            elements.append((words[0], int(words[1]), []))
        elif tag == "property":
            length = _TYPES[words[1]] if words[0] == "list" else None
            elements[-1][2].append((words[-1], length, _TYPES[words[-2]]))
    if order is None:
        raise ValueError("its header names no format")
    body = _Binary(data, end.end(), order) if order else _Text(data[end.end() :])
    found: dict[str, _Columns] = {}
    for element, count, properties in elements:
        require_size(count * len(properties), name)
        if not 0 <= count <= len(data):
            raise ValueError("it is shorter than its header says")
        found[element] = body.element(count, properties)
    vertex, face, edge = (found.pop(key, {}) for key in ("vertex", "face", "edge"))
    points = np.column_stack([vertex[axis] for axis in "xyz" if axis in vertex])
    mesh = RawMesh(points, printed=not order, unread=[f"the element {key}" for key in found])
    if face:
        corners = face["vertex_indices" if "vertex_indices" in face else "vertex_index"]
        mesh.pieces += [tuple(map(int, row)) for row in corners if row]
    if "vertex1" in edge:
        mesh.pieces += zip(map(int, edge["vertex1"]), map(int, edge["vertex2"]), strict=True)
    elif edge:
        for row in edge["vertex_indices"]:
            mesh.add_line([*map(int, row)])
    return mesh


class _Body:
    """The values after the header, read in order."""

    def take(self, kind: str, count: int) -> tuple[Any, ...]:
        raise NotImplementedError

    def columns(self, count: int, kinds: list[str]) -> list[NDArray[Any]]:
        raise NotImplementedError

    def element(self, count: int, properties: _Properties) -> _Columns:
        names = [name for name, _, _ in properties]
        if not any(length for _, length, _ in properties):
            kinds = [kind for _, _, kind in properties]
            return dict(zip(names, self.columns(count, kinds) if kinds else [], strict=True))
        found: _Columns = {name: [] for name in names}
        for _ in range(count):
            for name, length, kind in properties:
                values = self.take(kind, int(self.take(length, 1)[0]) if length else 1)
                found[name].append(values if length else values[0])
        return found


class _Binary(_Body):
    def __init__(self, data: bytes, start: int, order: str) -> None:
        self._data, self._at, self._order = data, start, order

    def take(self, kind: str, count: int) -> tuple[Any, ...]:
        layout = f"{self._order}{count}{kind}"
        values = struct.unpack_from(layout, self._data, self._at)
        self._at += struct.calcsize(layout)
        return values

    def columns(self, count: int, kinds: list[str]) -> list[NDArray[Any]]:
        layout = np.dtype([(f"f{j}", self._order + kind) for j, kind in enumerate(kinds)])
        rows = np.frombuffer(self._data, layout, count, self._at)
        self._at += rows.nbytes
        return [rows[f"f{j}"] for j in range(len(kinds))]


class _Text(_Body):
    def __init__(self, data: bytes) -> None:
        self._words, self._at = data.split(), 0

    def take(self, kind: str, count: int) -> tuple[Any, ...]:
        if not 0 <= count <= len(self._words) - self._at:
            raise ValueError("it is shorter than its header says")
        self._at += count
        return tuple(map(float if kind in "fd" else int, self._words[self._at - count : self._at]))

    def columns(self, count: int, kinds: list[str]) -> list[NDArray[Any]]:
        return list(np.reshape(self.take("d", count * len(kinds)), (count, len(kinds))).T)
