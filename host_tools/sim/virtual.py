"""A Linux machine whose devices are simulated, in real time."""

from collections import deque
from pathlib import Path
from typing import TYPE_CHECKING

from firmware.linux.machine import LinuxMachine
from host_tools.config.scenario import Scenario
from host_tools.sim.devices import WallClock, simulated_devices
from host_tools.sim.physics import Physics
from onboard.config import Config
from onboard.service.service import Service

if TYPE_CHECKING:
    from onboard.loop import Chore
    from onboard.service.machine import Devices


class VirtualMachine(LinuxMachine):
    def __init__(
        self, scenario: Scenario, state: Path, installed: list[Path], accept_code: bool = False
    ) -> None:
        own = [*scenario.robot.behavior_files, *scenario.robot.driver_files]
        super().__init__(state, [*installed, *own], accept_code=accept_code)
        self.user_code.runs_drivers = False
        self.physics = Physics(scenario.world, scenario.config, scenario.seed, scenario.carries)
        self.clock = WallClock(self.physics)
        self._scenario = scenario

    def open_devices(self, config: Config) -> "Devices":
        self.physics.commands.clear()
        if config["name"] is not None:
            self.physics.refit(config)
        return simulated_devices(config, self._scenario.faults, self.physics, self._scenario.seed)

    def play_orders(self, service: Service) -> "Chore":
        orders = deque(self._scenario.orders)
        while orders:
            while orders and orders[0][0] <= self.physics.time:
                service.loop.orders.append(orders.popleft()[1])
            yield True
