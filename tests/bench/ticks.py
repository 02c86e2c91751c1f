"""One tick of ours and of each peer. Each function returns one that runs a number of ticks."""

import tempfile
from pathlib import Path

from firmware.clock import MonotonicClock
from host_tools.config.robot import load_robot
from tests.on_board.seekers import NullMotor, Seek, seekers, world

_ROBOT = """format = 1\nname = "null"\nrate = 50\nbody = { radius = 0.2, max_speed = 0.5 }
mutexes.motor.kind = "drive"
"""


def null_robot():
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "robot.toml")).write_text(_ROBOT)
        return load_robot(path).config


def _ticking(tick, motor):
    def run(ticks):
        motor.command = None
        for _ in range(ticks):
            world.x -= 1e-6
            tick()
        assert motor.command[0] > 0, "nothing drove the motor"

    return run


def ours(count):
    """The whole tick: clock, latch, goals, bids, auction, act, gate and write."""
    loop = seekers(null_robot(), count, MonotonicClock(), motor := NullMotor())
    return _ticking(loop.step, motor)


def floor(count):
    behaviors, motor = [Seek(x=1.0 + i) for i in range(count)], NullMotor()

    def tick():
        for behavior in behaviors:
            behavior.bid(None)
        motor.write((0.1, 0.0))

    return _ticking(tick, motor)


def py_trees(count):
    """A bare selector, with no tree, visitors or blackboard. Its last child acts."""
    from py_trees import behaviour, common, composites

    motor, failure, running = NullMotor(), common.Status.FAILURE, common.Status.RUNNING

    class Look(behaviour.Behaviour):
        def update(self):
            self.distance = abs(self.x - world.x)
            return failure

    class Act(behaviour.Behaviour):
        def update(self):
            self.distance = abs(self.x - world.x)
            motor.write((0.1, 0.0))
            return running

    children = [(Look if i < count - 1 else Act)(str(i)) for i in range(count)]
    for i, child in enumerate(children):
        child.x = 1.0 + i
    return _ticking(composites.Selector("all", memory=False, children=children).tick_once, motor)


def commands2(count):
    from commands2 import Command, CommandScheduler

    motor = NullMotor()

    class Look(Command):
        def execute(self):
            self.distance = abs(self.x - world.x)

        def runsWhenDisabled(self):  # There is no driver station to enable it.
            return True

    class Act(Look):
        def execute(self):
            self.distance = abs(self.x - world.x)
            motor.write((0.1, 0.0))

    CommandScheduler.resetInstance()
    scheduler = CommandScheduler.getInstance()
    commands = [(Look if i else Act)() for i in range(count)]
    for i, command in enumerate(commands):
        command.x = 1.0 + i
    scheduler.schedule(*commands)
    assert scheduler.isScheduled(*commands)
    return _ticking(scheduler.run, motor)
