"""The waypoints of a goal: a CSV file as a spreadsheet saves it, or Nav2's."""

import csv
import re
from pathlib import Path
from typing import Any

from host_tools.config.headings import ANGLES, QUATERNION, column_of, heading_of
from host_tools.config.nav2_waypoints import read_nav2
from host_tools.files import at, read_text, warn_once
from onboard.behaviors.inspect import MAX_PLACES, check_place

_COLUMNS = ("x", "y", "dwell", "visits", "time")
_KNOWN = (*_COLUMNS, *ANGLES, *QUATERNION)


def read_places(path: Path) -> list[dict[str, Any]]:
    text = read_text(path)
    is_yaml = path.suffix.lower() in (".yaml", ".yml") or re.search(r"(?m)^waypoints: *$", text)
    return read_nav2(path, text) if is_yaml else _read_csv(path, text.split("\n"))


def read_route(path: Path) -> list[list[float]]:
    places = read_places(path)
    if unused := [key for key in _COLUMNS[2:] if any(place[key] for place in places)]:
        cause = f"patrol has no use for {' and '.join(unused)}. To have that, use inspect"
        warn_once(str(at(path, None, cause)))
    return [[*p["at"], p["heading"]] if "heading" in p else list(p["at"]) for p in places]


READERS = {
    "inspect": ("places", read_places),
    "patrol": ("route", read_route),
    "share": ("places", read_places),
}


def _read_csv(path: Path, lines: list[str]) -> list[dict[str, Any]]:
    """Columns are found by their titles. Without any, they are x, y, dwell and visits."""
    delimiter = max("\t;,", key=lambda mark: sum(mark in line for line in lines))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    places: list[dict[str, Any]] = []
    headings: list[str] | None = None
    try:
        for cells in reader:
            words = [column_of(cell) for cell in cells]
            if {"x", "y"} <= set(words):
                headings = _columns(words)
            elif any(words) and not words[0].startswith("# "):
                is_title = not (headings or places) and not any(map(_is_number, cells[:2]))
                if not is_title:
                    places.append(_place(headings, cells, delimiter))
                    _refuse_total(words, places)
    except (ValueError, csv.Error) as error:
        raise at(path, reader.line_num, str(error)) from error
    if not places:
        raise at(path, 1, "it has no places. Each line needs an x and a y, under those headings")
    if headings is None and any(place["dwell"] is not None for place in places):
        cause = "it has no header, so its third column is taken for seconds to dwell"
        cure = 'Make its first line "x,y,yaw" if these are headings, or else "x,y,dwell"'
        warn_once(str(at(path, None, f"{cause}. {cure}")))
    return places


def _columns(words: list[str]) -> list[str]:
    if twice := [name for name in _KNOWN if words.count(name) > 1]:
        what = "the heading" if twice[0] in ANGLES else twice[0]
        raise ValueError(
            f"two columns give {what}. Rename one. A quaternion's are qx, qy, qz and qw"
        )
    if "qw" in words and "qz" not in words:  # As in x,y,z,w. A lone w may be anything.
        return (
            ["qz" if w == "z" else w for w in words]
            if "z" in words
            else [w if w != "qw" else "" for w in words]
        )
    return words


def _refuse_total(words: list[str], places: list[dict[str, Any]]) -> None:
    if len(places) > MAX_PLACES:
        raise ValueError(f"there can be at most {MAX_PLACES} places")
    if len(places) > 2 and any(re.fullmatch(r"(grand )?(total|sum|summe):?", w) for w in words):
        raise ValueError("this line looks like a total, and not a place. Delete or rename it")


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[+-]?[\d.,]*\d[.,]?(e[+-]?\d+)?", _plain(text), re.IGNORECASE))


def _plain(text: str) -> str:
    return text.strip().replace("\N{MINUS SIGN}", "-")


def _place(headings: list[str] | None, cells: list[str], delimiter: str) -> dict[str, Any]:
    if any(cell.strip() for cell in cells[len(headings or _COLUMNS[:4]) :]):
        raise ValueError(
            "this line has more values than there are columns. Are they decimal commas?"
        )
    values: dict[str, Any] = {}
    for name, cell in zip(headings or _COLUMNS, cells, strict=False):
        if name in _KNOWN and cell.strip():
            text = (
                _plain(cell)
                if delimiter == "," and re.search(r",\d{3}$", cell)
                else _plain(cell).replace(",", ".")
            )
            if not _is_number(cell) or text.count(".") > 1 or "," in text:
                what = "the heading" if name in ANGLES else name
                raise ValueError(f'{what} must be a plain number, not "{cell}"')
            values[name] = (
                int(float(text)) if name == "visits" and float(text).is_integer() else float(text)
            )
    if not {"x", "y"} <= values.keys():
        raise ValueError("a place needs both x and y")
    place = {name: values.get(name) for name in _COLUMNS[2:]}
    return check_place(place | {"at": [values["x"], values["y"]], "heading": heading_of(values)})
