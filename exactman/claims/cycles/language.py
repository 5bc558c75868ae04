"""Which itineraries occur: the words that a search for cycles has to try."""

from collections.abc import Iterator
from itertools import product

from exactman._errors import Undecided
from exactman._progress import progress
from exactman.dynamics.stepping import Stepper
from exactman.geometry.cells import Cell

MAX_WORDS = 4_000_000  # prefixes held at one length
MAX_CELLS = 300_000
_WORDS_PER_CELL = 25  # one exact cut costs about as much as solving this many words


class Language:
    """The itineraries of `depth` steps that some point has, and the shortest that none has.

    The depth is a matter of cost alone: at any depth, no periodic orbit is missed.
    """

    def __init__(self, stepper: Stepper, max_period: int) -> None:
        self.stepper, self.max_period = stepper, max_period
        self.switches = stepper.rules.switches
        self.forbidden: list[str] = []
        self.depth = 0
        self._next: dict[str, list[str]] = {}
        letters = self.switches * max_period
        if letters <= 8 or letters <= min(stepper.rules.size + 2, 20):
            self.depth = 1
            self._next[""] = ["".join(p) for p in product("LR", repeat=self.switches)]
        else:
            self._explore()

    def _explore(self) -> None:
        m, stepper = self.switches, self.stepper
        level = {"": Cell.space(stepper.rules.size)}
        alive = {""}
        with progress("itineraries", unit=" cells") as advance:
            while self.depth < self.max_period:
                before = len(level)
                for k in range(m):
                    level = self._divide(level, k, alive)
                    advance(len(level))
                self.depth += 1
                for word in level:
                    self._next.setdefault(word[:-m], []).append(word[-m:])
                if not level:
                    break
                growth = min(len(level) / before, 1e3)
                remaining = min(self.max_period - self.depth, 60)
                if growth**remaining < _WORDS_PER_CELL * self.max_period or len(level) > 5000:
                    break
                level = {w: cell.image(stepper.piece(w[-m:])) for w, cell in level.items()}

    def _divide(self, level: dict[str, Cell], k: int, alive: set[str]) -> dict[str, Cell]:
        """Extend each word by the letter of switch k."""
        following = {}
        for word, cell in level.items():
            start = cell if k else self.stepper.inside(cell)
            cut = start and start.cut(self.stepper.test(word[len(word) - k :]))
            for letter in "LR":
                if part := cut and self.stepper.half(cut, letter, k):
                    following[word + letter] = part
                elif (word + letter)[self.switches :] in alive:
                    self.forbidden.append(word + letter)
            if len(following) > MAX_CELLS:
                raise Undecided(
                    f"more than {MAX_CELLS} itineraries of {self.depth + 1} step(s) occur, which "
                    "is the limit" + ("; lower --max-period" if self.depth else "")
                )
        alive.update(following)
        return following

    def lyndon_words(self) -> Iterator[list[str]]:
        """Yield, for each period in turn, the primitive words that come first among rotations."""
        m, memory = self.switches, (self.depth - 1) * self.switches
        # Each prefix of such a word is kept with the length of its longest Lyndon prefix.
        level = [(pattern, m) for pattern in self._next.get("", ())]
        for period in range(1, self.max_period + 1):
            length = period * m
            yield [word for word, root in level if root == length]
            if period == self.max_period:
                return
            following, recent = list[tuple[str, int]](), max(0, length - memory)
            add, options, longer = following.append, self._next.get, length + m
            for word, root in level:
                lowest = word[length - root : longer - root]
                for pattern in options(word[recent:], ()):
                    if pattern >= lowest:
                        add((word + pattern, root if pattern == lowest else longer))
                if m > 1 and len(following) > MAX_WORDS:
                    break
            growth = len(following) / max(1, len(level))
            expected = len(following) * min(growth, 4) ** min(self.max_period - period - 1, 200)
            if len(following) > MAX_WORDS or (len(following) > 20_000 and expected > 4 * MAX_WORDS):
                raise Undecided(
                    f"period {self.max_period} needs more than the limit of {MAX_WORDS} words; "
                    f"period {period} was finished, so lower --max-period"
                )
            level = following
