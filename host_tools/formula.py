"""Parses the one language of conditions, numbers and temporal formulas. See docs/missions.md."""

import re
from collections.abc import Callable
from typing import Any

from host_tools.files import InputError
from onboard.formulas.expressions import FUTURE, MAX_DEPTH, MAX_TERMS, PAST, is_temporal, terms_of

__all__ = ["FormulaError", "parse"]

NUMBER, TRUTH, TEXT, ANYTHING = "a number", "true or false", "text", "anything"
Typed = tuple[Any, str]  # A tree, and the kind of value that it has.
# From a name and its arguments, each with whether it was in quotes. It raises ValueError.
Resolver = Callable[[str, list[tuple[str, bool]] | None], Typed]
Locator = Callable[[str], list[float]]  # From the name of a place. It raises ValueError.

_TOKEN = re.compile(
    r"""\s*([0-9]+\.?[0-9]*(?:[eE][+-]?[0-9]+)?|\.[0-9]+|[^\W\d]\w*(?:\.[^\W\d]\w*)*"""
    r"""|"[^"]*"|'[^']*'|->|[<>=!]=|\S)"""
)
_BINDING = {"->": 1, "or": 2, "and": 3, "until": 4, "since": 4, "+": 7, "-": 7, "*": 8, "/": 8}
_BINDING |= dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), 6)
_PREFIXES = ("not", "next", "last", "always", "eventually", "historically", "once")
_FUNCTIONS = {"abs": (1, 1), "sqrt": (1, 1), "min": (2, 99), "max": (2, 99), "if": (3, 3)}
_FUNCTIONS |= {"distance": (2, 2)}
_CURES = {"=": "==", "&": "and", "|": "or", "!": "not"}
KEYWORDS = (*_BINDING, *_PREFIXES, *_FUNCTIONS, "true", "false", "inf")


class FormulaError(InputError):
    def __init__(self, column: int, cause: str) -> None:
        super().__init__(f"column {column}: {cause}")
        self.column = column


def parse(text: str) -> Any:
    """A formula as plain data, for onboard.monitors.Monitor. Raises FormulaError."""
    return parse_as(text, TRUTH, _any_fact)[0]


def _any_fact(name: str, arguments: list[tuple[str, bool]] | None) -> Typed:
    return ["fact", name, *(word for word, _ in arguments or ())], ANYTHING


def parse_as(
    text: str,
    kind: str,
    resolve: Resolver,
    banned: tuple[str, ...] = (),
    locate: Locator | None = None,
) -> Typed:
    parser = _Parser(text, resolve, banned, locate)
    typed = parser.expression(0, kind)
    parser.expect("")
    return typed


