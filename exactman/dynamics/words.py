"""Words and itineraries. Inside, one is a tuple of patterns: a letter per switch for each step."""

from exactman._errors import InputError
from exactman.arithmetic.expressions import shown

Steps = tuple[str, ...]

MAX_STEPS = 10_000
SIGN = {"L": -1, "R": 1}


def parse(text: str, switches: int, what: str = "word") -> Steps:
    """Read a word in either letter case. It may be empty."""
    if not isinstance(text, str):
        raise InputError(f"a {what} is text such as 'LLR', not {shown(text)}")
    letters = "".join(text.upper().split())
    if wrong := next((c for c in letters if c not in "LR,"), None):
        raise InputError(f"the {what} {shown(text)} has {wrong!r}; its letters must be L or R")
    steps = tuple(letters.replace(",", "") if switches == 1 or not letters else letters.split(","))
    if any(len(step) != switches for step in steps):
        raise InputError(
            f"the map has {switches} switches, so each step of the {what} {shown(text)} needs "
            f"{switches} letters, with commas between steps"
        )
    if len(steps) > MAX_STEPS:
        raise InputError(f"the {what} is longer than the limit of {MAX_STEPS} steps")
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
        raise InputError(f"the word {shown(text)} repeats {root}; name the cycle {root}")
    return steps


def repeated(word: Steps, length: int) -> Steps:
    """Return the first `length` steps of the word repeated for ever."""
    return (word * (length // len(word) + 1))[:length]


def stays_on_cycle(source: Steps, itinerary: Steps, target: Steps) -> bool:
    """Whether the itinerary, followed by the target for ever, is the source for ever."""
    route = itinerary + target
    return len(source) == len(target) and route == repeated(source, len(route))
