"""What every claim is asked: a map, some cycles and perhaps ranges, vetted once.

Each claim has a function `prepare`, which refuses whatever is wrong at every parameter value and
returns a `Job`. The public function and the command both call it, and a scan before it starts.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Generic, TypeAlias, TypeVar

from exactman._budget import TimeIsUp, bounded
from exactman._errors import ExactmanError, InputError, Refuted
from exactman._limits import BOXES
from exactman._text import flags_given
from exactman.arithmetic.field_limits import FieldTooLarge
from exactman.arithmetic.long_roots import few_at_a_time, require_one_field
from exactman.arithmetic.symbolic import recorded_divisors
from exactman.certify.result import Result
from exactman.dynamics.cycle import Cycle, find_by_enclosures
from exactman.dynamics.maps import Map
from exactman.dynamics.poles import pole_notes
from exactman.dynamics.ranges import MapInRange
from exactman.dynamics.words import Steps, first_rotation, parse_cycle, spell

Ranges: TypeAlias = Mapping[str, Any]  # such as {"a": ("1.6", "1.7")}
_Result = TypeVar("_Result", bound=Result, covariant=True)


@dataclass(frozen=True)
class Job(Generic[_Result]):
    """Work that returns a result, or raises an error that may hold one. Either gets the notes."""

    work: Callable[[], _Result]
    notes: list[str]

    def _noted(self, result: Any) -> Any:
        if result is not None:
            result._add_notes(*self.notes)
        return result

    def __call__(self) -> _Result:
        try:
            return self._noted(self.work())
        except ExactmanError as error:
            self._noted(error.proof)
            raise
        except TimeIsUp as stop:
            if proved := stop.proved:
                stop.proved = lambda: self._noted(proved())
            raise


class Question:
    """A map with its `words`, each read as `steps`. With ranges, `in_range` is the whole family.

    A cycle is a word or a `Cycle`, and None stands for one that was not named. A `Cycle` in the
    map's place stands for its map and itself. Over a range the words are in the range's letters.
    """

    def __init__(self, f: Map | Cycle, *cycles: str | Cycle | None, ranges: Ranges | None = None):
        named = [x for x in cycles if x is not None]
        if isinstance(f, Cycle):
            if len(named) == len(cycles):
                raise InputError("a cycle stands for its map and itself, so one cycle is too many")
            named.insert(0, f)
            f = f.map
        if not isinstance(f, Map):
            raise InputError(
                f"a map is needed first, such as load_map gives, not {type(f).__name__}"
            )
        self.map, self.notes = f, list[str]()
        with recorded_divisors() as divisors:
            self.in_range = None if ranges is None else MapInRange(f, ranges)
        if self.in_range:
            self.notes += pole_notes(f, self.in_range.names, self.in_range.box, divisors)
        for name in self.in_range.unused if self.in_range else ():
            self.notes.append(f"the map does not depend on {name}, so its range changes nothing")
        self._named = named
        self.steps = [self._read(x) for x in named]
        if self.in_range is None:
            self._require_one_field()

    def _require_one_field(self) -> None:
        """Refuse at once a map that no certificate can hold, unless a named cycle is absent."""
        try:
            require_one_field(self.map._rules.entries())
        except FieldTooLarge:
            with suppress(FieldTooLarge), few_at_a_time(self.map._rules.entries()):
                for steps in self.steps:
                    find_by_enclosures(self.map, steps)  # which raises `Refuted`
            raise

    def _read(self, cycle: str | Cycle) -> Steps:
        if isinstance(cycle, Cycle) and not cycle.map._same(self.map):
            raise InputError(f"the cycle {cycle.word} and the rest belong to different maps")
        word = cycle.word if isinstance(cycle, Cycle) else cycle
        if self.in_range is None:
            return parse_cycle(word, self.map.switches)
        steps, note = self.in_range.spelt(word)
        if note:
            self.notes.append(note)
        return steps

    @property
    def words(self) -> list[str]:
        return [spell(steps) for steps in self.steps]

    def require_cycles(self, count: int) -> None:
        if len(self.steps) != count:
            wanted = "a cycle" if count == 1 else f"{count} cycles"
            raise InputError(f'name {wanted} after the map, by a word such as "LR"')

    @property
    def repeats_a_cycle(self) -> bool:
        return len(set(map(first_rotation, self.steps))) < len(self.steps)

    def cycle(self, i: int = 0) -> Cycle:
        """Return a cycle at the map's own values. One that does not exist raises `Refuted`."""
        named = self._named[i]
        return named if isinstance(named, Cycle) else self.map.cycle(named)

    def marker(self, i: int = 0) -> Cycle:
        """Return a cycle that only says where to look, so that its absence refutes nothing."""
        try:
            return self.cycle(i)
        except Refuted as error:
            raise InputError(f"{error}; name another cycle, or none") from None

    def ignores(self, mode: str, **options: object) -> None:
        """Note the options that were given, and have no effect in this mode."""
        self.notes += [f"{flag} is not used {mode}" for flag in flags_given(**options)]

    def boxes(self, max_boxes: int | None) -> int:
        """Return the most boxes of parameters to try."""
        if self.in_range is None:
            self.ignores("without a range in --set", max_boxes=max_boxes)
            return 0
        return BOXES(max_boxes)

    def job(self, work: Callable[[], _Result]) -> Job[_Result]:
        return Job(work, self.notes)


def answer(
    prepare: Callable[[], Job[_Result]], effort: float | None, timeout: float | None
) -> _Result:
    """Prepare a job and run it, both with this effort and within this timeout."""
    return bounded(lambda: prepare()(), effort, timeout)