class _Parser:
    def __init__(
        self, text: str, resolve: Resolver, banned: tuple[str, ...], locate: Locator | None
    ) -> None:
        self._tokens: list[tuple[str, int]] = []
        for match in _TOKEN.finditer(text.rstrip()):
            self._tokens.append((match[1], match.start(1) + 1))
            if len(self._tokens) > 4 * MAX_TERMS:
                raise FormulaError(match.start(1) + 1, f"it has over {MAX_TERMS} terms")
        self._tokens = [("", len(text) + 1), *reversed(self._tokens)]
        self._resolve, self._banned, self._locate = resolve, banned, locate
        self._depth = 0

    def _take(self) -> tuple[str, int]:
        word, column = self._tokens.pop() if len(self._tokens) > 1 else self._tokens[0]
        if word in self._banned:
            raise FormulaError(
                column, f'"{word}" looks over time, which only a monitor can do here'
            )
        return word, column

    def _accept(self, word: str) -> bool:
        return self._tokens[-1][0] == word and bool(self._take())

    def _unexpected(self, word: str, column: int, wanted: str) -> FormulaError:
        if word in ('"', "'"):
            return FormulaError(column, "this quote is never closed")
        cure = f'. Write "{_CURES[word]}"' if word in _CURES else ""
        found = f'"{word[:40]}"' if word else "the end"
        return FormulaError(column, f"expected {wanted}, not {found}{cure}")

    def expect(self, wanted: str) -> None:
        word, column = self._take()
        if word != wanted:
            raise self._unexpected(word, column, f'"{wanted}"' if wanted else "an operator")

    def expression(self, binding: int, kind: str) -> Typed:
        start = self._tokens[-1][1]
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise FormulaError(start, f"a formula can be at most {MAX_DEPTH} operators deep")
        left = _limited(self._operand(), start)
        while _BINDING.get(self._tokens[-1][0], 0) > binding:
            left = _limited(self._infix(left, start), start)
        self._depth -= 1
        return _of_kind(left, kind, start)

    def _infix(self, left: Typed, start: int) -> Typed:
        word, column = self._take()
        binding = _BINDING[word]
        if binding <= 4:
            first = _of_kind(left, TRUTH, start)[0]
            window = self._window() if binding == 4 else []
            second = self.expression(binding - (binding in (1, 4)), TRUTH)[0]
            tree = (
                ["or", ["not", first], second] if word == "->" else [word, *window, first, second]
            )
            return tree, TRUTH
        kind = left[1] if word in ("==", "!=") else NUMBER
        tree = [word, _of_kind(left, kind, start)[0], self.expression(binding, kind)[0]]
        if binding == 6 and _BINDING.get(self._tokens[-1][0]) == 6:
            raise FormulaError(self._tokens[-1][1], 'join two comparisons with "and"')
        return _instant(tree, column), TRUTH if binding == 6 else NUMBER

    def _window(self) -> list[float | None]:
        if not self._accept("["):
            return [0.0, None]
        column = self._tokens[-1][1]
        first = _number(*self._take())
        self.expect(",")
        last = None if self._accept("inf") else _number(*self._take())
        self.expect("]")
        if last is not None and last < first:
            raise FormulaError(column, "this window ends before it begins")
        return [first, last]

    def _operand(self) -> Typed:
        word, column = self._take()
        if word in _PREFIXES:
            window = self._window() if word in FUTURE + PAST else []
            return [word, *window, self.expression(5, TRUTH)[0]], TRUTH
        if word == "-":
            value = self.expression(8, NUMBER)[0]
            return -value if isinstance(value, float) else ["-", 0.0, value], NUMBER
        if word == "(":
            inner = self.expression(0, ANYTHING)
            self.expect(")")
            return inner
        if word in ("true", "false"):
            return word == "true", TRUTH
        if len(word) > 1 and word[0] in "\"'":
            return word[1:-1], TEXT
        if re.match(r"\.?[0-9]", word):
            return _number(word, column), NUMBER
        if word in _FUNCTIONS and self._accept("("):
            return self._function(word, column)
        if not re.match(r"[^\W\d]", word) or word in _BINDING:
            raise self._unexpected(word, column, "a name, a number or a bracket")
        return self._fact(word, self._names() if self._accept("(") else None, column)

    def _fact(self, name: str, arguments: list[tuple[str, bool]] | None, column: int) -> Typed:
        try:
            return self._resolve(name, arguments)
        except ValueError as error:
            raise FormulaError(column, str(error)) from error

    def _names(self) -> list[tuple[str, bool]]:
        names: list[tuple[str, bool]] = []
        while not names or self._accept(","):
            word, column = self._take()
            quoted = len(word) > 1 and word[0] in "\"'"
            if not quoted and not re.match(r"\w", word):
                raise self._unexpected(word, column, "a name")
            names.append((word[1:-1] if quoted else word, quoted))
        self.expect(")")
        return names

    def _place(self) -> list[Typed]:
        """The x and y of a name that stands alone before a closing bracket."""
        word, column = self._tokens[-1]
        is_name = re.match(r"""[^\W\d]|["'].""", word)
        if not (is_name and self._locate and self._tokens[-2][0] == ")"):
            return []
        try:
            spot = self._locate(word[1:-1] if word[0] in "\"'" else word)
        except ValueError as error:
            raise FormulaError(column, str(error)) from error
        self._tokens.pop()
        return [(float(part), NUMBER) for part in spot[:2]]

    def _function(self, name: str, column: int) -> Typed:
        given = self._place() if name == "distance" else []
        given = given or [self.expression(0, TRUTH if name == "if" else NUMBER)]
        while self._accept(","):
            kind = ANYTHING if name == "if" and len(given) == 1 else given[-1][1]
            given.append(self.expression(0, kind))
        self.expect(")")
        least, most = _FUNCTIONS[name]
        if not least <= len(given) <= most:
            count = f"{least} value{'s' * (least > 1)}{' or more' * (most > least)}"
            raise FormulaError(column, f"{name} takes {count}")
        trees = [tree for tree, _ in given]
        if name == "distance":
            here = (self._fact(f"pose.{axis}", None, column)[0] for axis in "xy")
            name, trees = "hypot", [["-", *pair] for pair in zip(trees, here, strict=True)]
        return _instant([name, *trees], column), given[-1][1]


def _number(word: str, column: int) -> float:
    if not re.match(r"\.?[0-9]", word) or float(word) > 1e9:
        raise FormulaError(column, "expected a number from 0 to 1e9")
    return float(word)


def _of_kind(typed: Typed, kind: str, column: int) -> Typed:
    if ANYTHING not in (kind, typed[1]) and kind != typed[1]:
        raise FormulaError(column, f"this is {typed[1]}, where {kind} is wanted")
    return typed


def _limited(typed: Typed, column: int) -> Typed:
    try:
        terms_of(typed[0])
    except ValueError as error:
        raise FormulaError(column, str(error)) from error
    return typed


def _instant(tree: list[Any], column: int) -> list[Any]:
    if is_temporal(_limited((tree, ANYTHING), column)[0]):
        raise FormulaError(column, f'"{tree[0]}" cannot take a temporal formula')
    return tree
