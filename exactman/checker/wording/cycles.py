"""The theorem of `cycles`."""

from collections import Counter
from typing import Any

from ..dynamics.maps import Word
from ..rules.cycles import REASONS, CensusFacts
from .statements import Statement, wording
from .writer import (
    LONGEST,
    Writer,
    counted,
)

PERIODS_SHOWN = 20  # A longer list of counts stays in the certificate.


def _state_words(writer: Writer, cycles: dict[Word, dict[str, Any]]) -> str:
    counts = Counter(map(len, cycles))
    periods = ", ".join(f"{count} of period {period}" for period, count in counts.items())
    text = f"The count is {periods}. " if 1 < len(counts) <= PERIODS_SHOWN else ""
    words: dict[int, list[str]] = {}
    for word, node in cycles.items():
        words.setdefault(node["index"], []).append(writer.word(word))
    mark = "; " if writer.map.comma and max(counts) > 1 else ", "
    listed = " ".join(
        f"The {'words' if len(x) > 1 else 'word'} of unstable index {k} "
        f"{'are' if len(x) > 1 else 'is'} {mark.join(x)}."
        for k, x in sorted(words.items())
    )
    if len(listed) <= LONGEST:
        text += f"{listed} "
    each = " of each" if len(cycles) > 1 else ""
    if any("bounds" in node for node in cycles.values()):
        return f"{text}The certificate gives the word, the index and bounds on a point{each}."
    return (
        f"{text}The certificate gives the word, an exact point, the index and the characteristic "
        f"polynomial{each}."
    )


def _state_degenerate(writer: Writer, degenerate: dict[Word, dict[str, Any]]) -> str:
    phrases = (f"on {writer.border}", "not hyperbolic", "not isolated")
    reasons = dict(zip(REASONS, phrases, strict=True))
    listed = "; ".join(
        f"{writer.word(word)} (dimension {node['dimension']}, "
        f"{', '.join(reasons[reason] for reason in node['reasons'])})"
        for word, node in degenerate.items()
    )
    sets = f"one of {len(degenerate)} degenerate sets. Each"
    return (
        f"{sets if len(degenerate) > 1 else 'the same degenerate set. It'} is convex and "
        "not empty, and consists of the points that follow a word and then return"
        + (f": {listed}." if len(listed) <= LONGEST else ". The certificate lists the words.")
    )


@wording("cycles")
def state_cycles(writer: Writer, facts: CensusFacts) -> Statement:
    max_period, cycles = writer.context.claim["max_period"], facts.cycles
    cycle, orbit, period, such = "fixed point", "fixed point", "", ""
    if max_period > 1:
        cycle, orbit = "cycle", "periodic orbit"
        period, such = f" of prime period at most {max_period}", " of such a period"
    if not cycles and not facts.degenerate:
        return Statement(f"The map $f$ has no {orbit}{period}.")
    count = f"exactly {counted(len(cycles), f'hyperbolic {cycle}')}"
    text = f"The map $f$ has {count if cycles else f'no hyperbolic {cycle}'}{period}"
    off = "off the switches and the domain's boundary" if writer.map.walls else "off the switches"
    listed = [_state_words(writer, cycles)] if cycles else []
    if not facts.degenerate:
        place = f"{'They all lie' if len(cycles) > 1 else 'It lies'} {off}."
        return Statement(f"{text}, and no other {orbit}{such}. {place}", listed)
    text += (
        f" {off}, and at least one {orbit}{such} that meets {writer.border} or is not hyperbolic."
    )
    every = "Every other" if cycles else "Every"
    others = f"{every} {orbit}{period} meets {_state_degenerate(writer, facts.degenerate)}"
    return Statement(text, [*listed, others])
