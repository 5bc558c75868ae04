"""What every result offers to certificates, commands, scans and pictures."""

from __future__ import annotations

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from exactman._errors import InputError
from exactman._limits import MOST_DIGITS, whole
from exactman.certify.encoding import Json
from exactman.dynamics.maps import Map

if TYPE_CHECKING:
    from exactman.checker import Theorem

# Works as `map` does, for the parts of a long text. A command has one that uses two cores.
WriteEach = Callable[[Callable[[Any], str], Sequence[Any]], Iterable[str]]


class Result(ABC):
    """Something proved about `map`."""

    map: Map
    _notes: tuple[str, ...] = ()
    _accepted: tuple[bytes, Theorem] | None = (
        None  # the hash of a file that passed, and its theorem
    )

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, and what was left unread, on the way to this result."""
        return (*self.map.notes, *self._notes)

    def _add_notes(self, *notes: str) -> None:
        self._notes = tuple(dict.fromkeys((*self._notes, *notes)))

    @property
    def theorem(self) -> Theorem:
        """What the checker finds in this result's certificate. The first use runs that check."""
        from exactman.certify.files import certified

        return self._accepted[1] if self._accepted else certified(self)[1]

    def as_json(self, digits: int = 30) -> Json:
        """Return what the command prints with --json. Enclosures are within 10^-digits."""
        digits = whole(digits, "digits", 0, MOST_DIGITS)
        return json.loads(self._json_text(digits, {"notes": self.notes}, map))

    def _json_text(self, digits: int, more: Json, write_each: WriteEach) -> str:
        """Return `_json`, with more keys after its own, as text. A long one may come in parts."""
        return json.dumps({**self._json(digits), **more})

    def __repr__(self) -> str:
        return f"<{self._summary()}>"

    @abstractmethod
    def _drafts(self) -> Iterator[Json]:
        """Yield certificates to offer the checker, cheapest first."""

    @abstractmethod
    def _text(self, digits: int) -> str:
        """Return what a command prints."""

    @abstractmethod
    def _json(self, digits: int) -> Json:
        """Return what a command prints with --json."""

    @abstractmethod
    def _summary(self) -> str:
        """Return one line, which a scan records."""

    def _figures(self) -> dict[str, str]:
        """Return the cells that a scan adds to its table, by column, most telling first."""
        return {}

    def _contents(self) -> list[Any] | Json:
        """Return what to draw: simpler items, or an accepted certificate to take them from."""
        return [self.map]

    def _joined(self, others: Sequence[Result]) -> Result:
        """Return one result that says all of these."""
        raise InputError("a certificate holds one result, or several cycles or connections")

    def _repr_png_(self) -> bytes | None:
        """Return a picture, or None where matplotlib is missing, so that the text is shown."""
        from exactman.plotting.notebook import png

        return png(self)
