"""A sensor outside the robot, which reports its readings over the link."""

import math
import time
from collections.abc import Iterable
from typing import Self

from firmware.keys import load_key
from host_tools.link.client import Client
from host_tools.link.port import Line, Port


class Reporter:
    """Use it in a `with` block, and call `report` at the sensor's `rate`."""

    def __init__(
        self, port: str | None, sensor: str, *, key: bytes | None = None, baud: int = 115200
    ) -> None:
        self._client = Client(Port(port, Line(baud)), key or load_key(None))
        self._sensor = sensor
        self._offset_ms = 0.0  # The robot's clock less ours. It errs toward an older reading.

    def __enter__(self) -> Self:
        self._client.__enter__()
        self._offset_ms = self._client.call("ping")["ms"] - time.monotonic() * 1000
        return self

    def __exit__(self, *error: object) -> None:
        self._client.port.close()

    def report(self, values: Iterable[float], age: float = 0.0) -> str | None:
        """Send a reading that is `age` seconds old. Returns why the robot distrusts the sensor."""
        if not 0 <= age < math.inf:
            raise ValueError(f"age must be 0 or more seconds, not {age!r}")
        numbers = [v if math.isfinite(v) else str(v) for v in map(float, values)]
        at_ms = int((time.monotonic() - age) * 1000 + self._offset_ms)
        reply = self._client.call("report", name=self._sensor, values=numbers, at_ms=at_ms)
        self._offset_ms = reply["ms"] - time.monotonic() * 1000
        fault: str | None = reply["fault"]
        if fault and self._client.float_bits == 32:
            self._client.call("ping")  # A flash may have changed the origin.
        return fault
