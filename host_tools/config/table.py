"""A TOML table that knows where it came from, so that every refusal can give a line."""

import re
import tomllib
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from host_tools.config.lines import Place, find_lines
from host_tools.files import InputError, at, read_text, suggest
from onboard.parameters import check_numbers, checked, declare, label

FORMAT = 1  # Of robot and scenario files.
MAX_NAMED, MAX_LISTED = 1000, 10_000  # Tables of one kind: sensors, say; and faults.
# In a CSV or YAML file. It gives nothing back, or a long run of digits would take minutes.
NUMBER = re.compile(r"[-+]?(\d++\.?\d*+|\.\d++)([eE][-+]?\d++)?")
# tomllib's time grows with the square of a key's parts.
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){64}""")


def numbers(default: object, *parts: str) -> Any:
    return declare(default, check_numbers, *parts)


class Table:
    def __init__(self, path: Path, text: str, values: dict[str, Any], place: Place = ()) -> None:
        self.path = path
        self.text = text
        self.values = values
        self._place = place

    @classmethod
    def load(cls, path: Path) -> "Table":
        text = read_text(path)
        if deep := _DEEP_KEY.search(text):
            raise at(path, text.count("\n", 0, deep.start()) + 1, "this key has over 64 parts")
        try:
            table = cls(path, text or "\n", tomllib.loads(text))
        except RecursionError as error:
            raise at(path, 1, "is nested too deeply") from error
        except ValueError as error:
            where = re.search(r" \(at (?:line (\d+), column (\d+)|end of document)\)$", str(error))
            line = int(where[1]) if where and where[1] else text.rstrip("\n").count("\n") + 1
            cause = str(error)[: where.start()] if where else str(error)
            column = f" at column {where[2]}" if where and where[2] else ""
            if "\xa0" in text.split("\n")[line - 1]:
                column += ". The line has a no-break space: type a plain one"
            raise at(path, line, f"this is not valid TOML: {cause}{column}") from error
        version = table.values.get("format", FORMAT)
        if type(version) is int and version > FORMAT:
            cause = f"format {version} is newer than this Outbid, which reads {FORMAT}. Upgrade it"
            raise table.error("format", cause)
        return table

    @property
    def title(self) -> str:
        words = ".".join(part for part in self._place if isinstance(part, str))
        if not words:
            return "the top level"
        return f"[[{words}]]" if isinstance(self._place[-1], int) else f"[{words}]"

    def error(self, key: str | Place | None, cause: str) -> InputError:
        place = self._place + ((key,) if isinstance(key, str) else key or ())
        lines = find_lines(self.text)
        while place and place not in lines:
            place = place[:-1]
        return at(self.path, lines.get(place, 1 if self.text else None), cause)

    def get(self, key: str, parameter: Any) -> Any:
        if key not in self.values:
            if parameter.required:
                raise self.error(None, f'{self.title} needs "{key}"')
            return parameter.default
        try:
            return parameter.check(self.values[key])
        except ValueError as error:
            where = f" in {self.title}" if self._place else ""
            raise self.error(key, f'"{key}"{where} {error}') from error

    def only(self, keys: Collection[str]) -> None:
        for key in self.values:
            if key not in keys:
                raise self.error(key, f'{self.title} has no option "{key}". {suggest(key, keys)}')

    def read(self, schema: Mapping[str, Any], others: Iterable[str] = ()) -> dict[str, Any]:
        """Every option of `schema`. A key that is neither there nor in `others` is an error."""
        self.only([*schema, *others])
        return {key: self.get(key, parameter) for key, parameter in schema.items()}

    def refer(self, key: str | Place | None, kind: str, name: str, known: Collection[str]) -> None:
        if name not in known:
            raise self.error(key, f'there is no {kind} "{name}". {suggest(name, known)}')

    def inner(self, values: dict[str, Any], *place: str | int) -> "Table":
        return Table(self.path, self.text, values, self._place + place)

    def table(self, key: str) -> "Table":
        table = self.inner(self.values.get(key, {}), key)
        if not isinstance(table.values, dict):
            raise self.error(key, f'"{key}" must be a table, written {table.title}')
        return table

    def named_tables(self, key: str) -> dict[str, "Table"]:
        outer = self.table(key)
        if len(outer.values) > MAX_NAMED:
            raise outer.error(None, f"{outer.title} can have at most {MAX_NAMED} entries")
        for name in outer.values:
            outer.check_name(name, name)
        return {name: outer.table(name) for name in outer.values}

    def tables(self, key: str) -> list["Table"]:
        items = self.values.get(key, [])
        if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
            title = self.inner({}, key, 0).title
            how = f"each written {title}" if self.text else """such as '[{do="go_to",at=[1,2]}]'"""
            raise self.error(key, f'"{key}" must be a list of tables, {how}')
        if len(items) > MAX_LISTED:
            raise self.error(key, f'"{key}" can have at most {MAX_LISTED} entries')
        return [self.inner(item, key, i) for i, item in enumerate(items)]

    def check_name(self, key: str, name: str) -> None:
        try:
            checked("a name", name, label())
        except ValueError as error:
            raise self.error(key, str(error)) from error
