"""Reads a pickle as plain data. Nothing that it names is imported, looked up or called."""

from __future__ import annotations

import pickletools
from dataclasses import dataclass, field
from typing import IO, Any

MAX_OPERATIONS = 5_000_000

_IGNORED = ("PROTO", "FRAME", "READONLY_BUFFER")
_CONSTANTS = {"NONE": None, "NEWTRUE": True, "NEWFALSE": False, "EMPTY_TUPLE": ()}
_LITERALS = ("INT", "LONG", "FLOAT", "STRING", "UNICODE", "BYTES", "BYTEARRAY")


@dataclass(eq=False, repr=False)
class Thing:
    """Whatever is not a number, text, a list or a tuple: its class or function, by name.

    `arguments` is None until that is called. `items` alternates keys and values, so that no
    key is ever hashed.
    """

    name: str
    arguments: Any = None
    items: list[Any] = field(default_factory=list)


def read_pickle(file: IO[bytes], persistent: list[Any] | None = None) -> Any:
    """Return the next pickled value, or raise. Its persistent ids are also added to a list."""
    stack: list[Any] = []
    below: list[list[Any]] = []  # the stacks under each mark
    memo: dict[Any, Any] = {}
    for count, (operation, argument, _) in enumerate(pickletools.genops(file)):
        if count > MAX_OPERATIONS:
            raise ValueError(f"its pickle is past the limit of {MAX_OPERATIONS:,} operations")
        code, taken = operation.name, operation.stack_before
        if code == "MARK":
            below.append(stack)
            stack = []
        elif code.endswith("PUT") or code == "MEMOIZE":
            memo[len(memo) if argument is None else argument] = stack[-1]
        elif code.endswith("GET"):
            stack.append(memo[argument])
        elif code not in _IGNORED:
            marked: list[Any] = []
            if pickletools.markobject in taken:
                marked, stack = stack, below.pop()
                taken = taken[:-2]
            operands = [stack.pop() for _ in taken][::-1] + marked
            if code == "STOP":
                return operands[0]
            if code == "BINPERSID" and persistent is not None:
                persistent += operands
            if not code.startswith("POP"):
                stack += [_result(code, argument, operands)] * len(operation.stack_after)
    raise ValueError("its pickle does not end")


def _result(code: str, argument: Any, operands: list[Any]) -> Any:
    if code in _CONSTANTS:
        return _CONSTANTS[code]
    if any(kind in code for kind in _LITERALS):
        return argument
    if code.startswith("TUPLE"):
        return tuple(operands)
    if code in ("LIST", "EMPTY_LIST"):
        return operands
    if code in ("DICT", "EMPTY_DICT", "EMPTY_SET", "FROZENSET"):
        return Thing("dict" if "DICT" in code else "set", (), operands)
    if code.startswith(("APPEND", "SETITEM", "ADDITEMS")):
        target = operands[0]
        (target.items if isinstance(target, Thing) else target).extend(operands[1:])
        return target
    if code in ("GLOBAL", "INST"):
        return Thing(argument.replace(" ", ".")[:200], operands if code == "INST" else None)
    if code == "STACK_GLOBAL" and all(isinstance(x, str) for x in operands):
        return Thing(".".join(x[:100] for x in operands))
    if code in ("REDUCE", "NEWOBJ", "NEWOBJ_EX", "OBJ"):
        return Thing(operands[0].name, operands[1] if code != "OBJ" else operands[1:])
    if code in ("BUILD", "DUP"):  # an object's attributes are left out
        return operands[0]
    if code in ("BINPERSID", "PERSID"):
        return Thing("persistent", operands[0] if operands else argument)
    raise ValueError(f"its pickle has the operation {code}")
