"""Finds the line of every key in a valid TOML text, which tomllib does not report."""

import re
import tomllib
from functools import lru_cache

Place = tuple[str | int, ...]
Span = tuple[int, int]  # Offsets in the text: of the first character, and past the last.

_TOKEN = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|"(?:\\.|[^"\\])*"'''
    r"""|'{3}.*?'{3,5}|'[^']*'|#[^\n]*|[\[\]{}=,\n]|[^\[\]{}=,\n#"']+""",
    re.DOTALL,
)


class _Scanner:
    def __init__(self, text: str) -> None:
        self.lines: dict[Place, int] = {}
        self.spans: dict[Place, Span] = {}  # Of values.
        self.headers: dict[Place, int] = {}  # Where each table's header ends.
        self._tokens: list[tuple[str, int, int]] = []
        self._end = 0
        line = 1
        for match in _TOKEN.finditer(text + "\n"):
            token = match[0]
            if token == "\n" or (token.strip() and token[0] != "#"):
                self._tokens.append((token, line, match.start()))
            line += token.count("\n")
        self._tokens.reverse()

    def scan(self) -> None:
        table: Place = ()
        counts: dict[Place, int] = {}  # Of each array of tables so far.
        while self._tokens:
            line = self._tokens[-1][1]
            if self._accept("["):
                is_array = self._accept("[")
                *parents, last = self._key("]")
                table = ()
                for name in parents:
                    table += (name,)
                    table += (counts[table] - 1,) if table in counts else ()
                table += (last,)
                if is_array:
                    counts[table] = counts.get(table, 0) + 1
                    table += (counts[table] - 1,)
                    self._accept("]")
                self._note(table, line)
                self.headers[table] = self._end
            elif not self._accept("\n"):
                self._pair(table)

    def _accept(self, *tokens: str) -> bool:
        return self._tokens[-1][0] in tokens and bool(self._take())

    def _take(self) -> str:
        token, _, start = self._tokens.pop()
        self._end = start + len(token.rstrip())
        return token

    def _key(self, end: str) -> list[str]:
        text = ""
        while not self._accept(end):
            text += self._tokens.pop()[0]
        if text.strip().isidentifier():
            return [text.strip()]
        names, nest = [], tomllib.loads(f"{text} = 0")
        while nest:
            [(name, nest)] = nest.items()
            names.append(name)
        return names

    def _note(self, place: Place, line: int) -> None:
        for end in range(1, len(place) + 1):
            self.lines.setdefault(place[:end], line)

    def _pair(self, table: Place) -> None:
        self._value((*table, *self._key("=")))

    def _value(self, place: Place) -> None:
        token, line, start = self._tokens[-1]
        self._note(place, line)
        if self._accept("["):
            index = 0
            while not self._accept("]"):
                if not self._accept(",", "\n"):
                    self._value((*place, index))
                    index += 1
        elif self._accept("{"):
            while not self._accept("}"):
                if not self._accept(",", "\n"):
                    self._pair(place)
        else:
            self._take()
        self.spans[place] = (start + len(token) - len(token.lstrip()), self._end)


@lru_cache(1)
def find_lines(text: str) -> dict[Place, int]:
    scanner = _Scanner(text)
    scanner.scan()
    return scanner.lines


def find_spans(text: str) -> tuple[dict[Place, Span], dict[Place, int]]:
    """Where each value is written, and where each table's header ends."""
    scanner = _Scanner(text)
    scanner.scan()
    return scanner.spans, scanner.headers
