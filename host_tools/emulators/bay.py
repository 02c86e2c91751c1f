"""All of one robot's emulated devices. A sensor whose fault is "off" has its device unplugged."""

import random
from collections.abc import Mapping, Sequence
from typing import Any

from host_tools.config.scenario import Scenario
from host_tools.emulators.arduino_bridge import ArduinoBridge
from host_tools.emulators.create2 import Create2
from host_tools.emulators.emulator import Emulator
from host_tools.emulators.lidars import Ld06, Rplidar
from host_tools.files import InputError, at
from host_tools.sim.devices import modes_of
from host_tools.sim.physics import Physics

_EMULATORS: dict[str, type[Emulator]] = {
    "arduino_bridge": ArduinoBridge,
    "create2": Create2,
    "ld06": Ld06,
    "rplidar": Rplidar,
}


class Bay:
    def __init__(
        self, scenario: Scenario, physics: Physics, faults: Sequence[Mapping[str, Any]], seed: int
    ) -> None:
        self._config = config = scenario.config
        if not config["devices"]:
            raise InputError(f"{config['name']} has no [devices] to emulate")
        for name, device in config["devices"].items():
            if device["driver"] not in _EMULATORS:
                cause = f"{device['driver']} has no emulator. These do: {', '.join(_EMULATORS)}"
                raise scenario.robot.table.error(("devices", name, "driver"), cause)
        if any(fault["mode"] != "off" for fault in faults):
            raise at(scenario.path, None, 'an emulated device can only be "off", which unplugs it')
        self.plugged: dict[str, Emulator] = {}
        self._physics, self._faults, self._dice = physics, faults, random.Random(seed)
        self.work()

    def work(self) -> None:
        for name, device in self._config["devices"].items():
            sensors = {
                n: spec for n, spec in self._config["sensors"].items() if spec["device"] == name
            }
            if any(modes_of(sensor, self._faults, self._physics.time) for sensor in sensors):
                self.plugged.pop(name, None)
                continue
            if name not in self.plugged:
                options = {spec["kind"]: spec for spec in sensors.values()}
                self.plugged[name] = _EMULATORS[device["driver"]](
                    self._physics, device, options, self._dice
                )
            self.plugged[name].work()
