"""Asks a robot for its config, scans and map, one small reply at a time."""

import json
from collections.abc import Generator, Iterator, Sequence
from itertools import cycle
from typing import Any

from host_tools.config.origin import Shift, as_written
from host_tools.link.client import Client, Refused
from host_tools.teammates import pose_in
from host_tools.view.picture import Fields, Layer, Picture, cell_count
from onboard.navigation.cells import UNKNOWN, unpack_runs
from onboard.service.sights import thinned
from onboard.service.slots import MAX_IMAGE

Pauses = Iterator[float]  # After each request, the seconds until the next.

# Shares of the line. Telemetry takes about 0.4, and the config is read before the other two begin.
_CONFIG_SHARE, _LOOK_SHARE, _MAP_SHARE = 0.45, 0.25, 0.15
_BITS_PER_BYTE, _FRAMING = 11, 32  # With one bit to spare; and bytes round a signed reply.
_LOOK_PAUSE, _SENSE_PAUSE, _TEAM_PAUSE = 0.15, 1.0, 0.3  # Seconds, at least.
_NEARBY = 3.0  # Metres.


class Fetcher:
    def __init__(self, client: Client, picture: Picture, baud: int) -> None:
        self._client, self._picture, self._baud = client, picture, baud
        self._back: Shift | None = None

    def _seconds_for(self, reply: Fields) -> float:
        text = json.dumps({k: v for k, v in reply.items() if k != "data"})
        return (len(text) + len(reply.get("data", b"")) + _FRAMING) * _BITS_PER_BYTE / self._baud

    def config(self, digest: str) -> Generator[float, None, dict[str, Any]]:
        image = b""
        while "data" in (page := self._client.call("read", digest=digest, offset=len(image))):
            if len(image := image + page["data"]) > MAX_IMAGE:
                raise ValueError("its config has no end")
            yield self._seconds_for(page) / _CONFIG_SHARE
        config: dict[str, Any] = json.loads(image)
        self._client.layout = config  # Or it would read all of it again, in front of a stop.
        self._back = Shift(config["origin"], back=True) if config.get("origin") else None
        return as_written(config) if self._back else config

    def sights(self) -> Pauses:
        picture = self._picture
        while True:
            try:
                seen = self._client.call("look")
            except Refused as error:
                if "no command" in str(error):
                    yield from self._older_sights()
                raise
            picture.lost, picture.battery = seen["lost"], seen["battery"]
            picture.scan = (seen["scan"], seen["pose"]) if seen["scan"] and seen["pose"] else None
            picture.path = seen["path"]
            if seen["pose"] and not picture.is_placed:  # Its best guess.
                picture.move(seen["pose"])
            yield max(_LOOK_PAUSE, self._seconds_for(seen) / _LOOK_SHARE)

    def teammates(self) -> Pauses:
        while True:
            status, mates = self._client.call("status"), []
            for number, told, is_heard in status.get("mates", ()):
                pose: Sequence[float] | None = pose_in(told)
                if pose and self._back:
                    pose = self._back.point(pose)
                mates.append((number, pose, is_heard))
            self._picture.mates = mates
            yield max(_TEAM_PAUSE, self._seconds_for(status) / _MAP_SHARE)

    def _older_sights(self) -> Pauses:
        """A robot without `look` still gives whole readings."""
        picture = self._picture
        while True:
            if not picture.sensors("ranger"):
                picture.scan = None
            for name in picture.sensors("battery")[:1] + picture.sensors("ranger")[:1]:
                spec, pose = picture.config["sensors"][name], picture.pose
                reading = (reply := self._client.call("sense", name=name))["reading"]
                if spec["kind"] == "battery":
                    picture.battery = reading[0] if reading else None
                else:
                    is_seen = reading and picture.is_placed
                    picture.scan = (thinned(spec, reading), pose) if pose and is_seen else None
                yield self._seconds_for(reply) / _LOOK_SHARE
            yield _SENSE_PAUSE

    def drawn_map(self) -> Pauses:
        """Over and over, since the robot goes on drawing. Every other page is near the robot."""
        picture, shape, cells, offsets = self._picture, None, bytearray(), [0, 0]
        for is_near in cycle((False, True)):
            span = self._nearby() if is_near else range(len(cells))
            offset = offsets[is_near] if offsets[is_near] in span else span.start
            page = self._client.call("map", offset=offset)
            if shape != (given := [page[k] for k in ("width", "height", "resolution", "origin")]):
                shape, cells = given, bytearray([UNKNOWN]) * cell_count(page)
                picture.map = Layer.of(page, cells)
            if page["count"] > len(cells):
                raise ValueError("a page has more cells than its map")
            end = offsets[is_near] = offset + page["count"]
            if (part := unpack_runs(bytes.fromhex(page["runs"]), page["count"])) != cells[
                offset:end
            ]:
                cells[offset:end] = part
                picture.map = Layer.of(page, cells)
            yield self._seconds_for(page) / _MAP_SHARE

    def _nearby(self) -> range:
        """The cells of the rows that the robot is drawing on."""
        layer, pose = self._picture.map, self._picture.pose
        if layer is None or pose is None:
            return range(0)
        shape, metres = layer.shape, pose["y"] - layer.shape["origin"][1]
        rows = (int((metres + side * _NEARBY) / shape["resolution"]) for side in (-1, 1))
        return range(*(min(max(0, row), shape["height"]) * shape["width"] for row in rows))
