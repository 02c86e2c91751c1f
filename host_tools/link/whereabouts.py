"""A running robot's pose, its named places, and whether it can be at a point."""

import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from host_tools.config.place_names import places_for
from host_tools.config.targets import IN_A_WALL, OFF_THE_MAP, cell_of, describe, trouble_at, warn
from host_tools.files import InputError
from host_tools.link.client import Client
from host_tools.link.port import LinkError
from onboard.navigation.cells import WALL, unpack_runs

UNANCHORED = 500.0  # Metres of uncertainty, above which nobody has told it where it is.
_POSE = ("x", "y", "theta", "uncertainty")
_MOST_ASKED = 20  # Points whose cells are read from a map that the robot draws.
_MOST_WAITS = 50  # For a pose message.


def pose_of(client: Client, status: Mapping[str, Any]) -> dict[str, Any]:
    """A robot that does not know gives no numbers, not even its last guess, and says `why`."""
    percept, pose = status["percepts"].get("pose"), status.get("pose")
    if percept and "pose" not in status:  # An older robot only has the topic.
        messages = islice(client.follow(["pose"]), _MOST_WAITS)
        pose = next((m for m in messages if m and m["topic"] == "pose"), None)
    known = {key: (pose or {}).get(key) for key in _POSE}
    if known["x"] is not None:
        return known | {"why": None}
    why = (percept["why"] or "it is not served") if percept else "it has no [percepts.pose]"
    return known | {"why": why}


def config_of(client: Client, robot_file: Path | None = None) -> dict[str, Any] | None:
    """The running config, with the places that its file has gained since."""
    if (image := client.read_config()) is None:
        return None
    config: dict[str, Any] = json.loads(image)
    return config | {"places": places_for(config, robot_file), "flashed": config.get("places", {})}


def warn_of(
    client: Client, config: Mapping[str, Any] | None, points: Iterable[Sequence[float]]
) -> None:
    """The order has been given by now, so a link that fails here is no failure of it."""
    if not (unique := list(dict.fromkeys(tuple(point[:2]) for point in points))):
        return
    with suppress(LinkError, InputError):
        config = config or config_of(client) or {}
        is_drawing = (config.get("map") or {}).get("cells", True) is None
        for i, point in enumerate(unique):
            trouble = trouble_at({**config, "map": None} if is_drawing else config, point)
            if is_drawing and i < _MOST_ASKED:
                trouble = trouble or _trouble_on_drawn(client, point)
            if trouble:
                warn(describe(config, point, trouble))
        for name, was in config.get("flashed", {}).items():
            if was != (now := config["places"][name]) and tuple(now[:2]) in unique:
                warn(f'"{name}" is {now}, as in the robot file. It was flashed as {was}')


def _trouble_on_drawn(client: Client, point: Sequence[float]) -> str | None:
    if (cell := cell_of(client.call("map"), point)) is None:
        return OFF_THE_MAP
    page = client.call("map", offset=cell)
    return IN_A_WALL if unpack_runs(bytes.fromhex(page["runs"]), page["count"])[0] == WALL else None
