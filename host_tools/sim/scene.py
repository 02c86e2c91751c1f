"""A world as plain data, so that a recording can be drawn without its scenario."""

import base64
from dataclasses import asdict
from typing import Any

import numpy as np

from host_tools.config.world import World
from host_tools.maps.png import encode_png
from host_tools.maps.ros_map import FREE, UNKNOWN


def scene_message(world: World) -> dict[str, Any]:
    scene: dict[str, Any] = {
        "topic": "scene",
        "ms": 0,
        "bounds": world.walls.bounds(),
        "walls": world.walls.drawn,
        "objects": [asdict(thing) for thing in world.things],
        "charger": world.charger and world.charger[:2],  # Older tools draw only a point.
    }
    if (grid := world.walls.grid) is not None:
        gray = np.select([grid.cells == FREE, grid.cells == UNKNOWN], [255, 228], 70).astype(
            np.uint8
        )
        scene["map"] = {
            "png": base64.b64encode(encode_png(gray)).decode(),
            "size": gray.shape[::-1],
            "axes": [grid.to_world(*pixel) for pixel in ((0, 0), (1, 0), (0, 1))],
        }
    return scene
