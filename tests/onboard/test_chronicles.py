"""Chronicles, against the paper's example and against a matcher that keeps the whole history."""

import random
import re
from functools import cache

import numpy as np
import pytest

from host_tools.config.scenario import load_scenario
from onboard.advice.matcher import TRENDS, Matcher, band_of
from tests.missions import write_scenario
from tests.rig import Rig, goal, rover_config

IN_ROOM = {
    "throughout": {"low": ["time_out"]},
    "stages": [
        {"high": ["in_corridor"]},
        {"rising": ["turn_to_door", "close_to_door"], "falling": ["in_corridor"]},
        {"high": ["turn_to_door"], "low": ["in_corridor"]},
        {"rising": ["go_thru_door"], "falling": ["turn_to_door"], "high": ["close_to_door"]},
        {"falling": ["go_thru_door"]},
    ],
}
# The text has no figure 3. Each edge here fills the stage that the paper's times give it:
# 3, 12, 16, 20, 24 and 28. It also says that CloseToDoor is no longer high at 25.
CURVES = {
    "in_corridor": {2: 0, 3: 0.8, 4: 1, 11: 1, 12: 0.8, 16: 0.2, 17: 0},
    "turn_to_door": {11: 0, 12: 0.2, 16: 0.8, 18: 1, 20: 0.8, 24: 0.2, 25: 0},
    "close_to_door": {11: 0, 12: 0.2, 16: 0.8, 17: 1, 24: 1, 26: 0},
    "go_thru_door": {19: 0, 20: 0.2, 23: 1, 24: 0.8, 28: 0.2, 29: 0},
    "time_out": {0: 0},
}
SHAPES = {"high": "H+", "low": "L+", "rising": "L+M*H+", "falling": "H+M*L+"}


def online(chronicle, trace):
    matcher, was, found = Matcher(chronicle), {}, []
    for levels in trace:
        now = {name: None if a is None else band_of(a) for name, a in levels.items()}
        found.append(matcher.step(was, now, 1000))
        was = now
    return found


def brute_force(chronicle, trace):
    """Straight from the definition: try every choice of the times between the stages."""
    history = {
        name: "".join(
            "?" if (a := row[name]) is None else "L" if a <= 0.2 else "H" if a >= 0.8 else "M"
            for row in trace
        )
        for name in trace[0]
    }

    def fits(stage, start, end):
        return end - start >= stage.get("seconds", 0) and all(
            re.fullmatch(shape, history[name][start : end + 1])
            for trend, shape in SHAPES.items()
            for name in stage.get(trend, ())
        )

    @cache
    def starts(count, end):
        """The times from which the first `count` stages can last until `end`."""
        if not count:
            return {end}
        stage = chronicle["stages"][count - 1]
        return {t0 for t in range(end) if fits(stage, t, end) for t0 in starts(count - 1, t)}

    always, count = chronicle.get("throughout", {}), len(chronicle["stages"])
    return [any(fits(always, t0, t) for t0 in starts(count, t)) for t in range(len(trace))]


def figure_3(**changes):
    curves = (CURVES | changes).items()
    return [{n: np.interp(t, list(c), list(c.values())) for n, c in curves} for t in range(29)]


@pytest.mark.parametrize("match", [online, brute_force])
def test_in_room_holds_at_28_and_not_at_the_printed_24(match):
    assert [t for t, holds in enumerate(match(IN_ROOM, figure_3())) if holds] == [28]
    assert not any(match(IN_ROOM, figure_3(time_out={17: 0, 18: 1, 19: 0})))
    assert not any(match(IN_ROOM, figure_3(close_to_door={0: 0})))


def test_the_papers_gestalt_holds_at_24_and_no_longer_at_25():
    assert online({"stages": IN_ROOM["stages"][3:4]}, figure_3())[24:26] == [True, False]


def random_case(dice):
    stages = [
        {
            trend: [name]
            for name in "ab"
            if dice.random() < 0.6
            for trend in dice.sample([*TRENDS], 1)
        }
        | {"seconds": dice.choice([0, 0, 0, 2, 4])}
        for _ in range(dice.randint(1, 4))
    ]
    levels, targets, trace = dict.fromkeys("abc", 0.0), dict.fromkeys("abc", 0), []
    for _ in range(30):
        for name, chance in (("a", 0.2), ("b", 0.2), ("c", 0.03)):
            targets[name] ^= dice.random() < chance
            levels[name] += dice.uniform(0.2, 1) * (targets[name] - levels[name])
        trace.append({name: None if dice.random() < 0.01 else a for name, a in levels.items()})
    return {"stages": stages, "throughout": dice.choice([{}, {"low": ["c"]}])}, trace


def test_it_agrees_with_a_matcher_that_keeps_history_at_every_sample():
    matched = [0] * 5
    for seed in range(300):
        chronicle, trace = random_case(random.Random(seed))
        expected = brute_force(chronicle, trace)
        assert online(chronicle, trace) == expected, seed
        matched[len(chronicle["stages"])] += any(expected)
    assert min(matched[1:]) >= 3  # Or they might agree only in finding nothing.


def test_its_memory_does_not_grow():
    matcher, bands = Matcher({"stages": [{"high": ["a"], "seconds": 1}, {}]}), {"a": band_of(1)}
    states = {repr(vars(matcher)) for _ in range(1000) if matcher.step(bands, bands, 20)}
    assert len(states) == 1


def changes(rig):
    return [event["holds"] for event in rig.events if event["topic"] == "chronicle"]


@pytest.mark.parametrize("subject", ["job", "push"])
@pytest.mark.parametrize(("seconds", "expected"), [(0.04, []), (0.8, []), (1.5, [True, False])])
def test_a_goal_or_behavior_that_worked_long_enough_makes_the_fact(subject, seconds, expected):
    stages = [{"rising": [subject]}, {"high": [subject], "seconds": 1}, {"falling": [subject]}]
    rig = Rig(rover_config() | {"chronicles": {"pushed": {"stages": stages}}})
    rig.define("push")
    rig.order("add", goal("job", "push"))
    rig.run(seconds)
    rig.post("boss", {"priority": 1})
    rig.run(0.6)
    rig.order("cancel", "boss")
    rig.run(0.2)
    assert changes(rig) == expected


def test_a_condition_is_a_subject_and_one_that_is_unknown_fits_nothing(tmp_path):
    chronicles = {
        "healthy": {"stages": [{"low": "weak"}]},
        "up": {"stages": [{"rising": "not weak"}]},
    }
    path = write_scenario(tmp_path, define={"weak": "battery.level < 0.5"}, chronicles=chronicles)
    rig = Rig(load_scenario(path).config)
    rig.run(0.5)
    assert changes(rig) == [True]  # What is true from the start has not risen.
    rig.readings["battery"] = None
    rig.run(6)
    assert changes(rig) == [True, False]
