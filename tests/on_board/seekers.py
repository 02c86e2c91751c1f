"""The work of the tick benchmarks, on either interpreter: every behavior bids a new distance."""

import gc
import time

from onboard import Behavior
from onboard.catalog import assemble
from onboard.loop import Loop
from onboard.parameters import number


class World:
    def __init__(self):
        self.x = 0.0


world = World()


class Seek(Behavior):
    mutexes = ("motor",)
    distances = ("position",)
    x = number()

    def bid(self, robot):
        return abs(self.x - world.x)

    def act(self, robot):
        robot.drive(0.1, 0.0)


class NullMotor:
    command = None

    def write(self, command):
        self.command = command


def seekers(config, count, clock, motor):
    goals = [{"do": "seek", "name": str(i), "arguments": {"x": 1.0 + i}} for i in range(count)]
    controller = assemble(dict(config, goals=goals), {"seek": Seek})
    return Loop(controller, clock, {}, {"motor": motor})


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
    loop = seekers(arguments[0], arguments[1], time, NullMotor())

    def step():
        world.x -= 1e-4
        loop.step(20000)

    return cost_of(step, 1000)
