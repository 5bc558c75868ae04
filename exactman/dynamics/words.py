"""Words and itineraries. Inside, one is a tuple of patterns: a letter per switch for each step."""

import re

from exactman._errors import InputError
from exactman._text import quoted

Steps = tuple[str, ...]

MAX_STEPS = 10_000
MAX_NESTING = 20
SIGN = {"L": -1, "R": 1}

_TOKEN = re.compile(r"\^\s*(?:([0-9]+)|\{\s*([0-9]+)\s*\})|([⁰¹²³⁴-⁹]+)|\S")
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")
_BREAK = "|"  # between steps, whether or not a comma is written there too


def _expanded(text: str, switches: int, what: str) -> str:
    """Return the letters and commas, with powers written out.

    A power repeats the letter or the bracket before it. A bracket of whole steps repeats as steps.
    """
    name = f"the {what} {quoted(text)}"
    groups: list[list[str]] = [[]]  # the parts read so far in each open bracket
    letters, repeatable = 0, False
    for token in _TOKEN.finditer(text.upper()):
        if token.lastindex:
            if not repeatable:
                raise InputError(f"{name} has a power that follows no letter or bracket")
            digits = token[token.lastindex].translate(_RAISED).lstrip("0")
            count, part = int(digits[:12] or "0"), groups[-1].pop()
            size = part.count("L") + part.count("R")
            letters += size * (count - 1)
            if letters <= MAX_STEPS * switches:
                groups[-1].append(part * count if size and count else _BREAK * (_BREAK in part))
        elif token[0] in "LR,":
            groups[-1].append(token[0])
            letters += token[0] != ","
        elif token[0] == "(" and len(groups) <= MAX_NESTING:
            groups.append([])
        elif token[0] == ")" and len(groups) > 1:
            part = "".join(groups.pop())
            whole = "," in part or _BREAK in part or (part and len(part) % switches == 0)
            if switches == 1:
                part = part.replace(",", "")
            elif whole:
                part = _BREAK + re.sub(r"[,|]+", _BREAK, part).strip(_BREAK) + _BREAK
            groups[-1].append(part)
        elif token[0] in "()":
            raise InputError(
                f"{name} has brackets that do not match, or more than {MAX_NESTING} levels of them"
            )
        else:
            raise InputError(
                f"{name} has {token[0]!r}; its letters must be L or R, "
                "with whole numbers as powers, as in L^2R or (RLR)^20LR"
            )
        if letters > MAX_STEPS * switches:
            raise InputError(f"the {what} is longer than the limit of {MAX_STEPS} steps")
        repeatable = token[0] in ("L", "R", ")")
    if len(groups) > 1:
        raise InputError(f"{name} has a bracket that is not closed")
    return re.sub(r"(,?\|)+,?", _BREAK, "".join(groups[0])).strip(_BREAK).replace(_BREAK, ",")


def parse(text: str, switches: int, what: str = "word") -> Steps:
    """Read a word in either letter case, with any powers, as in (RLR)^20LR. It may be empty."""
    if not isinstance(text, str):
        raise InputError(f"a {what} is text such as 'LLR', not {quoted(text)}")
    letters = _expanded(text, switches, what)
    steps = tuple(letters.replace(",", "") if switches == 1 or not letters else letters.split(","))
    if any(len(step) != switches for step in steps):
        raise InputError(
            f"the map has {switches} switches, so each step of the {what} {quoted(text)} needs "
            f"{switches} letters, with commas between steps"
        )
    return steps


def spell(steps: Steps) -> str:
    return ("," if steps and len(steps[0]) > 1 else "").join(steps)


def chunks(letters: str, switches: int) -> Steps:
    if switches == 1:
        return tuple(letters)
    return tuple(letters[i : i + switches] for i in range(0, len(letters), switches))


def primitive(steps: Steps) -> Steps:
    """Return the shortest word of which this one is a repetition."""
    lengths = (p for p in range(1, len(steps) + 1) if len(steps) % p == 0)
    return next(steps[:p] for p in lengths if steps[:p] * (len(steps) // p) == steps)


def first_shift(steps: Steps) -> int:
    """Return the position at which the first of a word's rotations starts."""
    lowest = min(steps)
    starts = (i for i, step in enumerate(steps) if step == lowest)
    return min(starts, key=lambda i: steps[i:] + steps[:i])


def first_rotation(steps: Steps) -> Steps:
    """Return the spelling that all rotations of a word share."""
    i = first_shift(steps)
    return steps[i:] + steps[:i]


def parse_cycle(text: str, switches: int) -> Steps:
    """Read a word that can name a cycle."""
    steps = parse(text, switches)
    if not steps:
        raise InputError("the word is empty; name a cycle by its itinerary, such as R or LLR")
    if primitive(steps) != steps:
        root = spell(primitive(steps))
        raise InputError(f"the word {quoted(text)} repeats {root}; name the cycle {root}")
    return steps


def repeated(word: Steps, length: int) -> Steps:
    """Return the first `length` steps of the word repeated for ever."""
    return (word * (length // len(word) + 1))[:length]


def stays_on_cycle(source: Steps, itinerary: Steps, target: Steps) -> bool:
    """Whether the itinerary, followed by the target for ever, is the source for ever."""
    route = itinerary + target
    return len(source) == len(target) and route == repeated(source, len(route))


def across(step: str, k: int) -> str:
    """Return the step with the other letter for switch k."""
    return f"{step[:k]}{'R' if step[k] == 'L' else 'L'}{step[k + 1 :]}"


def flipped(steps: Steps, i: int, k: int) -> Steps:
    """Return the itinerary with the other letter for switch k at step i."""
    return (*steps[:i], across(steps[i], k), *steps[i + 1 :])
