"""`keep_out` in a robot file's [map]: a ROS map whose occupied cells are forbidden."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from host_tools.config.maps import encoded, find_map
from host_tools.config.table import Table
from host_tools.maps.ros_map import OCCUPIED, Grid
from onboard.parameters import text
from onboard.zones.mask import EDGE, INSIDE

MOST_CELLS = 4_000_000
_MARGIN = 0.08  # Metres that a planned path keeps between the robot's edge and a zone.
_FINEST = 0.05


def read_keep_out(robot: Table, config: dict[str, Any]) -> Grid | None:
    """Adds it to the config, and returns it as it was drawn."""
    table = robot.table("map")
    if (name := table.get("keep_out", text(None))) is None:
        return None
    source = find_map(table, "keep_out", name)
    size = min(max(config["map"]["resolution"], _FINEST), max(source.resolution, _FINEST))
    reach = (config["body"]["radius"] + _MARGIN) / size + 0.5
    if (box := source.box_around(source.cells >= OCCUPIED, size, math.ceil(reach) + 1)) is None:
        raise table.error("keep_out", "this mask has no occupied cell. Paint the zones black")
    width, height = box["width"], box["height"]
    if width * height > MOST_CELLS:
        cause = f"the zones span {width} by {height} cells, and at most {MOST_CELLS:,} fit"
        raise table.error("keep_out", f"{cause}. Make the mask and the map's resolution coarser")

    # A cell is forbidden if any of it is, so that no thin line is lost.
    samples = math.ceil(1.5 * size / source.resolution)
    zone = source.highest_in(box, samples, lambda found: found >= OCCUPIED) > 0
    cells = np.where(zone & _grown(~zone, 1), EDGE, zone * np.uint8(INSIDE))
    config["keep_out"] = box | {"cells": encoded(cells), "fenced": encoded(_grown(zone, reach))}
    return source


def _grown(cells: NDArray[np.bool_], reach: float) -> NDArray[np.bool_]:
    """By a disc, a row of it at a time. The border is wide enough that nothing wraps round."""
    grown, widened, half = cells.copy(), cells.copy(), 0
    for dy in range(int(reach), -1, -1):
        while math.hypot(half + 1, dy) <= reach:
            half += 1
            widened |= np.roll(cells, half, 1) | np.roll(cells, -half, 1)
        grown |= np.roll(widened, dy, 0) | np.roll(widened, -dy, 0)
    return grown
