"""The YAML that the Nav2 panel of RViz saves: each waypoint's `pose` and `orientation`."""

import re
from pathlib import Path
from typing import Any

from host_tools.config.headings import QUATERNION, heading_of
from host_tools.config.table import NUMBER
from host_tools.files import at
from onboard.behaviors.inspect import MAX_PLACES, check_place

_SHAPE = (
    'Nav2 saves "waypoints:", and under each name a "pose" [x, y, z]'
    ' and an "orientation" [w, x, y, z]'
)


def read_nav2(path: Path, text: str) -> list[dict[str, Any]]:
    """In the order of the file, as the panel loads them. Lists may be in blocks or brackets."""
    waypoints: list[tuple[int, dict[str, list[float]]]] = []
    numbers: list[float] | None = None
    has_begun = False
    for line, written in enumerate(text.split("\n"), 1):
        plain = re.sub(r"""(^|\s)#.*|["']|^(---|\.\.\.|%YAML.*)\s*$""", "", written)
        for found in re.finditer(r"[^\s,:\[\]{}][^,:\[\]{}]*:?", plain):
            if len(waypoints) > MAX_PLACES:
                break
            word = found[0]
            key, item = word.rstrip(": \t"), re.sub(r"^-\s+", "", word).strip()
            if not word.endswith(":"):
                if numbers is None or not NUMBER.fullmatch(item):
                    raise at(path, line, f'"{item[:40]}" is out of place. {_SHAPE}')
                numbers.append(float(item))
            elif not has_begun and key == "waypoints":
                has_begun = True
            elif key in ("pose", "orientation") and waypoints and key not in waypoints[-1][1]:
                numbers = waypoints[-1][1][key] = []
            elif has_begun and key not in ("pose", "orientation"):
                waypoints.append((line, {}))
                numbers = None
            else:
                raise at(path, line, f'"{key[:40]}" is out of place. {_SHAPE}')
    if not 0 < len(waypoints) <= MAX_PLACES:
        raise at(path, 1, f"it must have 1 to {MAX_PLACES} waypoints. {_SHAPE}")
    return [_place(path, line, lists) for line, lists in waypoints]


def _place(path: Path, line: int, lists: dict[str, list[float]]) -> dict[str, Any]:
    pose, orientation = lists.get("pose", []), lists.get("orientation", [])
    if len(pose) != 3 or len(orientation) != len(QUATERNION):
        raise at(path, line, f"this waypoint has too few numbers, or too many. {_SHAPE}")
    try:
        heading = heading_of(dict(zip(QUATERNION, orientation, strict=True)))
        return check_place({"at": pose[:2], "heading": heading})
    except ValueError as error:
        raise at(path, line, str(error)) from error
