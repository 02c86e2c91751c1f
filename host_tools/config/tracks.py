"""Reads people's tracks: a CSV file with the columns t, person, x and y."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

from host_tools.files import at, read_text

MAX_ROWS = 500_000
_COLUMNS = ("t", "person", "x", "y")
_FARTHEST = 1e8  # Metres or seconds.
_LATEST_START = 1e7  # Seconds. Anything later is a clock's time, and nobody would ever come.
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")

Track = list[tuple[float, float, float]]  # t, x and y, in the order of time.


@dataclass(frozen=True)
class Tracks:
    path: Path
    people: list[Track]


def read_tracks(path: Path) -> Tracks:
    lines = read_text(path).split("\n")
    first, delimiter, names = _header(path, lines)
    columns = [names.index(name) for name in _COLUMNS]
    people: dict[str, dict[float, tuple[float, float]]] = {}
    count = 0
    for line, text in enumerate(lines[first:], first + 1):
        cells = _cells(path, line, text, delimiter)
        if not any(cells) or text.startswith("# ") or [c.lower() for c in cells] == names:
            continue
        if len(cells) <= max(columns) or any(cells[len(names) :]):
            raise at(path, line, f"this row has {len(cells)} values, and the header {len(names)}")
        if (count := count + 1) > MAX_ROWS:
            raise at(path, line, f"there can be at most {MAX_ROWS} rows. Cut the file shorter")
        if not (person := cells[columns[1]]):
            raise at(path, line, '"person" is empty. Give each person a name or a number')
        t, x, y = (
            _number(path, line, _COLUMNS[i], cells[columns[i]], delimiter) for i in (0, 2, 3)
        )
        if people.setdefault(person, {}).setdefault(t, (x, y)) != (x, y):
            raise at(path, line, f"person {person[:40]} is in two places at {t:g} s. Remove one")
    if not people:
        raise at(path, first, "there is no row below the header")
    if min(min(track) for track in people.values()) > _LATEST_START:
        raise at(path, first + 1, 'nobody comes for months. Count "t" from the start of the run')
    return Tracks(path, [[(t, *track[t]) for t in sorted(track)] for track in people.values()])


def _header(path: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    """A title may stand above it."""
    for line, text in enumerate(lines[:20], 1):
        for delimiter in ",;\t|":
            names = [cell.lower() for cell in _cells(path, line, text, delimiter)]
            if all(names.count(name) == 1 for name in _COLUMNS):
                return line, delimiter, names
    raise at(path, 1, "it needs a header that names each of these columns once: t,person,x,y")


def _cells(path: Path, line: int, text: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise at(path, line, f"this is not valid CSV: {error}") from error
    return [cell.strip() for cell in cells]


def _number(path: Path, line: int, name: str, cell: str, delimiter: str) -> float:
    text = cell.replace("\N{MINUS SIGN}", "-")
    text = text if delimiter == "," else text.replace(",", ".")
    if not _NUMBER.fullmatch(text) or abs(float(text)) > _FARTHEST:
        wanted = f"a number such as 1.5, within {_FARTHEST:g} of 0"
        raise at(path, line, f'"{name}" must be {wanted}, not "{cell[:40]}"')
    return float(text)
