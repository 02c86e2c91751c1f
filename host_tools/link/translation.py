"""Where the protocol has coordinates, for a robot that counts them from an origin of its own."""

from collections.abc import Mapping, Sequence
from typing import Any

from host_tools.config.origin import Shift

PLACING = ("add", "extend", "place")  # The commands that carry points.
_POINT_IN = {"plan": "to", "anchor": "at", "way": "at", "task": "place"}  # By topic.


def command_for(shift: Shift, fields: Mapping[str, Any]) -> dict[str, Any]:
    names = {"goal": "goal", "places": "places", "pose": "at"}
    return {k: shift.within(v, names[k]) if k in names else v for k, v in fields.items()}


def order_for(shift: Shift, order: Sequence[Any]) -> list[Any]:
    return [shift.within(part, "at") for part in order]


def _pose_from(back: Shift, values: Any) -> Any:
    if not isinstance(values, Mapping) or not {"x", "y", "theta"} <= values.keys():
        return values
    return {**values, "x": back.coordinate(values["x"], 0), "y": back.coordinate(values["y"], 1)}


def message_from(back: Shift, message: Mapping[str, Any]) -> dict[str, Any]:
    """Telemetry, or a reply."""
    told = dict(_pose_from(back, message))
    key = "origin" if "runs" in told else _POINT_IN.get(told.get("topic", ""))
    if key and told.get(key):
        told[key] = back.point(told[key])
    if "path" in told and "scan" in told:
        told["path"] = [back.point(point) for point in told["path"]]
    if "arguments" in told:
        told["arguments"] = back.within(told["arguments"], "arguments")
    if "pose" in told:
        pose = told["pose"]
        told["pose"] = back.point(pose) if isinstance(pose, list) else _pose_from(back, pose)
    if isinstance(told.get("percepts"), Mapping):
        told["percepts"] = {
            name: row | {"values": _pose_from(back, row["values"])}
            if isinstance(row, dict) and "values" in row
            else _pose_from(back, row)
            for name, row in told["percepts"].items()
        }
    return told
