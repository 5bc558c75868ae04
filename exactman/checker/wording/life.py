"""The theorems of `cycle-life` and `cycle-lives`."""

from fractions import Fraction
from typing import Any

from ..core.linear import Row
from ..core.parsing import Bounds
from ..rules.life import LifeFacts, LivesFacts
from .lists import one_of_the_words, show_list
from .statements import Statement, wording
from .writer import (
    LONGEST,
    Writer,
    counted,
    show_box,
    show_near,
    show_polynomial,
    show_rational,
)

EVENT_NAMES = {
    "border-collision": "a border collision (a point of the cycle reaches BORDER)",
    "change-of-word": "a point of the cycle on a switch across which $f$ does not change",
    "multiplier-one": "a multiplier equal to $1$",
    "flip": "a flip (a multiplier equal to $-1$)",
    "torus": "a torus bifurcation (two complex multipliers of modulus one)",
}
VALUES_SHOWN = 20
VALUES_IN_STATEMENT = 3
LIVES_SHOWN = 12


def _state_stretch(writer: Writer, stretch: Any) -> str:
    if stretch is None:
        return "there is no such cycle"
    index, neutral, on_border = stretch
    circle = f", with {counted(neutral, 'multiplier')} of modulus one" if neutral else ""
    if on_border:
        return (
            f"there is exactly one such cycle, with a point on {writer.border}, and the word's "
            f"matrix has {counted(index, 'multiplier')} outside the unit circle{circle}"
        )
    kind = f"{'' if neutral else 'hyperbolic and '}of unstable index {index}{circle}"
    return f"there is exactly one such cycle, {kind}, with no point on {writer.border}"


def _state_value(mark: str, name: str, polynomial: Row, interval: Bounds) -> tuple[str, list[str]]:
    """What follows the mark in a formula, and a sentence that defines it if it is irrational."""
    if len(polynomial) == 2:
        return f"= {show_rational(Fraction(-polynomial[0], polynomial[1]))}", []
    text = f"${show_polynomial(polynomial, name)}$"
    if len(text) > LONGEST:
        text = f"a polynomial of degree {len(polynomial) - 1} given in the certificate"
    root = f"The number ${mark}$ is the only root in {show_box([interval], False)} of {text}."
    near = show_near(interval)
    return (rf"\in {near}" if near.startswith("[") else rf"\approx {near}"), [root]


def _list_values(writer: Writer, events: list[tuple[list[str], tuple[Row, Bounds]]]) -> str:
    """A few values with their kinds, or else their number."""
    if len(events) > VALUES_IN_STATEMENT:
        return counted(len(events), "value")
    name, items = writer.parameters[0], []
    for kinds, value in events:
        what = ", ".join(kinds).replace("-", " ")
        items.append(
            f"${name} {_state_value('', name, *value)[0]}$" + (f" ({what})" if what else "")
        )
    return show_list(items)


def _summarise_life(writer: Writer, facts: LifeFacts) -> str:
    """A clause that starts with the cycle's name."""
    bifurcations, renamings = [], []
    for (_, kinds), value in zip(facts.found, facts.values, strict=True):
        if own := [kind for kind in kinds if kind != "change-of-word"]:
            bifurcations.append((own, value))
        else:
            renamings.append((own, value))
    on_border = any(stretch and stretch[2] for stretch in facts.stretches)
    index = "the index of its word's matrix" if on_border else "its index"
    text = f"does not appear, vanish or change {index}"
    if bifurcations:
        text = f"can appear, vanish or change {index} only at {_list_values(writer, bifurcations)}"
    elif facts.stretches == [None] and not renamings:
        text = "does not exist"
    if renamings:
        text += (
            f" while it keeps this word. It may take another at {_list_values(writer, renamings)}"
        )
    if on_border:
        text += f". Where it lies on {writer.border}, that says nothing of its stability under $f$"
    return f"{writer.named(facts.word)} {text}."


def _detail_life(writer: Writer, facts: LifeFacts) -> list[str]:
    """Each value, the stretch that follows it, and then the definitions of irrational values."""
    name, (lower, upper) = writer.parameters[0], writer.context.parameters[0][1]
    stem = writer.unused("v", "w")
    marks = [f"{stem}_{{{k}}}" for k in range(1, len(facts.found) + 1)]
    if not facts.found or facts.found[0][0].upper > lower:
        marks.insert(0, "")  # The lower end, which is no bifurcation.
    events, lines, roots = zip(facts.found, facts.values, strict=True), [], []
    for k, (mark, following) in enumerate(zip(marks, [*marks[1:], ""], strict=True)):
        if mark:
            (_, kinds), value = next(events)
            what = " and ".join(EVENT_NAMES[kind] for kind in kinds)
            size, root = _state_value(mark, name, *value)
            lines.append(f"At ${name} = {mark} {size}$, there is {what}.")
            roots += root
        if k < len(facts.stretches):
            start = f"{mark} < " if mark else rf"{show_rational(lower)} \le "
            end = f" < {following}" if following else rf" \le {show_rational(upper)}"
            lines.append(f"For ${start}{name}{end}$, {_state_stretch(writer, facts.stretches[k])}.")
    return [line.replace("BORDER", writer.border) for line in lines] + roots


def _runs_through(writer: Writer) -> str:
    bounds = writer.context.parameters[0][1]
    return f"As ${writer.parameters[0]}$ runs through {show_box([bounds], False)}"


@wording("cycle-life")
def state_life(writer: Writer, facts: LifeFacts) -> Statement:
    text = f"{_runs_through(writer)}, {_summarise_life(writer, facts)}"
    if len(facts.found) > VALUES_SHOWN:
        remark = "The certificate gives them, and the cycle between them."
        return Statement(text, remarks=[remark], for_all=False)
    return Statement(text, _detail_life(writer, facts), for_all=False)


@wording("cycle-lives")
def state_lives(writer: Writer, facts: LivesFacts) -> Statement:
    lives, period = facts.lives, f"of period at most {facts.max_period}"
    count = len(lives) + len(facts.singular)
    if not count:
        return Statement(f"$f$ has no cycle {period}.")
    words = one_of_the_words([*map(writer.word, [*(x.word for x in lives), *facts.singular])])
    text = f"every cycle of $f$ {period} has, up to rotation and repetition, {words}."
    if lives:
        which = f"each of {len(lives)} of them" if facts.singular else "each"
        text += (
            f" While it keeps its word, the isolated cycle of {which} can appear, vanish or "
            "change the index of its word's matrix only at the values that are listed with it."
        )
    details = [
        f"{_runs_through(writer)}, {_summarise_life(writer, x)}" for x in lives[:LIVES_SHOWN]
    ]
    if others := [writer.word(x.word) for x in lives[LIVES_SHOWN:]]:
        details.append(f"The certificate also has the lives of {show_list(others)}.")
    if singular := [writer.word(word) for word in facts.singular]:
        details.append(
            f"The multiplier $1$ belongs to {show_list(singular)} at every value, so no cycle with "
            "such a word is isolated. Nothing more is claimed of those."
        )
    return Statement(text, details)
