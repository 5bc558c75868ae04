"""Files of named arrays (.npy, .npz, .mat, .safetensors), unpacked within limits."""

import io
import math
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from exactman._errors import ExactmanError, InputError
from exactman._extras import optional
from exactman.formats import matlab
from exactman.formats.tables.grid import Arrays, require_size, require_unpacked

_PICKLE = "is a pickle, which is never loaded because it can run code: save plain numeric arrays"
_REFUSED = {
    b"\x89HDF": "is an HDF5 file: save the arrays as .npz, as .mat with '-v7', or as text",
    b"\xd0\xcf\x11\xe0": "is an old or encrypted Excel file: save it as plain .xlsx or as .csv",
    b"PAR1": "is a Parquet file: save it as .csv or .npy",
    **{bytes([0x80, protocol]): _PICKLE for protocol in range(2, 6)},
}
_TENSOR_TYPES = {"BOOL": "?", "BF16": "<u2"} | {
    f"{kind}{8 * size}": f"<{kind.lower()}{size}"
    for kind in "FIU"
    for size in (1, 2, 4, 8)
    if (kind, size) != ("F", 1)
}


@contextmanager
def reading(name: str, kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into one line, and silence its warnings."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except ExactmanError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        if isinstance(error, KeyError):
            cause = f"{cause} is missing or unknown"
        raise InputError(f"{name} is damaged or is not a .{kind} file: {cause}") from None


def gunzip(data: bytes, path: Path, name: str) -> tuple[bytes, str]:
    """Return the contents and the file's ending, both as they were before any gzip."""
    if not data.startswith(b"\x1f\x8b"):
        return data, path.suffix.lower()
    import gzip

    with reading(name, "gz"):
        with gzip.open(io.BytesIO(data)) as file:
            size = 0
            while block := file.read(1 << 22):
                require_unpacked(size := size + len(block), name)
        return gzip.decompress(data), Path(path.name.lower().removesuffix(".gz")).suffix


def kind_of(data: bytes, suffix: str, name: str) -> str:
    """Return npy, npz, mat, safetensors, xlsx or text, trusting the contents over the ending."""
    if not data:
        raise InputError(f"{name} is empty")
    if suffix == ".safetensors" and data[8:9] == b"{":
        return "safetensors"
    if data.startswith(b"MATLAB 7."):
        raise InputError(f"{name} is a MATLAB 7.3 (HDF5) file: save it again with save(..., '-v7')")
    for magic, reason in _REFUSED.items():
        if data.startswith(magic):
            raise InputError(f"{name} {reason}")
    if data.startswith(b"\x93NUMPY"):
        return "npy"
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _archive_kind(data, suffix, name)
    if data[124:128] in (b"\x00\x01IM", b"\x01\x00MI") or (
        suffix == ".mat" and b"\0\0" in data[:4]
    ):
        return "mat"
    if suffix in (".npy", ".npz", ".safetensors") or data.startswith(b"MATLAB 5.0 MAT-file"):
        raise InputError(f"{name} is damaged or is not a {suffix} file")
    return "text"


def load(data: bytes, kind: str, name: str) -> Arrays:
    """Return what a file of arrays holds."""
    with reading(name, kind):
        if kind == "npy":
            return {"array": _npy(io.BytesIO(data), len(data), name)}
        return {"npz": _npz, "mat": matlab.load, "safetensors": _safetensors}[kind](data, name)


def _archive_kind(data: bytes, suffix: str, name: str) -> str:
    with reading(name, suffix[1:] or "zip"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
    # zipfile inflates no more than the declared size, for these two methods only.
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise InputError(f"{name} is a zip archive with an unusual kind of compression")
    require_unpacked(sum(member.file_size for member in members), name)
    names = [member.filename for member in members]
    if any(member.startswith("xl/") for member in names):
        return "xlsx"
    if any(member.endswith(".pkl") for member in names):
        raise InputError(f"{name} {_PICKLE}, as .safetensors or .npz")
    if names and not any(member.endswith(".npy") for member in names):
        raise InputError(f"{name} is a zip archive, but not .npz or .xlsx: save the table as .csv")
    return "npz"


def _npy(file: IO[bytes], size: int, name: str) -> NDArray[Any] | str:
    """Read one array, after checking its header against the `size` bytes that are there."""
    npy = np.lib.format
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        return _PICKLE
    require_size(math.prod(shape), name)
    if math.prod(shape) * dtype.itemsize > size:
        raise ValueError("it is shorter than its header says")
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def _npz(data: bytes, name: str) -> Arrays:
    found: Arrays = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for member in archive.infolist():
            if member.filename.endswith(".npy"):
                with archive.open(member) as file:
                    found[member.filename[:-4]] = _npy(file, member.file_size, name)
    return found


def _safetensors(data: bytes, name: str) -> Arrays:
    library = optional("safetensors", "formats", "reading .safetensors files")
    found: Arrays = {}
    for key, tensor in sorted(library.deserialize(data), key=lambda item: item[0]):
        if (kind := tensor["dtype"]) not in _TENSOR_TYPES:
            found[key] = f"has the type {kind}: save it as float32"
            continue
        array = np.frombuffer(tensor["data"], _TENSOR_TYPES[kind]).reshape(tensor["shape"])
        found[key] = widened_bfloat16(array) if kind == "BF16" else array
    return found


def widened_bfloat16(bits: NDArray[Any]) -> NDArray[Any]:
    """Return the numbers with these 16 bits: a bfloat16 is the upper half of a float32."""
    return np.asarray(bits.astype(np.uint32) << 16).view(np.float32)
