"""What the robot sees and where it means to go, thinned for a serial line."""

from onboard.sensing.beams import bearing_of, mount_of, spacing_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from onboard.config import SensorSpec
    from onboard.controller import Controller
    from onboard.navigation.planner import Search

_MOST_BEAMS, _MOST_POINTS = 180, 32  # With these, a reply takes 0.1 s at 115200 baud.
_FARTHEST_CM = 0xFFF
_FRESH_MS = 1000
_MOST_CELLS = 400  # Of the way past its first stretch. More would hold up a tick.


def thinned(spec: "SensorSpec", reading: "Sequence[float | None]") -> "dict[str, Any]":
    """Three hex digits of centimetres for each beam that is kept. Zero is no echo."""
    stride, digits = max(0, len(reading) - 1) // _MOST_BEAMS + 1, []
    farthest = min(spec["range"], _FARTHEST_CM / 100)
    for beam in range(0, len(reading), stride):
        metres = reading[beam] or 0.0
        digits.append(f"{round(metres * 100) if 0 < metres < farthest else 0:03x}")
    first, step = round(bearing_of(spec, 0), 4), round(spacing_of(spec) * stride, 6)
    return {"at": list(mount_of(spec)), "first": first, "step": step, "cm": "".join(digits)}


def look(controller: "Controller", is_roomy: bool) -> "dict[str, Any]":
    perception, beams = controller.perception, 0
    seen: dict[str, Any] = {"pose": None, "lost": None, "battery": None, "scan": None, "path": []}
    for name in sorted(perception.health):
        sensor = perception.health[name]
        reading, kind = sensor.reading, sensor.spec["kind"]
        if sensor.fault or not reading:
            continue
        if kind == "battery":
            seen["battery"] = round(reading[0], 3)
        is_fresh = controller.robot.now_ms - sensor.heard_ms < _FRESH_MS
        if kind == "ranger" and is_fresh and len(reading) > beams:
            seen["scan"], beams = thinned(sensor.spec, reading), len(reading)
    if "pose" in perception.feeds:
        pose = controller.robot.pose
        seen["pose"] = {key: round(getattr(pose, key), 3) for key in ("x", "y", "theta")}
        seen["pose"]["uncertainty"] = round(pose.uncertainty, 3) if pose.is_anchored() else None
        seen["lost"] = pose.lost
    navigation = controller.capabilities.get("navigation")
    path = navigation.planned_path() if navigation else ()
    if navigation and path:
        search = navigation.search_behind(path) if is_roomy else None  # A board has no time for it.
        if search:
            path = path + [
                navigation.grid.center(cell)
                for cell in _onward(search, navigation.grid.cell_at(path[-1]))
            ]
        kept = list(range(0, len(path) - 1, len(path) // _MOST_POINTS + 1)) + [len(path) - 1]
        seen["path"] = [[round(path[i][0], 2), round(path[i][1], 2)] for i in kept]
    return seen


def _onward(search: "Search", cell: int) -> "list[int]":
    """Downhill from a cell. Unlike the planner's trace it writes nothing, so runs still repeat."""
    from onboard.navigation.planner import DIAGONAL, FAR, STRAIGHT

    width, g, cost = search.width, search.g, search.cost
    cells: list[int] = []
    while len(cells) < _MOST_CELLS:
        x, y, best, onward = cell % width, cell // width, FAR, -1
        for row in range(max(0, y - 1), min(y + 2, search.height)):
            for column in range(max(0, x - 1), min(x + 2, width) if search.covered[row] else 0):
                near = row * width + column
                if g[near] < g[cell] and cost[near]:
                    via = g[near] + cost[near] * (STRAIGHT if row == y or column == x else DIAGONAL)
                    if via < best:
                        best, onward = via, near
        if onward < 0:
            break
        cell = onward
        cells.append(cell)
    return cells
