"""The work of the tick benchmarks, on either interpreter: ordinary behaviors on a moving pose."""

import gc
import time

from onboard import Behavior
from onboard.catalog import assemble
from onboard.loop import Loop
from onboard.parameters import number, point

PERIOD_US = 20_000


class Seek(Behavior):
    mutexes = ("motor",)
    percepts = ("pose",)
    distances = ("position", "yaw")
    at = point()
    tolerance = number(0.2)

    def done(self, robot):
        return robot.pose.distance_to(self.at) <= self.tolerance

    def bid(self, robot):
        return robot.pose.distance_to(self.at), abs(robot.pose.bearing_to(self.at))

    def act(self, robot):
        robot.drive(0.1, 0.0)


class Wheels:
    """A motor, and encoders that count the millimetres that it is told to drive."""

    age = 0.0

    def __init__(self, period=PERIOD_US / 1e6):
        self.command, self.metres, self._period = (0.0, 0.0), 0.0, period

    def write(self, command):
        self.command = command

    def read(self):
        self.metres += self.command[0] * self._period
        count = int(self.metres * 1000) % 0x10000
        return count, count


def places(count):
    """Too far off to be reached in any run."""
    return [(1000.0 + i, 10.0 * (i % 7 - 3)) for i in range(count)]


def seekers(config, count, clock, wheels):
    goals = [
        {"do": "seek", "name": str(i), "arguments": {"at": at}}
        for i, at in enumerate(places(count))
    ]
    controller = assemble(dict(config, goals=goals), {"seek": Seek})
    return Loop(controller, clock, {"encoders": wheels}, {"motor": wheels})


def cost_of(step, ticks):
    """On MicroPython: microseconds and bytes allocated for a tick, and bytes left by them all."""
    live = []
    for _ in range(2):
        for _ in range(ticks):
            step()
        gc.collect()
        live.append(gc.mem_alloc())
    gc.disable()
    best = None
    for _ in range(20):
        gc.collect()
        before, began = gc.mem_alloc(), time.ticks_us()
        for _ in range(50):
            step()
        took, allocated = time.ticks_diff(time.ticks_us(), began), gc.mem_alloc() - before
        best = took if best is None else min(best, took)
    gc.enable()
    return {"us": best / 50, "bytes": allocated // 50, "left": live[1] - live[0]}


def seekers_cost(arguments):
    loop = seekers(arguments[0], arguments[1], time, Wheels())
    return cost_of(lambda: loop.step(PERIOD_US), 1000)
