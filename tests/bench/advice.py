"""Advice against none, and against an order: python -m tests.bench.advice [RUNS]

The rover starts in the middle of an empty room with four errands at random places. Someone is
waiting for one of them. Each seed is run three ways: as it is, with a plan that advises that one,
and with a priority on it, which is what a user would write otherwise. The wait for the other
errands is also what a plan costs when it is wrong about which one matters.
"""

import math
import random
import statistics
import sys
import tempfile
from pathlib import Path

from host_tools import simulate
from tests.bench.spread import mean_and_error
from tests.missions import go_to, write_scenario

ARMS = ("none", "advice", "priority")
ERRANDS = ("wanted", "b", "c", "d")
REACH, APART = 2.0, 0.5  # Metres: from the middle along each axis, and between any two places.


def places_for(seed):
    dice, places = random.Random(seed), [(0.0, 0.0)]
    while len(places) <= len(ERRANDS):
        place = dice.uniform(-REACH, REACH), dice.uniform(-REACH, REACH)
        if all(math.dist(place, other) >= APART for other in places):
            places.append(place)
    return places[1:]


def run(arm, seed, folder):
    goals = [go_to(name, *place) for name, place in zip(ERRANDS, places_for(seed), strict=True)]
    if arm == "advice":
        goals.append({"do": "advise", "influence": {"wanted": 5}, "until": "done(wanted)"})
    if arm == "priority":
        goals[0]["priority"] = 1
    summary = simulate(write_scenario(folder, world={"size": [6, 6]}, goals=goals, seed=seed))
    ended = {goal["name"]: goal["time"] for goal in summary["goals"]}
    return {
        "wanted done, s": ended["wanted"],
        "others done, mean s": statistics.mean(ended[name] for name in ERRANDS[1:]),
        "all done, s": summary["time"],
        "driven, m": summary["distance"],
        "preemptions": summary["preemptions"],
        "failed runs": float(not summary["passed"]),
    }


def main(count):
    with tempfile.TemporaryDirectory() as name:
        runs = {arm: [run(arm, seed, Path(name)) for seed in range(count)] for arm in ARMS}
    print(f"{count} seeds", *ARMS, "advice - none", "advice - priority", sep=" | ")
    for measure in runs["none"][0]:
        none, advice, priority = ([each[measure] for each in runs[arm]] for arm in ARMS)
        paired = [[a - b for a, b in zip(advice, rival, strict=True)] for rival in (none, priority)]
        print(measure, *map(mean_and_error, (none, advice, priority, *paired)), sep=" | ")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
