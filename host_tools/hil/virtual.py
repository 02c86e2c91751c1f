"""The world of a virtual robot whose service runs on MicroPython."""

import json
import os
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

from host_tools.config.scenario import Scenario
from host_tools.hil.mission import as_json
from host_tools.hil.targets import process_on_a_terminal
from host_tools.link.port import LinkError
from host_tools.sim.devices import WallClock, simulated_devices
from host_tools.sim.physics import Physics


class _World:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._physics = Physics(scenario.world, scenario.config, scenario.seed, scenario.carries)
        self._clock = WallClock(self._physics)
        self._orders = deque(scenario.orders)
        self._devices = simulated_devices(scenario.config, [], self._physics, scenario.seed)

    def answer(self, message: dict[str, Any]) -> dict[str, Any]:
        scenario, physics = self._scenario, self._physics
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
    scenario: Scenario, state: Path, installed: list[Path], announce: Callable[[str], None]
) -> None:
    world = _World(scenario)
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
