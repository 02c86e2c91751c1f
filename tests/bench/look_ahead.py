"""Looking ahead against a `choose` that does not: python -m tests.bench.look_ahead [RUNS]

A robot with no map crosses a hall in two legs, each by the left or the right lane. Screens stand
in the lanes at random, and a divider may lie between them. Every arm starts with no records, and
takes them from one trip to the next as through a restart.
"""

import itertools
import random
import statistics
import sys
import tempfile
from pathlib import Path

from host_tools.config.scenario import load_scenario
from host_tools.files import SHIPPED
from host_tools.sim.mission import Mission
from tests.bench.spread import mean_and_error
from tests.missions import write_scenario

TRIPS = 16
LANES = {"left": 0.8, "right": -0.8}  # Metres from the middle.
START, MIDWAY, LATE, TARGET = -2.4, 0.0, 1.8, 2.5  # Metres along the hall.
SECOND = "pose.x > -0.8"  # A second's drive before the first leg ends: a context must last one.
# Seconds for a method; and for a trip, which then costs as much more.
PATIENCE, UNFINISHED = 30, 60
KINDS = ("fixed", "fixed", "fixed", "empty", "moved")  # By seed. Moved screens differ at each trip.


def screens(dice):
    walls = []
    for (near, far), y in itertools.product([(-1.4, -0.9), (0.7, 1.2)], LANES.values()):
        x, half = dice.uniform(near, far), dice.uniform(0.2, 0.5)
        walls += [[x, y - half, x, y + half]] * (dice.random() < 0.5)
    return walls + [[-0.5, 0, dice.uniform(0.5, 1.5), 0]] * (dice.random() < 0.5)


def arms():
    def go(x, y):
        return {"do": "go_to", "at": [x, y], "tolerance": 0.3}

    def method(name, *steps):
        return {"name": name, "do": "sequence", "steps": list(steps), "timeout": PATIENCE}

    def first(lane):
        """If it is resumed farther on, it does not turn back."""
        return {"do": "if", "condition": "pose.x < -0.3", "then": go(MIDWAY, LANES[lane])}

    def second(lane):
        return go(LATE, LANES[lane]), go(TARGET, 0)

    def choose(steps, **options):
        return {"do": "choose", "steps": steps, **options}

    lanes = [method(lane, first(lane), *second(lane)) for lane in LANES]
    context = [SECOND, f"{SECOND} and pose.y > 0"]
    legs = [  # With no context: one that a method changes by itself would make these dither.
        choose([method(lane, first(lane)) for lane in LANES]),
        choose([method(lane, *second(lane)) for lane in LANES]),
    ]
    plans = [method(f"{a}_{b}", first(a), *second(b)) for a in LANES for b in LANES]
    return {
        "look ahead": choose(lanes, context=context, look_ahead=True),
        "same context": choose(lanes, context=context),
        "no context": choose(lanes),
        "one for each leg": {"do": "sequence", "steps": legs},
        "all four plans": choose(plans),
    }


def run(folder, goal, seed, trips=TRIPS):
    """The cost of each trip in seconds, and how many were unfinished or hit something."""
    kind, dice = KINDS[seed % len(KINDS)], random.Random(seed)
    robot = (SHIPPED / "robots/runabout.toml").read_text().replace("rate = 20", "rate = 10")
    (folder / "robot.toml").write_text(robot)
    learned, costs, unfinished, hits = {}, [], 0, 0
    for trip in range(trips):
        if trip == 0 or kind == "moved":
            walls = [] if kind == "empty" else screens(dice)
            world = {"size": [6, 4], "start": [START, 0, 0], "walls": walls}
            options = {"world": world, "goals": [goal | {"name": "trip"}], "duration": UNFINISHED}
            scenario = load_scenario(write_scenario(folder, robot="robot.toml", **options))
        scenario.config.update(learned)
        mission = Mission(scenario, seed * 1000 + trip)
        summary = mission.run()
        learned |= mission.controller.to_store
        is_done = summary["goals"][0]["state"] == "done"
        costs.append(summary["time"] + UNFINISHED * (not is_done))
        unfinished, hits = unfinished + (not is_done), hits + bool(summary["collisions"])
    return costs, unfinished, hits


def main(runs=100):
    with tempfile.TemporaryDirectory() as folder:
        results = {
            name: [run(Path(folder), goal, seed) for seed in range(runs)]
            for name, goal in arms().items()
        }
    half = TRIPS // 2
    parts = {"all": (KINDS, 0, TRIPS), "first half": (KINDS, 0, half)}
    parts |= {"second half": (KINDS, half, TRIPS)} | {kind: ([kind], 0, TRIPS) for kind in KINDS}
    for title, (kinds, begin, end) in parts.items():
        seeds = [seed for seed in range(runs) if KINDS[seed % len(KINDS)] in kinds]
        print(f"{title}, {len(seeds)} runs: seconds a trip, and how many more than looking ahead")
        costs = {
            name: [statistics.mean(each[seed][0][begin:end]) for seed in seeds]
            for name, each in results.items()
        }
        for name, own in costs.items():
            more = [a - b for a, b in zip(own, costs["look ahead"], strict=True)]
            print(f"  {name:18}{mean_and_error(own):16}{mean_and_error(more, '+.2f')}")
    for name, each in results.items():
        unfinished, hits = (sum(result[i] for result in each) for i in (1, 2))
        print(f"{name}: {unfinished} of {runs * TRIPS} trips unfinished, {hits} with a collision")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
