"""Messages in the shapes that Foxglove knows by name, and that its 3D panel draws."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

from firmware.recording.schemas import schema_of
from onboard.sensing.beams import bearing_of, mount_of

WORLD, BODY = "map", "base_link"  # Frames, named as viewers expect.
_UINT8 = 1
_UNDERFOOT = -0.01  # Metres. Level with the scan and the path, the map would flicker through them.


def _pose(x: float, y: float, theta: float = 0, z: float = 0) -> dict[str, Any]:
    turn = {"z": round(math.sin(theta / 2), 5), "w": round(math.cos(theta / 2), 5)}
    return {
        "position": {"x": round(x, 4), "y": round(y, 4), "z": z},
        "orientation": {"x": 0, "y": 0, **turn},
    }


def transform(x: float, y: float, theta: float) -> dict[str, Any]:
    translation, rotation = _pose(x, y, theta).values()
    frames = {"parent_frame_id": WORLD, "child_frame_id": BODY}
    return frames | {"translation": translation, "rotation": rotation}


def pose(x: float, y: float, theta: float) -> dict[str, Any]:
    return {"frame_id": WORLD, "pose": _pose(x, y, theta)}


def path(points: Sequence[Sequence[float]]) -> dict[str, Any]:
    """Each pose faces the next, and the last faces as the one before it."""
    poses, heading = [], 0.0
    for i, (x, y) in enumerate(points):
        if i + 1 < len(points):
            heading = math.atan2(points[i + 1][1] - y, points[i + 1][0] - x)
        poses.append(_pose(x, y, heading))
    return {"frame_id": WORLD, "poses": poses}


def scan(spec: Any, reading: Sequence[float | None]) -> dict[str, Any]:
    """JSON has no NaN, so a beam without an echo is 0 long, and draws no false wall."""
    least, most = spec.get("min_range") or 0, spec["range"]
    ranges = [round(r, 3) if r is not None and least <= r < most else 0 for r in reading]
    return {
        "frame_id": BODY,
        "pose": _pose(*mount_of(spec)),
        "start_angle": bearing_of(spec, 0),
        "end_angle": bearing_of(spec, len(ranges) - 1),
        "ranges": ranges * 2 if len(ranges) == 1 else ranges,  # Viewers divide by one less.
        "intensities": [],
    }


def grid(corner: Sequence[float], cell: float, columns: int) -> dict[str, Any]:
    """Without its `data`: rows from the bottom, and for each cell a gray and an opacity."""
    offsets = {"red": 0, "green": 0, "blue": 0, "alpha": 1}
    return {
        "frame_id": WORLD,
        "pose": _pose(corner[0], corner[1], z=_UNDERFOOT),
        "column_count": columns,
        "cell_size": {"x": cell, "y": cell},
        "row_stride": 2 * columns,
        "cell_stride": 2,
        "fields": [{"name": name, "offset": at, "type": _UINT8} for name, at in offsets.items()],
    }


def _schema(name: str, example: Mapping[str, Any]) -> bytes:
    schema: dict[str, Any] = {"title": f"foxglove.{name}"} | schema_of({"timestamp": {}, **example})
    whole = {"type": "integer"}
    schema["properties"]["timestamp"] |= {
        "title": "time",
        "properties": {"sec": whole, "nsec": whole},
    }
    if "data" in example:
        schema["properties"]["data"]["contentEncoding"] = "base64"
    return json.dumps(schema).encode()


TRANSFORM = _schema("FrameTransform", transform(0, 0, 0))
POSE = _schema("PoseInFrame", pose(0, 0, 0))
PATH = _schema("PosesInFrame", path([(0, 0)]))
SCAN = _schema(
    "LaserScan", scan({"range": 1, "beams": 1, "fov": 1, "facing": 0}, [0]) | {"intensities": [0]}
)
GRID = _schema("Grid", grid((0, 0), 1, 1) | {"data": ""})
