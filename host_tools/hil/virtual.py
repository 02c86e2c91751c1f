"""The world of a virtual robot whose service runs on MicroPython."""

import json
import os
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from firmware.clock import MonotonicClock
from firmware.linux.team_post import LinuxPost
from host_tools.config.scenario import Scenario
from host_tools.hil.mission import as_json
from host_tools.hil.targets import process_on_a_terminal
from host_tools.link.port import LinkError
from host_tools.sim.devices import WallClock, simulated_devices
from host_tools.sim.physics import Physics
from onboard.link.frames import Decoder, encode

if TYPE_CHECKING:
    from onboard.service.machine import TeamLink


class _Modem:
    """The board's serial radio: frames on one side, and this computer's team link on the other."""

    def __init__(self, post: LinuxPost) -> None:
        self._post, self._decoder = post, Decoder()
        self._link: TeamLink | None = None
        self._clock = MonotonicClock()
        self._last_us = self._clock.ticks_us()

    def answer(self, message: dict[str, Any]) -> dict[str, Any]:
        verb, argument = message["radio"]
        try:
            if verb == "vet":
                self._post.vet(argument)
            elif verb == "connect":
                self._link = self._post.connect(argument)
            elif self._link and verb == "close":
                self._link.close()
            elif self._link:
                return self._trade(self._link, bytes.fromhex(argument))
        except (OSError, ValueError) as error:
            return {"error": str(error)}
        return {}

    def _trade(self, link: "TeamLink", written: bytes) -> dict[str, Any]:
        for packet in self._decoder.feed(written):
            link.send(packet)
        before_us, self._last_us = self._last_us, self._clock.ticks_us()
        packets = link.exchange(self._clock.ticks_diff(self._last_us, before_us) // 1000)
        return {"read": b"".join(map(encode, packets)).hex(), "problem": link.trouble()}


class _World:
    def __init__(self, scenario: Scenario, post: LinuxPost) -> None:
        self._modem = _Modem(post)
        self._scenario = scenario
        self._physics = Physics(scenario.world, scenario.config, scenario.seed, scenario.carries)
        self._clock = WallClock(self._physics)
        self._orders = deque(scenario.orders)
        self._devices = simulated_devices(scenario.config, [], self._physics, scenario.seed)

    def answer(self, message: dict[str, Any]) -> dict[str, Any]:
        scenario, physics = self._scenario, self._physics
        if "radio" in message:
            return self._modem.answer(message)
        if "config" in message:
            physics.commands.clear()
            if message["config"]["name"] is not None:
                physics.refit(message["config"])
            self._devices = simulated_devices(
                message["config"], scenario.faults, physics, scenario.seed
            )
        if "commands" not in message:
            return {"start": scenario.config["start"]}
        sensors, actuators = self._devices
        for name, actuator in actuators.items():
            actuator.write(message["commands"][name])
        self._clock.sleep_us(0)
        readings = {name: r for name, sensor in sensors.items() if (r := sensor.read()) is not None}
        orders = []
        while self._orders and self._orders[0][0] <= physics.time:
            orders.append(self._orders.popleft()[1])
        ages = {name: sensors[name].age for name in readings}
        return {"readings": as_json(readings), "ages": ages, "orders": orders}


def serve_micropython(
    scenario: Scenario,
    state: Path,
    installed: list[Path],
    post: LinuxPost,
    announce: Callable[[str], None],
) -> None:
    world = _World(scenario, post)
    their_input, our_output = os.pipe()
    our_input, their_output = os.pipe()
    theirs = (their_input, their_output)
    with (
        process_on_a_terminal("micropython", state, installed, scenario.config, theirs) as (
            _,
            port,
        ),
        open(our_input, encoding="utf-8") as questions,
        open(our_output, "w", encoding="utf-8") as answers,
    ):
        for descriptor in theirs:
            os.close(descriptor)
        announce(port)
        for line in questions:
            print(
                json.dumps(world.answer(json.loads(line)), ensure_ascii=False),
                file=answers,
                flush=True,
            )
    raise LinkError("the MicroPython process has ended")
