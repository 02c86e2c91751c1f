"""A mission through the Pico robot's pin drivers, on a fake board wired to the simulator."""

import math
import random
import sys

from firmware.drivers._pins import Pulses
from firmware.drivers.hc_sr04 import HcSr04
from firmware.drivers.rack import Rack
from host_tools.sim.mission import Mission
from host_tools.sim.senses import Bumper, Ranger
from onboard.loop import Loop
from tests.on_board import fake_machine

_GRAY = ((0, 0), (1, 0), (1, 1), (0, 1))


class PinMission(Mission):
    """Its motors are unlike each other, and each stands below `least_duty`."""

    least_duty, full_speeds = 0.2, (0.46, 0.54)

    def _build_loop(self):
        sys.modules["machine"] = fake_machine
        HcSr04._line.clear()
        Pulses.in_use.clear()
        config, dice = self.scenario.config, random.Random(self.seed)
        self.chip = chip = fake_machine.power_on()
        chip.levels.update(dict.fromkeys((6, 7, 8, 9), 0))
        chip.analog[26], chip.world, chip.on_output = 2.6, self._pass_time, self._ping
        self._sonars = {
            device["trigger"]: Ranger(config["sensors"][name], self.physics, dice)
            for name, device in config["devices"].items()
            if device["driver"] == "hc_sr04"
        }
        self._bumper = Bumper({"noise": 0}, self.physics, dice)
        self._encoders, self._quarters, self._edges = config["sensors"]["encoders"], [0, 0], []
        rack = Rack(chip, None)
        return Loop(self._build_controller(), chip, *rack.configure(config, {}), rack.poll)

    def _ping(self, pin, level):
        if level:
            [metres] = self._sonars[pin].measure(False)
            echo = int(max(0.02, metres - self.physics.radius) * 5831) if metres < 2 else 38_000
            self._edges = sorted([*self._edges, [450, pin + 1, 1], [450 + echo, pin + 1, 0]])

    def _pass_time(self, duration):
        self._roll(duration / 1e6)
        while duration > 0:
            step = min([duration] + [edge[0] for edge in self._edges])
            duration -= step
            self.chip.pass_time(step)
            self._edges = [[left - step, *rest] for left, *rest in self._edges]
            while self._edges and self._edges[0][0] <= 0:
                self.chip.drive_pin(*self._edges.pop(0)[1:])

    def _roll(self, dt):
        chip, physics, track = self.chip, self.physics, self._encoders["track"]
        duties = [chip.duties.get(pin, 0) - chip.duties.get(pin + 1, 0) for pin in (2, 4)]
        left, right = (
            math.copysign(max(0, abs(duty) - self.least_duty) / (1 - self.least_duty) * full, duty)
            for duty, full in zip(duties, self.full_speeds, strict=True)
        )
        physics.commands["drive"] = ((left + right) / 2, (right - left) / track)
        physics.advance(dt)
        physics.time += dt
        for i, side in enumerate((-1, 1)):
            rolled = physics.rolled + side * physics.spun * track / 2
            due = math.floor(2 * rolled / self._encoders["resolution"])
            while self._quarters[i] != due:
                self._quarters[i] += 1 if due > self._quarters[i] else -1
                for j, level in enumerate(_GRAY[self._quarters[i] % 4]):
                    chip.drive_pin(6 + 2 * i + j, level)
        for pin, pressed in zip((16, 17), self._bumper.measure(False), strict=True):
            chip.drive_pin(pin, 1 - pressed)
