"""A number given as an operation on others, evaluated only when asked and without recursion."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple


class Operation(NamedTuple):
    """`function` of `operands`, each of which is an operation or a leaf."""

    function: Callable[..., Any]
    operands: tuple[Any, ...]

    def value(self, leaf: Callable[[Any], Any]) -> Any:
        """Return the result, given the value of each leaf. A shared part is worked out once."""
        known: dict[int, Any] = {}
        pending: list[Any] = [self]
        while pending:
            node = pending[-1]
            if id(node) in known:
                pending.pop()
            elif not isinstance(node, Operation):
                known[id(node)] = leaf(node)
            elif missing := [x for x in node.operands if id(x) not in known]:
                pending += missing
            else:
                known[id(node)] = node.function(*(known[id(x)] for x in node.operands))
        return known[id(self)]
