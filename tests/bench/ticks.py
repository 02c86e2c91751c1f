"""One tick of ours and of each peer. Each function returns one that runs a number of ticks.

Every side reads the encoders, asks each `Seek` for `done` and `bid`, and writes the motor. Ours
alone also checks the reading, reckons the pose from it, holds an auction and runs the gate.
"""

import tempfile
from functools import partial
from pathlib import Path

from firmware.clock import MonotonicClock
from host_tools.config.robot import load_robot
from onboard.catalog import assemble
from tests.on_board.seekers import PERIOD_US, Seek, Wheels, places, seekers

_ROBOT = """format = 1\nname = "null"\nrate = 50\nbody = { radius = 0.2, max_speed = 0.5 }
mutexes.motor.kind = "drive"
sensors.encoders = { kind = "encoders", rate = 50, track = 0.3, resolution = 0.001 }
percepts.pose.choices = ["encoders"]
"""
_FORWARD = (0.1, 0.0)


def null_robot():
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "robot.toml")).write_text(_ROBOT)
        return load_robot(path).config


def _ticking(tick, robot):
    def run(ticks):
        before = robot.pose.x
        for _ in range(ticks):
            tick()
        assert robot.pose.x > before, "nothing drove the motor"

    return run


def ours(count):
    """The whole tick: clock, latch, sensing, goals, bids, auction, act, gate and write."""
    loop = seekers(null_robot(), count, MonotonicClock(), Wheels())
    return _ticking(partial(loop.step, PERIOD_US), loop.controller.robot)


def _peer(count, schedule):
    """`schedule` is given the behaviors and the robot, and returns what calls them all once."""
    robot, wheels = assemble(null_robot()).robot, Wheels()
    call_all = schedule([Seek(at=at) for at in places(count)], robot)

    def tick():
        wheels.read()
        robot.pose.x = wheels.metres
        call_all()
        wheels.write(_FORWARD)

    return _ticking(tick, robot)


def floor(count):
    def schedule(behaviors, robot):
        def call_all():
            for behavior in behaviors:
                behavior.done(robot)
                behavior.bid(robot)

        return call_all

    return _peer(count, schedule)


def py_trees(count):
    """A bare selector, with no tree, visitors or blackboard. Only its last child is running."""
    from py_trees import behaviour, common, composites

    def schedule(behaviors, robot):
        class Child(behaviour.Behaviour):
            unmet = common.Status.FAILURE
            done, bid = Seek.done, Seek.bid

            def update(self):
                if self.done(robot):
                    return common.Status.SUCCESS
                self.bid(robot)
                return self.unmet

        children = [_like(behavior, Child("seek")) for behavior in behaviors]
        children[-1].unmet = common.Status.RUNNING
        return composites.Selector("all", memory=False, children=children).tick_once

    return _peer(count, schedule)


def commands2(count):
    """Its two methods have the bodies of `bid` and `done`, so that it pays for no wrapper."""
    from commands2 import Command, CommandScheduler

    def schedule(behaviors, robot):
        class Seeking(Command):
            def execute(self):
                return robot.pose.distance_to(self.at), abs(robot.pose.bearing_to(self.at))

            def isFinished(self):
                return robot.pose.distance_to(self.at) <= self.tolerance

            def runsWhenDisabled(self):  # There is no driver station to enable it.
                return True

        CommandScheduler.resetInstance()
        scheduler = CommandScheduler.getInstance()
        commands = [_like(behavior, Seeking()) for behavior in behaviors]
        scheduler.schedule(*commands)
        assert scheduler.isScheduled(*commands)
        return scheduler.run

    return _peer(count, schedule)


def _like(behavior, other):
    other.at, other.tolerance = behavior.at, behavior.tolerance
    return other
