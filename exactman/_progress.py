"""Progress of long work, shown on stderr only when that is a terminal."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_DELAY_SECONDS = 0.5
_TICK_SECONDS = 1.0


@contextmanager
def progress(
    label: str, total: int | None = None, unit: str = "it"
) -> Iterator[Callable[..., None]]:
    """Yield `advance(amount=1, note="")`. The bar appears after a moment and leaves no trace."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda amount=1, note="": None
        return
    from tqdm import tqdm

    # A terminal that reports no size would otherwise get an empty bar.
    try:
        columns, rows = os.get_terminal_size(sys.stderr.fileno())
    except (OSError, ValueError):
        columns = rows = 0
    size = {"ncols": (columns or 80) - 1, "nrows": rows or 24}
    with tqdm(
        desc=label, total=total, unit=unit, leave=False, delay=_DELAY_SECONDS, miniters=0, **size
    ) as bar:

        def advance(amount: int = 1, note: str = "") -> None:
            if note:
                bar.set_postfix_str(note, refresh=False)
            bar.update(amount)

        yield advance


@contextmanager
def waiting(label: str) -> Iterator[None]:
    """Count the seconds of work that cannot report its own progress."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield
        return
    finished = threading.Event()

    def count() -> None:
        if not finished.wait(_TICK_SECONDS):
            with progress(label, unit=" s") as advance:
                while not finished.wait(_TICK_SECONDS):
                    advance()

    thread = threading.Thread(target=count, daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()
