"""The shipped Pico robot at its pins, in a room 4 m square."""

import sys
from math import cos, sin

from tests.on_board import fake_machine, workout

_GRAY = ((0, 0), (1, 0), (1, 1), (0, 1))  # Channels A and B, turning forward.
_SONARS = {10: "left", 12: "front", 14: "right"}
_FACING = {10: 0.7, 12: 0.0, 14: -0.7}  # By trigger pin.


class Body:
    def __init__(self):
        sys.modules["machine"] = fake_machine
        self.chip = chip = fake_machine.power_on()
        self.x = self.y = self.theta = 0.0
        self.speeds, self.gains = [0.0, 0.0], [0.42, 0.56]  # m/s at full duty: unlike motors.
        self.encoder_signs = [1, 1]
        self.dead_sonars, self.edges = [], []
        self._quarters, self._shown = [0.0, 0.0], [0, 0]
        chip.levels.update({6: 0, 7: 0, 8: 0, 9: 0})
        chip.analog[26] = 2.6
        chip.world, chip.on_output = self.advance, self._ping

    def _ping(self, pin, level):
        if level and _SONARS[pin] not in self.dead_sonars:
            c, s = cos(self.theta + _FACING[pin]), sin(self.theta + _FACING[pin])
            wall = min(
                (2 - self.x * c / abs(c or 1)) / (abs(c) + 1e-9),
                (2 - self.y * s / abs(s or 1)) / (abs(s) + 1e-9),
            )
            wall += self.chip.now % 7 / 1000 - 0.09
            self.edges += [
                [450, pin + 1, 1],
                [450 + (int(wall * 5831) if wall < 3 else 38_000), pin + 1, 0],
            ]
            self.edges.sort()

    def advance(self, duration):
        self._roll(duration / 1e6)
        while duration > 0:
            step = min([duration, 50_000] + [edge[0] for edge in self.edges])
            duration -= step
            self.chip.pass_time(step)
            for edge in self.edges:
                edge[0] -= step
            while self.edges and self.edges[0][0] <= 0:
                self.chip.drive_pin(*self.edges.pop(0)[1:])

    def _roll(self, dt):
        duties = self.chip.duties
        for i in (0, 1):
            forward, backward = duties.get(2 + 2 * i, 0), duties.get(3 + 2 * i, 0)
            assert not (forward and backward)
            self.speeds[i] += ((forward - backward) * self.gains[i] - self.speeds[i]) * min(
                1, dt / 0.08
            )
            self._quarters[i] += self.speeds[i] * dt / 0.00015 * self.encoder_signs[i]
            while abs(self._quarters[i]) >= 1:
                step = 1 if self._quarters[i] > 0 else -1
                self._quarters[i] -= step
                self._shown[i] = (self._shown[i] + step) % 4
                for j in (0, 1):
                    self.chip.drive_pin(6 + 2 * i + j, _GRAY[self._shown[i]][j])
        travel, turn = (
            (self.speeds[0] + self.speeds[1]) / 2 * dt,
            (self.speeds[1] - self.speeds[0]) / 0.14 * dt,
        )
        self.x, self.y = (
            self.x + travel * cos(self.theta + turn / 2),
            self.y + travel * sin(self.theta + turn / 2),
        )
        self.theta += turn


def keep_time_by(chip):
    """Deployed, the board's modules are one, and share their `time`."""
    chip.sleep = lambda seconds: None
    sys.modules["_outbid"].time = chip
    return chip


def boot(root):
    from firmware.board import main

    body = Body()
    keep_time_by(body.chip)
    service = main.start(root)[1]
    return body, service, workout.Host(service)


def soak(case):
    return workout.soak(case, *boot(case["root"]))
