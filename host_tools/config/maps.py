"""The [map] table of a robot file, and a map made ready for a robot."""

import base64
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from host_tools.config.origin import fix_givers, is_far, middle_of, points_of
from host_tools.config.table import Table
from host_tools.files import SHIPPED, relative
from host_tools.maps import ros_map
from onboard.navigation import cells, grid, landmarks, planner
from onboard.parameters import flag, integer, number, text

BLANK = 40.0  # Metres a side, where a scenario explores and the robot file does not say.
_OPTIONS = {
    "resolution": number(0.05, least=0.01, most=1),
    "steps": integer(4000, least=100, most=10**7),
    "max_uncertainty": number(0.5, above=0),
    "max_memory": number(100.0, above=0, most=2000),
}
_SOURCES = {"search": flag(True), "file": text(None), "blank": number(None, least=1, most=10_000)}


def find_map(table: Table, key: str, name: str) -> ros_map.Grid:
    beside = relative(table.path.parent, name)
    path = next((p for p in (beside, SHIPPED / "maps" / name) if os.path.isfile(p)), None)
    if path is None:
        raise table.error(key, f"there is no map file {beside}")
    return ros_map.load_map(path)


def memory_for(spec: Mapping[str, Any]) -> int:
    """Bytes on the robot, with the marks that it leaves on a blank map."""
    marks = 0 if spec.get("cells") else landmarks.BYTES_PER_CELL
    return least_memory_for(spec) + int(spec["width"] * spec["height"] * marks)


def least_memory_for(spec: Mapping[str, Any]) -> int:
    """What limits are held against: the grid, one search for the way, and one for rivals' bids."""
    return int(spec["width"] * spec["height"] * (grid.BYTES_PER_CELL + 2 * planner.BYTES_PER_CELL))


def read_map(
    robot: Table, config: Mapping[str, Any]
) -> tuple[dict[str, Any] | None, tuple[Path, ...]]:
    """None without the table. With one that names no map, the options alone, for a scenario's."""
    if "map" not in robot.values:
        return None, ()
    table = robot.table("map")
    options = table.read(_OPTIONS | _SOURCES, ["keep_out"])
    file, blank = options.pop("file"), options.pop("blank")
    if options["search"]:  # The default stays out, so that older images are equal to new ones.
        del options["search"]
    if "pose" not in config["percepts"]:
        raise table.error(None, "a map is of no use without [percepts.pose]")
    if file and blank:
        raise table.error("blank", '[map] takes "file" or "blank", and not both')
    if file:
        source = find_map(table, "file", file)
        return fitted(options, source, table, "file"), source.files
    if blank:
        return blank_map(options, blank, config["start"] or (0, 0), table, "blank"), ()
    return options, ()


def _checked(spec: dict[str, Any], table: Table, key: str) -> dict[str, Any]:
    if (needed := least_memory_for(spec) / 1e6) > spec["max_memory"]:
        enough = math.ceil(105 * spec["resolution"] * (needed / spec["max_memory"]) ** 0.5) / 100
        size = f"at {spec['resolution']:g} m this map has {spec['width']} by {spec['height']} cells"
        cause = f"needs {needed:.3g} MB, over the robot's max_memory of {spec['max_memory']:g} MB"
        raise table.error(key, f"{size} and {cause}. A resolution of {enough:g} would fit")
    return spec


def blank_map(
    options: Mapping[str, Any], side: float, center: Sequence[float], table: Table, key: str
) -> dict[str, Any]:
    count = math.ceil(side / options["resolution"])
    origin = [round(center[i] - side / 2, 2) for i in (0, 1)]
    return _checked(
        {**options, "width": count, "height": count, "origin": origin, "cells": None}, table, key
    )


def centred(
    config: Mapping[str, Any], goals: Sequence[Any], truth: Sequence[float] | None = None
) -> Any:
    """Its map. A blank one goes where a gps will put a robot that is told no start."""
    drawn = config["map"]
    if not drawn or drawn.get("cells", True) or config["start"] or not fix_givers(config):
        return drawn
    far = [p for p in ([truth] if truth else points_of({"goals": goals})) if is_far(p)]
    if not (center := config.get("near") or (far and middle_of(far))):
        return drawn
    half = drawn["width"] * drawn["resolution"] / 2
    return drawn | {"origin": [round(center[i] - half, 2) for i in (0, 1)]}


def fitted(
    options: Mapping[str, Any], source: ros_map.Grid, table: Table, key: str
) -> dict[str, Any]:
    """Cropped to its free space, squared to the axes, and no finer than it was drawn."""
    size = max(options["resolution"], source.resolution)
    if (box := source.box_around(source.cells == ros_map.FREE, size, 2)) is None:
        raise table.error(key, "this map has no free space")
    spec = _checked({**options, **box}, table, key)
    # A cell is free only if all of it is, so that no thin wall is lost.
    samples = (
        1
        if size == source.resolution and not source.origin[2]
        else math.ceil(size / source.resolution * 1.5)
    )
    return spec | {"cells": encoded(source.highest_in(box, samples, _states_of))}


def _states_of(found: Any) -> Any:
    kinds = [found == ros_map.FREE, found == ros_map.UNKNOWN]
    return np.select(kinds, [cells.FREE, cells.UNKNOWN], cells.WALL)


def encoded(states: Any) -> str:
    flat = states.ravel().astype(np.int16)
    starts = np.flatnonzero(np.diff(flat, prepend=255))
    runs = zip(flat[starts].tolist(), np.diff(starts, append=flat.size).tolist(), strict=True)
    return base64.b64encode(cells.pack_runs(runs)).decode()
