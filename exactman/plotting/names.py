"""The user's names and text, as matplotlib shows them."""

import re
import unicodedata

_NAME = re.compile(r"([A-Za-z]+?|[Α-ΡΣ-Ωα-ω])(?:_?([0-9]{1,4})|_([A-Za-z]{1,3}))?")


def plain(text: str, length: int) -> str:
    """Return one line of at most this many characters."""
    text = "".join(c if c.isprintable() else " " for c in text)
    return text if len(text) <= length else text[: length - 1] + "…"


def symbol(name: str) -> str | None:
    """Typeset a letter, or a Greek letter's name, with a subscript. Nothing else is mathematics."""
    if not (match := _NAME.fullmatch(name)):
        return None
    letter, subscript = match[1], match[2] or match[3]
    if len(letter) > 1:
        case = "CAPITAL" if letter[0].isupper() else "SMALL"
        try:
            letter = unicodedata.lookup(
                f"GREEK {case} LETTER {letter.upper().replace('MBD', 'MD')}"
            )
        except KeyError:
            return None
        if letter > "ω" or not match[1][1:].islower():
            return None
    return f"${letter}_{{{subscript}}}$" if subscript else f"${letter}$"


def word(letters: str) -> str:
    """Return a word as mathematics. A long one has powers for its runs, and is then cut short."""
    block = "." if "," in letters else ".{1,8}?"
    parts = []
    for run in re.finditer(rf"({block})\1{{3,}}|." if len(letters) > 12 else "().", letters):
        base = f"({run[1]})" if len(run[1] or "") > 1 else run[1]
        parts.append(f"{base}^{{{len(run[0]) // len(run[1])}}}" if base else run[0])
    return rf"\mathrm{{{''.join(parts if len(parts) <= 14 else [*parts[:12], '…'])}}}"


def literal(text: str, length: int) -> str:
    """Return text that may stand beside a symbol, and is never read as mathematics itself."""
    return plain(text, length).replace("\\", "∖").replace("$", r"\$")


def typeset(name: str) -> str:
    return symbol(name) or literal(name, 50)
