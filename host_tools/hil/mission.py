"""A mission whose controller is at the other end of a link."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any, cast

from firmware.recording.recorder import without_open_beams
from host_tools.config.origin import Shift, fix_givers
from host_tools.config.scenario import Scenario
from host_tools.link.client import Client, Refused
from host_tools.link.code import Code
from host_tools.link.flash import config_for, image_of, upload
from host_tools.link.port import LinkError
from host_tools.link.translation import message_from, order_for
from host_tools.sim.devices import SimulatedClock, WallClock, simulated_devices
from host_tools.sim.mission import Mission
from onboard.controller import Controller
from onboard.events import Events
from onboard.loop import Loop
from onboard.snapshot import Snapshot

_ORDERS = 8  # In one command.


def as_json(readings: Mapping[str, Sequence[float]]) -> dict[str, list[float | None]]:
    return {name: [v if math.isfinite(v) else None for v in row] for name, row in readings.items()}


class _Faraway:
    """Has as much of a Controller as a loop, a mission and a recorder use."""

    def __init__(
        self, client: Client, config: Mapping[str, Any], origin: Sequence[int] | None
    ) -> None:
        self._origin = origin
        self.config = config
        self.period_us = round(1_000_000 / config["rate"])
        self.events = Events(0)
        self.capabilities: dict[str, Any] = {}  # They are on the device.
        self.safe: dict[str, Sequence[float] | None] = dict.fromkeys(config["mutexes"])
        self.commands = self.safe
        self.samples: list[dict[str, Any]] = []
        self.sampling = False
        self._client = client

    def ask(self, **fields: Any) -> dict[str, Any]:
        if self._origin:
            self._move(fields, Shift(self._origin))
        try:
            reply = self._client.call("step", **fields)
        except Refused as error:
            raise LinkError(str(error)) from error
        self.events.now_ms = reply["ms"]
        self.commands = self.safe | reply["commands"]
        for message in reply.get("messages", ()):
            if self._origin:
                message = message_from(Shift(self._origin, back=True), message)
            is_sample = message["topic"] in ("state", "pose")
            (self.samples.append if is_sample else self.events.relay)(message)
        return reply

    def _move(self, fields: dict[str, Any], shift: Shift) -> None:
        if "orders" in fields:
            shift.know(self.config)
            fields["orders"] = [order_for(shift, order) for order in fields["orders"]]
        readings = fields.get("readings", {})
        for name in readings.keys() & fix_givers(self.config):
            readings[name] = shift.fix(readings[name])

    def tick(self, snapshot: Snapshot) -> Mapping[str, Sequence[float] | None]:
        for first in range(0, len(snapshot.orders), _ORDERS):
            self.ask(orders=snapshot.orders[first : first + _ORDERS])
        readings = as_json(without_open_beams(self.config, snapshot.readings))
        extras = {"ages": snapshot.ages, "sample": self.sampling}
        reply = self.ask(
            elapsed_us=snapshot.elapsed_us,
            readings=readings,
            **{k: v for k, v in extras.items() if v},
        )
        while reply.get("more"):
            reply = self.ask()
        return self.commands

    def think(self) -> None:
        """The robot has done that."""

    def stop_all(self, reason: str) -> None:
        """The robot does that when the test ends."""


class HilMission(Mission):
    def __init__(
        self, scenario: Scenario, seed: int | None, client: Client, real_time: bool
    ) -> None:
        self.sent = config_for(client, scenario.config, [scenario.world.start])
        self._faraway = _Faraway(client, scenario.config, self.sent.get("origin"))
        self._real_time = real_time
        super().__init__(scenario, seed)

    def _build_loop(self) -> Loop:
        devices = simulated_devices(self.scenario.config, self.faults, self.physics, self.seed)
        clock = WallClock(self.physics) if self._real_time else SimulatedClock(self.physics)
        return Loop(cast(Controller, self._faraway), clock, *devices)

    def step(self) -> None:
        self._faraway.sampling = self.sampling
        super().step()

    def _sample(self) -> list[dict[str, Any]]:
        samples, self._faraway.samples = self._faraway.samples, []
        return samples

    def goal_rows(self) -> list[dict[str, Any]]:
        rows: list[dict[str, Any]] = []
        while page := self._faraway.ask(goals_from=len(rows))["goals"]:
            rows += page
        return rows

    def summary(self) -> dict[str, Any]:
        figures: dict[str, Any] = self._faraway.ask(figures=True)["figures"]
        return super().summary() | figures


@contextmanager
def on_device(
    scenario: Scenario, seed: int | None, client: Client, real_time: bool, own_code: bool = False
) -> Iterator[HilMission]:
    """With `own_code`, the device has its own copies of the user's files, which may differ."""
    mission = HilMission(scenario, seed, client, real_time)
    sent = Code(client, scenario.robot, False).fit(mission.sent) if own_code else mission.sent
    digest = upload(client, image_of(sent), lambda text: None)
    mission.core = client.call("test", digest=digest, real_time=real_time)["core"]
    try:
        yield mission
    finally:
        with suppress(LinkError, Refused):  # If it cannot be told, the robot ends the test itself.
            client.call("step", end=True)
