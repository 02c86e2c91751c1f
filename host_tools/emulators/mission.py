"""A mission through the real drivers, with the bytes in memory and time simulated."""

from firmware.drivers import SerialDriver
from firmware.drivers.rack import Rack
from host_tools.emulators.bay import Bay
from host_tools.sim.devices import SimulatedClock
from host_tools.sim.mission import Mission
from onboard.loop import Loop


class _Wire:
    def __init__(self, bay: Bay, driver: SerialDriver) -> None:
        self._bay, self._name = bay, next(iter(driver.options.values()))["device"]
        self._emulator = bay.plugged.get(self._name)
        self.read()  # What was sent before the port was opened is lost.
        self.set_lines(True, True)  # As Linux does on opening a port. It clears them on closing.

    def read(self) -> bytes:
        if self._emulator is None or self._bay.plugged.get(self._name) is not self._emulator:
            raise OSError(f"{self._name} is unplugged")
        data, self._emulator.output = self._emulator.output, b""
        return data

    def write(self, data: bytes) -> None:
        if self._emulator is not None and self._bay.plugged.get(self._name) is self._emulator:
            self._emulator.hear(data)

    def set_lines(self, dtr: bool, rts: bool) -> None:
        if self._emulator is not None:
            self._emulator.set_lines(dtr, rts)

    def renew(self) -> None:
        pass

    def close(self) -> None:
        self.set_lines(False, False)


class DrivenMission(Mission):
    def _build_loop(self) -> Loop:
        clock = SimulatedClock(self.physics)
        self.bay = Bay(self.scenario, self.physics, self.faults, self.seed)
        self.rack = rack = Rack(clock, lambda driver: _Wire(self.bay, driver))

        def poll() -> None:
            self.bay.work()
            rack.poll()

        return Loop(
            self._build_controller(), clock, *rack.configure(self.scenario.config, {}), poll
        )
