"""Warns of points where the robot cannot be: off its map, in a wall or in a keep-out zone."""

import math
import sys
from base64 import b64decode
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from host_tools.config.place_table import POINTS, SPOTS
from host_tools.config.table import Table
from host_tools.printable import printable
from onboard.navigation.cells import UNKNOWN, WALL, unpack_runs

OFF_THE_MAP, IN_A_WALL = "off the map", "in a wall"
_MOST = 20  # Warnings. More would scroll the first ones away.


class Target(NamedTuple):
    table: Table
    key: str
    point: Sequence[float]


def targets_in(table: Table, shapes: Mapping[str, str]) -> list[Target]:
    """Of a table whose names have been resolved. It need not have been checked."""
    found = []
    for key, shape in shapes.items():
        value = table.values.get(key)
        is_list = shape in (POINTS, SPOTS) and isinstance(value, list | tuple)
        for item in value if value and is_list else [value]:
            point = item.get("at") if isinstance(item, dict) else item
            if isinstance(point, list | tuple) and len(point) in (2, 3):  # noqa: SIM102
                if all(isinstance(v, int | float) and abs(v) < 1e12 for v in point):
                    found.append(Target(table, key, point))
    return found


def cell_of(spec: Mapping[str, Any], point: Sequence[float]) -> int | None:
    x, y = (math.floor((point[i] - spec["origin"][i]) / spec["resolution"]) for i in (0, 1))
    return (
        int(y * spec["width"] + x) if 0 <= x < spec["width"] and 0 <= y < spec["height"] else None
    )


@lru_cache(2)
def _cells(text: str, count: int) -> bytearray:
    return unpack_runs(b64decode(text), count)


def _state_at(spec: Mapping[str, Any], cell: int) -> int:
    return _cells(spec["cells"], spec["width"] * spec["height"])[cell]


def trouble_at(config: Mapping[str, Any], point: Sequence[float]) -> str | None:
    """By the config alone, which knows only the extent of a map that the robot draws."""
    drawn, mask = config.get("map") or {}, config.get("keep_out")
    if "width" in drawn:
        if (cell := cell_of(drawn, point)) is None:
            return OFF_THE_MAP
        if drawn["cells"] and (state := _state_at(drawn, cell)) in (WALL, UNKNOWN):
            return IN_A_WALL if state == WALL else f"{OFF_THE_MAP}, in unknown space"
    if mask and (cell := cell_of(mask, point)) is not None and _state_at(mask, cell):
        return "in a keep-out zone"
    return None


def describe(config: Mapping[str, Any], point: Sequence[float], trouble: str) -> str:
    text, places = f"[{point[0]:.10g}, {point[1]:.10g}]", config.get("places", {})
    name = next((name for name in places if list(places[name][:2]) == list(point[:2])), None)
    return f'"{name}", at {text}, lies {trouble}' if name else f"{text} lies {trouble}"


def warnings_for(config: Mapping[str, Any], targets: Iterable[Target]) -> list[str]:
    """Once for each point."""
    found: dict[tuple[float, ...], str] = {}
    for table, key, point in targets:
        is_new = len(found) < _MOST and tuple(point[:2]) not in found
        if is_new and (trouble := trouble_at(config, point)):
            warning = table.error(key, describe(config, point, trouble))
            found[tuple(point[:2])] = str(warning)
    return list(found.values())


def warn(*warnings: str) -> None:
    for warning in warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)
