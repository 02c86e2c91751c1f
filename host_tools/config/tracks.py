"""Reads people's tracks: a CSV file with the columns t, person, x and y."""

import csv
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from host_tools.config.table import NUMBER
from host_tools.files import at, read_text

MAX_ROWS, MAX_PEOPLE = 500_000, 50_000
MAX_AT_ONCE = 2000  # People. Each beam of a simulated ranger is tried against each of them.
_COLUMNS = ("t", "person", "x", "y")
_FARTHEST = 1e8  # Metres or seconds.
_LATEST_START = 1e7  # Seconds. Anything later is a clock's time, and nobody would ever come.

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
    for line in _rows(path, lines, first, delimiter):
        cells = _cells(path, line, lines[line - 1], delimiter)
        if not any(cells) or [c.lower() for c in cells] == names:
            continue
        if len(cells) <= max(columns) or any(cells[len(names) :]):
            raise at(path, line, f"this row has {len(cells)} values, and the header {len(names)}")
        if not (person := cells[columns[1]]):
            raise at(path, line, '"person" is empty. Give each person a name or a number')
        t, x, y = (
            _number(path, line, _COLUMNS[i], cells[columns[i]], delimiter) for i in (0, 2, 3)
        )
        if people.setdefault(person, {}).setdefault(t, (x, y)) != (x, y):
            raise at(path, line, f"person {person[:40]} is in two places at {t:g} s. Remove one")
        if len(people) > MAX_PEOPLE:
            raise at(path, line, f"there can be at most {MAX_PEOPLE} people. Cut the file shorter")
    if not people:
        raise at(path, first, "there is no row below the header")
    if min(min(track) for track in people.values()) > _LATEST_START:
        raise at(path, first + 1, 'nobody comes for months. Count "t" from the start of the run')
    tracks = [[(t, *track[t]) for t in sorted(track)] for track in people.values()]
    comings, goings = (sorted(track[end][0] for track in tracks) for end in (0, -1))
    for coming, going in zip(comings[MAX_AT_ONCE:], goings, strict=False):
        if coming <= going:
            cause = f"at {coming:g} s over {MAX_AT_ONCE} people are there at once. Leave some out"
            raise at(path, None, cause)
    return Tracks(path, tracks)


def _rows(path: Path, lines: list[str], header: int, delimiter: str) -> list[int]:
    """Their lines. They are counted before any is parsed, so that a refusal is quick."""
    blank = " \t" + delimiter
    filled = (
        line
        for line, text in enumerate(lines, 1)
        if text.strip(blank) and line > header and text != lines[header - 1] and text[:2] != "# "
    )
    if len(rows := list(islice(filled, MAX_ROWS + 1))) > MAX_ROWS:
        raise at(path, rows[-1], f"there can be at most {MAX_ROWS} rows. Cut the file shorter")
    return rows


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
    if not NUMBER.fullmatch(text) or abs(float(text)) > _FARTHEST:
        wanted = f"a number such as 1.5, within {_FARTHEST:g} of 0"
        raise at(path, line, f'"{name}" must be {wanted}, not "{cell[:40]}"')
    return float(text)
