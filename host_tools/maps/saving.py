"""Writes a robot's map as a ROS map_server map."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from host_tools.files import at
from host_tools.maps.keeping import keep_old_map
from host_tools.maps.ros_map import SAVED_UNKNOWN, extent_of
from host_tools.outputs import writing
from onboard.navigation.cells import FREE, UNKNOWN


def image_beside(path: Path) -> Path:
    if path.suffix.lower() not in (".yaml", ".yml"):
        raise at(path, None, "a map's name must end in .yaml")
    return path.with_suffix(".pgm")


def save_map(path: Path, spec: Mapping[str, Any], states: bytes | bytearray) -> None:
    """Cropped to what is known. A map that is there already is kept, under another name."""
    cells = np.frombuffer(states, np.uint8).reshape(spec["height"], spec["width"])
    rows, columns = extent_of(cells != UNKNOWN) or ((0, 1), (0, 1))
    cells, left, bottom = cells[slice(*rows), slice(*columns)], columns[0], rows[0]
    shades = np.zeros(256, np.uint8)
    shades[[FREE, UNKNOWN]] = 254, SAVED_UNKNOWN
    gray = shades[cells[::-1]]
    x, y = (
        spec["origin"][i] + offset * spec["resolution"] for i, offset in enumerate((left, bottom))
    )
    keep_old_map(path, image := image_beside(path))
    with writing(image, binary=True) as file:
        file.write(b"P5\n%d %d\n255\n" % gray.shape[::-1] + gray.tobytes())
    with writing(path) as file:
        file.write(
            f"image: {json.dumps(image.name, ensure_ascii=False)}\n"
            f"resolution: {spec['resolution']}\n"
            f"origin: [{x:.6f}, {y:.6f}, 0.0]\n"
            "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
        )
