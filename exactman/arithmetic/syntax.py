"""Turns a formula into a tree, in the spellings of Python, MATLAB, C and Mathematica."""

from __future__ import annotations

import re
from typing import NamedTuple

from exactman._errors import InputError
from exactman._text import quoted

MAX_NESTING = 150
MAX_TOKENS = 1_000_000

_NAME = r"(?:[^\W\d]|[0-9]+\.(?![eE][+-]?[0-9])[^\W\d])\w*(?:(?:\.|::(?=[a-z]+\())\w+)*"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_TOKEN = re.compile(
    rf"\s*(?:(?P<name>{_NAME})|(?P<number>{_NUMBER})|(\*\*|//|&&|\|\||[<>=!~]=|\.[*/^]|\.T\b|\S))"
)
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00d7\u00b7", "--**")
_SPELLINGS = {
    **{"**": "^", ".^": "^", ".*": "*", "./": "/", "~=": "!=", "~": "!"},
    **{"\u2264": "<=", "\u2265": ">=", "\u2260": "!="},
}
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
# Python's words bind more loosely than any symbol, and C's double symbols than the single ones.
_LEVELS = (
    "or",
    "and",
    "not",
    "||",
    "&&",
    "|",
    "&",
    " ".join(_COMPARISONS),
    "mod",
    "+ -",
    "* / // % @",
)
_BINDING = {x: level for level, names in enumerate(_LEVELS, 1) for x in names.split()}
_NOT_BINDING = _BINDING.pop("not")
_MEANINGS = {"&": "and", "&&": "and", "|": "or", "||": "or", "mod": "infix mod"}
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_HINTS = {
    ",": "; write decimals with a point",
    "||": "; write abs(...)",
    "=": "; give only the right-hand side, and compare with ==",
    "'": "; give only the right-hand side, and transpose with .T",
}


class Term(NamedTuple):
    """A node of the tree, which stands at text[start:end].

    The kinds: number, name, operator, compare, if, call, index, group, list, slice, keyword, lambda
    `label` is the number, name or operator; in a comparison, its operators joined by spaces.
    """

    kind: str
    label: str
    parts: tuple[Term, ...]
    start: int
    end: int


