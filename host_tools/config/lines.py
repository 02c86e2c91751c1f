"""Finds the line of every key in a valid TOML text, which tomllib does not report."""

import re
import tomllib
from functools import lru_cache

Place = tuple[str | int, ...]

_TOKEN = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|"(?:\\.|[^"\\])*"'''
    r"""|'{3}.*?'{3,5}|'[^']*'|#[^\n]*|[\[\]{}=,\n]|[^\[\]{}=,\n#"']+""",
    re.DOTALL,
)


class _Scanner:
    def __init__(self, text: str) -> None:
        self.lines: dict[Place, int] = {}
        self._tokens: list[tuple[str, int]] = []
        line = 1
        for token in _TOKEN.findall(text + "\n"):
            if token == "\n" or (token.strip() and token[0] != "#"):
                self._tokens.append((token, line))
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
            elif not self._accept("\n"):
                self._pair(table)

    def _accept(self, *tokens: str) -> bool:
        return self._tokens[-1][0] in tokens and bool(self._tokens.pop())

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
        self._note(place, self._tokens[-1][1])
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
            self._tokens.pop()


@lru_cache(1)
def find_lines(text: str) -> dict[Place, int]:
    scanner = _Scanner(text)
    scanner.scan()
    return scanner.lines
