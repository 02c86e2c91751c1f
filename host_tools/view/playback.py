"""A recording, as moments that the page can go to in any order."""

from base64 import b64decode
from bisect import bisect_right
from collections.abc import Sequence
from copy import copy
from pathlib import Path
from typing import Any

from firmware.recording.views import MAP, PATH
from host_tools.config.origin import Shift, as_written
from host_tools.config.place_names import places_for
from host_tools.files import InputError
from host_tools.link.translation import message_from
from host_tools.recordings.reading import read_recording
from host_tools.teammates import hellos_in
from host_tools.view.picture import Fields, Layer, Picture
from onboard.navigation.cells import FREE, UNKNOWN, WALL
from onboard.service.sights import thinned
from onboard.team.team import SILENCE_MS

_MOMENT_MS, _SCAN_MS, _FRESH_MS = 100, 180, 1000
_STATES = bytes([WALL] * 85 + [UNKNOWN] * 86 + [FREE] * 85)  # By shade of gray.


class Playback:
    def __init__(self, path: Path, robot_file: Path | None) -> None:
        self._robot_file = robot_file
        self._picture = Picture()
        self._back: Shift | None = None
        self._scanned_ms = -_FRESH_MS
        self._hellos: dict[int, tuple[Sequence[float], int]] = {}  # By sender: its pose, and when.
        self._times: list[int] = []  # From its start. A restart takes none.
        self._moments: list[Picture] = []
        played_ms, last_ms = 0, None
        for message in read_recording(path, also=(MAP, PATH)):
            if last_ms is not None and message["ms"] > last_ms:
                is_warm = self._picture.pose or played_ms > _FRESH_MS
                if is_warm and (not self._times or played_ms - self._times[-1] >= _MOMENT_MS):
                    self._keep(played_ms)
                played_ms += message["ms"] - last_ms
            last_ms = message["ms"]
            self._take(message, played_ms)
        self._keep(played_ms)
        layers = (layer for m in self._moments for layer in (m.map, m.zones) if layer)
        self._cells: dict[str, bytes] = {layer.shape["name"]: layer.cells for layer in layers}

    def _keep(self, played_ms: int) -> None:
        self._times.append(played_ms)
        self._moments.append(copy(self._picture))

    def _take(self, message: Fields, played_ms: int) -> None:
        picture = self._picture
        if message["topic"] == "config":
            config = message["config"]
            self._back = Shift(config["origin"], back=True) if config.get("origin") else None
            picture.configure(as_written(config) if self._back else config)
            picture.places = places_for(picture.config, self._robot_file)
        elif message["topic"] == "tick":
            self._sense(message.get("readings", {}), played_ms)
            self._hear(message, played_ms)
        elif message["topic"] == "viewer":
            self._draw(message)
        else:
            told = message_from(self._back, message) if self._back else message
            picture.take({**told, "ms": played_ms})
        picture.clock = message.get("clock")

    def _hear(self, tick: Fields, played_ms: int) -> None:
        for sender, pose in hellos_in(tick):
            self._hellos[sender] = (self._back.point(pose) if self._back else pose, played_ms)
        self._picture.mates = [
            (sender, pose, played_ms - ms < SILENCE_MS)
            for sender, (pose, ms) in sorted(self._hellos.items())
        ]

    def _point(self, pose: Fields) -> list[float]:
        point = [pose["position"]["x"], pose["position"]["y"]]
        return self._back.point(point) if self._back else point

    def _draw(self, shown: Fields) -> None:
        """The planned path and a map that is being drawn are only in the channels for viewers."""
        if "poses" in shown:
            self._picture.path = [self._point(pose) for pose in shown["poses"]]
        elif not (self._picture.config.get("map") or {}).get("cells"):
            cells = b64decode(shown["data"])[:: shown["cell_stride"]].translate(_STATES)
            width, size = shown["column_count"], shown["cell_size"]["x"]
            shape = {"width": width, "height": len(cells) // width, "resolution": size}
            self._picture.map = Layer.of(shape | {"origin": self._point(shown["pose"])}, cells)

    def _sense(self, readings: Fields, played_ms: int) -> None:
        picture, age_ms = self._picture, played_ms - self._scanned_ms
        for name in picture.sensors("battery")[:1]:
            if readings.get(name):
                picture.battery = readings[name][0]
        if age_ms > _FRESH_MS:
            picture.scan = None
        for name in picture.sensors("ranger")[:1]:
            if name in readings and picture.pose and picture.is_placed and age_ms >= _SCAN_MS:
                scan = thinned(picture.config["sensors"][name], readings[name])
                picture.scan, self._scanned_ms = (scan, picture.pose), played_ms

    def frame(self, ms: int) -> dict[str, Any]:
        moment = self._moments[max(0, bisect_right(self._times, ms) - 1)]
        return moment.frame() | {"length_ms": self._times[-1]}

    def cells(self, name: str) -> bytes | None:
        return self._cells.get(name)

    def obey(self, order: Fields) -> str:
        raise InputError("this is a recording, which takes no commands")