def parse(text: str) -> Term:
    parser = _Parser(text.translate(_TYPOGRAPHY).rstrip())
    tree = parser.expression()
    parser.expect("")
    return tree


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.start = self.end = self.consumed = self.depth = self.count = 0
        self.token = self.kind = ""
        self.in_bars = False  # whether a | would close |x|
        self.take()

    def take(self) -> str:
        token, self.consumed = self.token, self.end
        self.count += 1
        if self.count > MAX_TOKENS:
            raise InputError(
                f"{quoted(self.text)} is longer than the limit of {MAX_TOKENS} symbols"
            )
        if match := _TOKEN.match(self.text, self.end):
            written = match[0].lstrip()
            self.token, self.kind = _SPELLINGS.get(written, written), match.lastgroup or ""
            self.start, self.end = match.end() - len(written), match.end()
        else:
            self.token, self.kind, self.start = "", "", self.end
        return token

    def peek(self) -> str:
        match = _TOKEN.match(self.text, self.end)
        return match[0].lstrip() if match else ""

    def expect(self, token: str) -> None:
        if self.token != token:
            raise self.unexpected()
        self.take()

    def unexpected(self) -> InputError:
        if not self.token:
            return InputError(f"{quoted(self.text)} ends too soon")
        hint = _HINTS.get(self.token, "")
        if self.token in ("if", "then", "else"):
            hint = "; write A if CONDITION else B"
        elif self.token[0].isalpha() or self.token == "(":
            hint = "; is a * missing?"
        written = self.text[self.start : self.end]
        return InputError(f"unexpected {quoted(written)} in {quoted(self.text)}{hint}")

    def term(self, kind: str, label: str, start: int, *parts: Term) -> Term:
        return Term(kind, label, parts, start, self.consumed)

    def deeper(self) -> None:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise InputError(
                f"{quoted(self.text)} is nested deeper than the limit of {MAX_NESTING}"
            )

    def expression(self) -> Term:
        """Read operators by their binding, with a stack, so that only brackets recurse."""
        start = self.start
        operands: list[Term] = []
        pending: list[tuple[int, str, int]] = []  # binding, operator, and where it stands
        while True:
            while self.token == "not" and re.match(r"[\w(+-]", self.peek()):
                if pending and pending[-1][0] > _NOT_BINDING:
                    raise self.unexpected()
                pending.append((_NOT_BINDING, "not", self.start))
                self.take()
            operands.append(self.factor())
            binding = 0 if self.in_bars and "|" in self.token else _BINDING.get(self.token, 0)
            if pending and pending[-1][1] == "mod" and binding > pending[-1][0]:
                raise InputError(f"in {quoted(self.text)}, write mod(A, B) to show where B ends")
            chained = self.token in _COMPARISONS
            while pending and pending[-1][0] >= binding + chained:
                self.combine(pending, operands)
            if not binding:
                break
            pending.append((binding, self.take(), 0))
        value = operands[0]
        if self.token not in ("if", "?"):
            return value
        self.deeper()
        python = self.take() == "if"
        middle = self.expression()
        self.expect("else" if python else ":")
        parts = (middle, value) if python else (value, middle)
        value = self.term("if", "if", start, *parts, self.expression())
        self.depth -= 1
        return value

    def combine(self, pending: list[tuple[int, str, int]], operands: list[Term]) -> None:
        _, operator, start = pending.pop()
        labels = [operator]
        while operator in _COMPARISONS and pending and pending[-1][1] in _COMPARISONS:
            labels.append(pending.pop()[1])
        count = len(labels) + (operator != "not")
        parts = tuple(operands[-count:])
        if operator in ("&", "|") and any(
            part.kind == "compare" and part.parts[side].kind == "group"
            and part.parts[side].parts[0].kind == "compare"
            for part, side in zip(parts, (-1, 0), strict=True)
        ):  # fmt: skip
            raise InputError(
                f"languages differ on whether {operator} binds before a comparison: "
                f"add brackets to {quoted(self.text[parts[0].start : parts[1].end])}"
            )
        kind = "compare" if operator in _COMPARISONS else "operator"
        label = _MEANINGS.get(operator) or " ".join(reversed(labels))
        start = start if operator == "not" else parts[0].start
        operands[-count:] = [Term(kind, label, parts, start, parts[-1].end)]

    def factor(self) -> Term:
        self.deeper()
        signs = []
        while self.token in ("+", "-", "!"):
            signs.append((self.start, self.take()))
        start, value = self.start, self.atom()
        while self.token in ("[", ".T") or (self.token == "(" and value.kind == "name"):
            if (bracket := self.take()) == ".T":
                value = self.term("operator", ".T", start, value)
            elif bracket == "(":
                value = self.term("call", value.label, start, *self.items(")"))
            else:
                value = self.term("index", "", start, value, *self.items("]"))
        if self.token == "^":
            value = self.term("operator", self.take(), start, value, self.factor())
        for start, sign in reversed(signs):
            if sign != "+":
                value = self.term("operator", "not" if sign == "!" else "negative", start, value)
        self.depth -= 1
        return value

    def atom(self) -> Term:
        start, kind = self.start, self.kind
        if self.token in _CLOSING:
            bracket = self.take()
            parts = self.items(_CLOSING[bracket])
            single = len(parts) == 1 and "," not in self.text[parts[0].end : self.consumed]
            return self.term("group" if single and bracket == "(" else "list", "", start, *parts)
        if self.token == "|":
            self.take()
            outside, self.in_bars = self.in_bars, True
            inner, self.in_bars = self.expression(), outside
            self.expect("|")
            return self.term("call", "abs", start, inner)
        if not kind:
            raise self.unexpected()
        label = self.take()
        if label == "lambda" and self.kind == "name" and self.peek() == ":":
            label = self.take()
            self.take()
            return self.term("lambda", label, start, self.expression())
        return self.term(kind, label, start)

    def items(self, closing: str) -> list[Term]:
        """Read up to the closing bracket: expressions, NAME=VALUE, and slices."""
        found, outside, self.in_bars = [], self.in_bars, False
        while self.token != closing:
            start, name = self.start, ""
            if self.kind == "name" and self.peek() == "=":
                name = self.take()
                self.take()
            ends: list[Term] = []
            while True:
                absent = closing == "]" and (self.token == ":" or (ends and self.token in ",]"))
                ends.append(self.term("name", "None", start) if absent else self.expression())
                if self.token != ":" or closing != "]" or len(ends) == 3:
                    break
                self.take()
            item = self.term("slice", "", start, *ends) if len(ends) > 1 else ends[0]
            found.append(self.term("keyword", name, start, item) if name else item)
            if self.token != closing:
                self.expect(",")
        self.take()
        self.in_bars = outside
        return found
