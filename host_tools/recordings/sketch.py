"""Draws a blank map again from a recording's scans and poses, where it has no picture of it."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from firmware.recording import well_known
from firmware.recording.mcap import Message
from firmware.recording.picture import Stored, cells_of
from onboard.navigation.cells import FREE, WALL
from onboard.navigation.frames import moved

_SIGHT = 5.0  # Metres. Farther off, a small error of heading smears the walls.
_MOST_BEAMS, _FINEST = 720, 0.01  # Bounds on the work for one scan; the latter is a cell's metres.
_HIT, _SURE = 3, 9  # Evidence that an echo adds, and the most. A beam that passes takes 1 away.


class Sketch:
    def __init__(self) -> None:
        self.cells: Stored | None = None
        self._config: Mapping[str, Any] = {}
        self._evidence = np.zeros(0, np.int8)
        self._scans: dict[str, tuple[int, Any]] = {}  # Since the last pose: when, and what.

    def take(self, message: Message) -> None:
        if message.topic == "/config":
            self._configure(json.loads(message.data)["config"])
        elif self.cells is not None and message.topic == "/tick":
            tick = json.loads(message.data)
            for name, reading in tick.get("readings", {}).items():
                spec = self._config["sensors"][name]
                if spec["kind"] == "ranger" and not spec["cone"] and len(reading) == spec["beams"]:
                    self._scans[name] = tick["ms"], well_known.scan(spec, reading)
        elif self.cells is not None and message.topic == "/pose":
            pose, scans, self._scans = json.loads(message.data), self._scans, {}
            for ms, scan in scans.values() if pose["x"] is not None else ():
                ago = (pose["ms"] - ms) / 1000
                back = (-pose.get("speed", 0) * ago, 0, -pose.get("turn", 0) * ago)
                self._draw(self.cells, moved([pose[k] for k in ("x", "y", "theta")], back), scan)

    def _configure(self, config: Mapping[str, Any]) -> None:
        if config == self._config:
            return  # The next part of a black box.
        self._config, self.cells, self._scans = config, None, {}
        if config.get("map") and config["map"]["cells"] is None:
            drawn = config.get("drawn") or {}
            is_here = list(drawn.get("counted_from", ())) == list(config.get("origin") or (0, 0))
            self.cells = cells_of(drawn if is_here and "cells" in drawn else config["map"])
            self.cells.blank = True
            self._evidence = (np.frombuffer(self.cells.state, np.uint8) == WALL) * np.int8(_SURE)

    def _draw(self, cells: Stored, pose: Any, scan: Mapping[str, Any]) -> None:
        mount, size = scan["pose"]["position"], max(cells.resolution, _FINEST)
        x, y, theta = moved(pose, (mount["x"], mount["y"], 0))
        ranges = np.array(scan["ranges"], float)
        angles = theta + np.linspace(scan["start_angle"], scan["end_angle"], len(ranges))
        beams = np.flatnonzero(ranges)[:: len(ranges) // (_MOST_BEAMS + 1) + 1]
        ranges, angles = ranges[beams, None], angles[beams, None]

        def met(metres: Any, wanted: Any) -> Any:
            column = (x + metres * np.cos(angles) - cells.origin[0]) // size
            row = (y + metres * np.sin(angles) - cells.origin[1]) // size
            inside = (column >= 0) & (column < cells.width) & (row >= 0) & (row < cells.height)
            return (row * cells.width + column)[inside & wanted].astype(int)

        steps, evidence = np.arange(0, _SIGHT, size), self._evidence
        passed, hit = met(steps, steps < ranges - size), met(ranges, ranges < _SIGHT)
        evidence[passed] = np.maximum(evidence[passed] - 1, 0)
        evidence[hit] = np.minimum(evidence[hit] + _HIT, _SURE)
        seen = np.concatenate([passed, hit])
        np.frombuffer(cells.state, np.uint8)[seen] = np.where(evidence[seen] >= _HIT, WALL, FREE)
