"""Bytes to text, whichever editor or spreadsheet saved them."""

import codecs
import re

from exactman._errors import InputError

# The mark of UTF-32-LE starts with that of UTF-16-LE, so the order matters.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")


def decode(data: bytes, source: str, encoding: str | None = None) -> str:
    """Return `data` as text with no byte-order mark and with every line ending a line feed.

    A mark decides, then `encoding`, then the bytes. What is not Unicode is read as Windows-1252:
    code pages agree on digits and operators, so a wrong guess can only misspell names.
    """
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    stated = marked or encoding or _wide_encoding(data)
    try:
        text = data.decode(stated or "utf-8")
    except LookupError:
        raise InputError(f"--encoding {encoding} is not a known text encoding") from None
    except UnicodeError as error:
        if stated:
            place = f" at byte {error.start}" if isinstance(error, UnicodeDecodeError) else ""
            raise InputError(f"{source} is not valid {stated} text{place}") from None
        text = data.decode("cp1252", errors="replace")
    # Files that were joined carry a mark at each joint; DOS ends a file with Ctrl-Z.
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\n\ufeff", "\n")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    found = _CONTROL.search(text, 0, 4096)
    position = found.start() if found else text.find("\x00")
    if position >= 0:
        line = text.count("\n", 0, position) + 1
        raise InputError(f"{source} is not a text file: line {line} holds binary data")
    return text


def _wide_encoding(data: bytes) -> str | None:
    """Recognise unmarked UTF-16 and UTF-32 by where their zero bytes fall."""
    head = data[:4096]
    zeros = tuple(2 * head[i::4].count(0) > len(head[i::4]) for i in range(4))
    return {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }.get((zeros[0], zeros[1], zeros[2], zeros[3]))
