"""The short cuts of a steady tick change nothing, and leave nothing behind."""

import gc
import random
import sys
import time

import pytest

from firmware.clock import PreciseClock
from tests.bench import ticks
from tests.on_board.seekers import seekers_cost
from tests.rig import Rig


def eventful_run(seed, short_cuts):
    dice, rig, kinds, lines = random.Random(seed), Rig(), [], []

    def mishap(self, robot):
        dice.choice([lambda: 1 / 0, lambda: self.fail("no"), lambda: self.require(kinds[0])])()
        return self.distance if dice.random() < 0.5 else None

    for i in range(400):
        roll = dice.randrange(30)
        if roll < 3 or not kinds:
            options = dice.choice(
                [{}, {"timeout": 0.5}, {"start_within": 3}, {"standing": True}, {"priority": 1}]
            )
            members = {"mutexes": dice.sample(["motor", "camera"], dice.randrange(3))}
            members["percepts"] = dice.choice([(), ("blobs",), ("obstacles",)])
            if dice.random() < 0.5:
                members |= {"distances": ("position", "yaw"), "distance": (1.0, 0.5)}
            kinds.append(rig.post(f"g{i}", options, **members))
        elif roll < 8:
            kind = dice.choice(kinds)
            values = [dice.choice([None, 3, dice.random(), dice.random()]) for _ in kind.distances]
            sound = tuple(values) if len(values) == 2 else values[0]
            odd = [None, -1.0, 2.0, (0.5,), "x", (1.0, "x"), (1.0, 2.0, 3.0), {1, 2}, values]
            kind.distance = sound if dice.random() < 0.7 else dice.choice(odd)
        elif roll == 8:
            dice.choice(kinds).finished = dice.random() < 0.7
        elif roll == 9:
            setattr(dice.choice(kinds[1:] or kinds), dice.choice(["done", "bid", "act"]), mishap)
        elif roll == 10:
            rig.readings = dice.choice([{}, {"camera": [9]}, {"lidar": None}])
        elif roll == 11:
            rig.broken = dice.choice([{}, {}, {"camera": "jammed"}])
        elif roll == 12:
            rig.order(*dice.choice([("stop", "test"), ("resume",), ("resume",), ("cancel", "g0")]))
        if not short_cuts:
            rig.controller.roster.has_news = True
            for goal in rig.controller.standings.bidders:
                goal.bid_index = 0
        lines.append((rig.tick(), rig.commands, rig.controller.standings.activations()))
    return lines, rig.events


@pytest.mark.parametrize("seed", range(12))
def test_short_cuts_change_no_decision(seed):
    assert eventful_run(seed, True) == eventful_run(seed, False)


def test_a_standing_goal_that_is_met_is_only_asked_done_and_keeps_its_percepts(rig):
    reflex = rig.post("reflex", {"standing": True}, finished=True, percepts=("blobs",))
    rig.run(1)
    advanced, advance = [], rig.controller.pursuit.advance
    rig.controller.pursuit.advance = lambda goal: advanced.append(goal) or advance(goal)
    rig.tick()
    assert not advanced and rig.serving("blobs")
    reflex.finished = False
    assert rig.tick() == ["reflex start", "reflex act"]


def test_a_goal_that_waits_on_a_prerequisite_keeps_its_percepts(rig):
    errand = rig.define("errand")
    rig.post("patient", percepts=("blobs",), setup=lambda self, robot: self.require(errand))
    rig.run(1)
    for _ in range(5):
        assert rig.tick() == ["errand act"] and rig.serving("blobs")


def test_a_steady_tick_leaves_no_allocation_on_cpython(rig):
    rig.post("drive")
    run, blocks = ticks.ours(20), []
    for _ in range(3):
        rig.run(10)
        run(500)
        rig.events.clear()
        gc.collect()
        blocks.append(sys.getallocatedblocks())
    assert blocks[2] - blocks[1] < 10  # For a thousand ticks. A number may outgrow its cache.


def test_a_steady_tick_leaves_no_allocation_on_micropython(micropython):
    assert micropython(seekers_cost, [ticks.null_robot(), 10])["left"] == 0


@pytest.mark.parametrize("duration", [0, 300, 3000])
def test_the_precise_clock_never_wakes_early(duration):
    began = time.monotonic_ns()
    PreciseClock().sleep_us(duration)
    assert time.monotonic_ns() - began >= duration * 1000
