"""An inspect goal's places, from a CSV file as a spreadsheet saves it."""

import csv
import re
from pathlib import Path
from typing import Any

from host_tools.files import at, read_text
from onboard.behaviors.inspect import MAX_PLACES, PLACE
from onboard.parameters import check_options

_COLUMNS = ("x", "y", "dwell", "visits", "time")


def read_places(path: Path) -> list[dict[str, Any]]:
    """Columns are found by their headings. Without any, they are x, y, dwell and visits."""
    lines = read_text(path).split("\n")
    delimiter = max("\t;,", key=lambda mark: sum(mark in line for line in lines))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    places: list[dict[str, Any]] = []
    headings: list[str] | None = None
    try:
        for cells in reader:
            words = [re.sub(r"\s*[(\[].*", "", cell).strip().lower() for cell in cells]
            if {"x", "y"} <= set(words):
                headings = words
            elif any(words) and not words[0].startswith("# "):
                is_title = not (headings or places) and not any(map(_is_number, cells[:2]))
                if not is_title:
                    places.append(_place(headings, cells, delimiter))
                    _refuse_total(words, places)
    except (ValueError, csv.Error) as error:
        raise at(path, reader.line_num, str(error)) from error
    if not places:
        raise at(path, 1, "it has no places. Each line needs an x and a y, under those headings")
    return places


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
        if name in _COLUMNS and cell.strip():
            text = (
                _plain(cell)
                if delimiter == "," and re.search(r",\d{3}$", cell)
                else _plain(cell).replace(",", ".")
            )
            if not _is_number(cell) or text.count(".") > 1 or "," in text:
                raise ValueError(f'{name} must be a plain number, not "{cell}"')
            values[name] = (
                int(float(text)) if name == "visits" and float(text).is_integer() else float(text)
            )
    if not {"x", "y"} <= values.keys():
        raise ValueError("a place needs both x and y")
    values["at"] = [values.pop("x"), values.pop("y")]
    return check_options(values, PLACE)
