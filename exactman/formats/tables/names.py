"""Which of a file's names are the map's variables."""

import re
from collections.abc import Callable, Sequence

_UNIT = re.compile(r"\s*(?:\((?!\d+\))[^-+()]*\)|\[(?!\d+\])[^-+\[\]]*\])$")
_MARKUP = re.compile(r"[\s_$\\{}()\[\]']")


def _plain(name: str) -> str:
    """Reduce spellings such as X (m), x(t), x[1] and $x_{1}$ to x and x1."""
    return _MARKUP.sub("", _UNIT.sub("", name)).casefold()


def _unnumbered(name: str) -> str:
    """Reduce x_n, xk and xs to x."""
    return re.sub(r"(?<=.)[nktis]$", "", _plain(name))


_SPELLINGS: tuple[tuple[Callable[[str], str], Callable[[str], str]], ...] = (
    (str, str),
    (_plain, _plain),
    (_unnumbered, _plain),
)


def places(names: Sequence[str], variables: Sequence[str]) -> list[int | None]:
    """Return where each variable stands among `names`; None if it is absent, or there twice."""
    found: list[int | None] = [None] * len(variables)
    for of_name, of_variable in _SPELLINGS:
        keys = [None if j in found else of_name(name[:200]) for j, name in enumerate(names)]
        wanted = [
            of_variable(x) if j is None else "" for x, j in zip(variables, found, strict=True)
        ]
        for i, key in enumerate(wanted):
            if key and keys.count(key) == 1 == wanted.count(key):
                found[i] = keys.index(key)
    return found


def matched(names: Sequence[str] | None, variables: Sequence[str]) -> list[int] | None:
    """Return where each variable stands among `names`, if every one of them does."""
    found = [j for j in places(names or (), variables) if j is not None]
    return found if variables and len(found) == len(variables) else None
