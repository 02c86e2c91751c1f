"""The shipped Pico robot in a room 4 m square, with readings made directly, not at its pins."""

from math import cos, sin

from firmware.board.computer import Board, collect_garbage
from onboard.service.service import Service
from tests.on_board import workout


class Sensor:
    age = 0.0

    def __init__(self, board, name):
        self.board, self.name = board, name

    def read(self):
        body, name = self.board, self.name
        if name not in ("left", "front", "right"):
            return {"encoders": [int(c) % 65536 for c in body.counts], "bumper": (0, 0)}.get(
                name, (0.8,)
            )
        if body.now % 160_000 >= 40_000 or name in body.dead_sonars:
            return None
        angle = body.theta + {"left": 0.7, "front": 0, "right": -0.7}[name]
        c, s = cos(angle) + 1e-9, sin(angle) + 1e-9
        return (min(2.0, 2 / abs(c) - body.x / c, 2 / abs(s) - body.y / s),)


class Pinless(Board):
    """It is its own clock and motor."""

    def __init__(self, root):
        super().__init__(root + "/state", [])
        self.clock, self.now = self, 0
        self.x = self.y = self.theta = 0.0
        self.counts, self.command, self.dead_sonars = [0.0, 0.0], (0, 0), []

    def open_devices(self, config):
        return {name: Sensor(self, name) for name in config["sensors"]}, dict.fromkeys(
            config["mutexes"], self
        )

    def write(self, command):
        self.command = command

    def ticks_us(self):
        return self.now

    def ticks_add(self, ticks, delta):
        return ticks + delta

    def ticks_diff(self, later, earlier):
        return later - earlier

    def sleep_us(self, duration):
        self.now += duration
        travel, turn = (value * duration / 1e6 for value in self.command)
        self.x += travel * cos(self.theta + turn / 2)
        self.y += travel * sin(self.theta + turn / 2)
        self.theta += turn
        self.counts = [self.counts[i] + (travel + (i - 0.5) * turn * 0.14) / 0.0003 for i in (0, 1)]


def soak(case):
    board = Pinless(case["root"])
    service = Service(board)
    service.add_chore(collect_garbage())
    return workout.soak(case, board, service, workout.Host(service))
