"""Emulated devices on pseudo-terminals, in real time, for any program to open."""

from contextlib import ExitStack
from pathlib import Path

from firmware.linux.transports import PseudoTerminal, link_to_terminal
from host_tools.config.scenario import Scenario
from host_tools.emulators.bay import Bay
from host_tools.sim.devices import WallClock
from host_tools.sim.physics import Physics


class Terminals:
    """Each device's port is a link in `folder`, which is gone while it is unplugged."""

    def __init__(self, scenario: Scenario, folder: Path) -> None:
        self.physics = Physics(scenario.world, scenario.config, scenario.seed, scenario.carries)
        self.faults = list(scenario.faults)
        self.bay = Bay(scenario, self.physics, self.faults, scenario.seed)
        self._clock, self._folder = WallClock(self.physics), folder
        self._open: dict[str, tuple[PseudoTerminal, ExitStack]] = {}

    def step(self) -> None:
        self._clock.sleep_us(4000)
        self.bay.work()
        for name in self._open.keys() - self.bay.plugged.keys():
            self._open.pop(name)[1].close()
        for name, emulator in self.bay.plugged.items():
            if name not in self._open:
                self._open[name] = terminal, stack = PseudoTerminal(), ExitStack()
                stack.callback(terminal.close)
                stack.enter_context(link_to_terminal(self._folder / name, terminal.path))
            terminal = self._open[name][0]
            emulator.hear(terminal.read(4096))
            terminal.write(emulator.output)  # What nobody reads is lost, as on a wire.
            emulator.output = b""

    def close(self) -> None:
        while self._open:
            self._open.popitem()[1][1].close()
