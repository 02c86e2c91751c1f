"""What the robot sees and where it means to go, thinned for a serial line."""

from onboard.sensing.beams import bearing_of, mount_of, spacing_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from onboard.config import SensorSpec
    from onboard.controller import Controller

_MOST_BEAMS, _MOST_POINTS = 180, 32  # With these, a reply takes 0.1 s at 115200 baud.
_FARTHEST_CM = 0xFFF
_FRESH_MS = 1000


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
        if is_roomy:  # A board has no time for it.
            path = path + navigation.way_past(path)
        kept = list(range(0, len(path) - 1, len(path) // _MOST_POINTS + 1)) + [len(path) - 1]
        seen["path"] = [[round(path[i][0], 2), round(path[i][1], 2)] for i in kept]
    return seen
