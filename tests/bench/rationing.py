"""Rationing against doing tasks in order until the battery is low, with costs stated wrongly.

python -m tests.bench.rationing [--runs N] [--first SEED]
"""

import argparse
import math
import random
import sys
import tempfile
from pathlib import Path

import numpy as np

from host_tools.config.scenario import load_scenario
from host_tools.maps.png import encode_png
from host_tools.sim.mission import Mission
from tests.bench.spread import mean_and_error
from tests.missions import go_to, write_scenario

RESERVE, BATTERY, DOCK = 0.1, 0.95, [-2.4, -2.4]
SPEED, IDLE = 0.5, 0.2  # m/s; and the simulator's drain at rest, against that at top speed.
ROBOT = """
format = 1
name = "lean"
rate = 10
body = { radius = 0.17, max_speed = 0.5, max_turn = 2.0, max_accel = 1.0, max_turn_accel = 6.0 }
map = { resolution = 0.1 }
mutexes.motor.kind = "drive"
sensors.encoders = { kind = "encoders", rate = 10, track = 0.3, resolution = 0.0002 }
sensors.gps = { kind = "gps", rate = 5, noise = 0.02 }
sensors.lidar = { kind = "ranger", rate = 5, range = 2.0, beams = 32, noise = 0.01 }
sensors.battery = { kind = "battery", rate = 2 }
percepts.pose.choices = [["gps", "encoders"]]
percepts.obstacles.choices = ["lidar"]
percepts.battery.choices = ["battery"]
"""
# The way that each rival takes, and its threshold: a plain quarter, or the reserve and so many
# times
# the stated cost of the way home from the present task. Twice covers the worst misstatement.
RIVALS = (
    ("careful", "quarter"),
    ("careful", "1.25"),
    ("careful", "2"),
)


def way(name, pays, seconds, **costs):
    steps = {"do": "wait", "seconds": seconds}
    return {"name": name, "pays": pays, "seconds": seconds, "steps": steps} | costs


def scenario_file(folder, goals, world, robot=ROBOT, **options):
    (folder / "robot.toml").write_text(robot)
    options = {"robot": "robot.toml", "duration": 600} | options
    return write_scenario(folder, world=world, goals=goals, **options)


def write_divided_room(folder, wall_x, tip_y):
    """Six metres square, with a wall from the south side up to a tip."""
    x, y = np.meshgrid(np.arange(-3.15, 3.2, 0.1), np.arange(3.15, -3.2, -0.1))
    is_wall = (np.maximum(abs(x), abs(y)) > 3) | ((abs(x - wall_x) < 0.1) & (y < tip_y))
    (folder / "room.png").write_bytes(encode_png(np.where(is_wall, 0, 254).astype(np.uint8)))
    limits = "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196"
    place = "resolution: 0.1\norigin: [-3.2, -3.2, 0]"
    (folder / "room.yaml").write_text(f"image: room.png\n{place}\n{limits}\n")


class Outing:
    """Six tasks in a loop. The battery holds 0.3 to 1.6 times what doing all with care takes."""

    def __init__(self, seed):
        rng = random.Random(seed)
        self.seed, self.tip = seed, (rng.uniform(-1, 1), rng.uniform(-2, 1))
        places = []
        while len(places) < 6:
            x, y = rng.uniform(-2.4, 2.4), rng.uniform(-2.4, 2.4)
            if abs(x - self.tip[0]) > 0.6 or y > self.tip[1] + 0.6:
                places.append([x, y])
        places.sort(key=lambda p: math.atan2(p[0] - self.tip[0], p[1] - self.tip[1]))
        times = [(rng.uniform(1, 3), rng.uniform(8, 24)) for _ in places]
        tour = sum(map(self.metres, [DOCK, *places], [*places, DOCK]))
        self.plenty = rng.uniform(0.3, 1.6)
        whole = tour / SPEED + IDLE * sum(careful for _, careful in times)
        self.life = self.plenty * whole / (BATTERY - RESERVE)

        def stated(seconds_at_top_speed):
            return seconds_at_top_speed / self.life * 2 ** rng.uniform(-1, 1)

        self.drain = stated(1 / SPEED)
        self.tasks = [
            {
                "name": f"task{i}",
                "at": place,
                "worth": rng.randint(1, 5),
                "ways": [
                    way("quick", 4, quick, charge=stated(IDLE * quick)),
                    way("careful", 10, careful, charge=min(1, stated(IDLE * careful))),
                ],
            }
            for i, (place, (quick, careful)) in enumerate(zip(places, times, strict=True))
        ]

    def metres(self, a, b):
        x, y = self.tip
        if (a[0] - x) * (b[0] - x) < 0 and a[1] + (b[1] - a[1]) * (x - a[0]) / (b[0] - a[0]) < y:
            return math.dist(a, (x, y + 0.4)) + math.dist((x, y + 0.4), b)
        return math.dist(a, b)

    def rationed(self):
        return {"do": "ration", "dock": DOCK, "drain": self.drain, "tasks": self.tasks}

    def in_order(self, name, rule):
        """It turns for home the moment that the battery is low."""
        homes = [self.metres(task["at"], DOCK) for task in self.tasks]
        steps = []
        for task, metres in zip(self.tasks, homes, strict=True):
            low = 0.25 if rule == "quarter" else RESERVE + float(rule) * self.drain * metres
            work = next(each["steps"] for each in task["ways"] if each["name"] == name)
            visit = [go_to("there", *task["at"]), work | {"name": name}]
            unless = f"battery.level < {low:.4f}"
            steps.append({"name": task["name"], "do": "sequence", "unless": unless, "steps": visit})
        rounds = {"do": "try", "steps": [{"do": "sequence", "steps": steps}, {"do": "wait"}]}
        return {"do": "sequence", "steps": [rounds, go_to("home", *DOCK)]}

    def run(self, folder, goal):
        """By the simulator's truth, and by the steps that were finished."""
        write_divided_room(folder, *self.tip)
        world = {"map": "room.yaml", "start": [*DOCK, 0.8], "battery": BATTERY}
        goals = [goal | {"name": "outing"}]
        path = scenario_file(folder, goals, world | {"battery_life": self.life})
        mission, events = Mission(load_scenario(path), self.seed), []
        mission.watchers.append(lambda _, news: events.extend(news))
        truth = mission.physics
        while not mission.is_over() and (truth.battery or truth.speed):  # Flat, it moves no more.
            mission.step()
        ended = [e["goal"] for e in events if e["topic"] == "goal" and e["state"] == "done"]
        done = {tuple(name.split("/")[-2:]) for name in ended}
        pay = sum(
            task["worth"] * each["pays"]
            for task in self.tasks
            for each in task["ways"]
            if (task["name"], each["name"]) in done
        )
        return {
            "pay": 10 * pay / sum(task["worth"] for task in self.tasks),
            "stranded": math.dist((truth.x, truth.y), DOCK) > 0.3,
            "left": 100 * truth.battery,
        }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--first", type=int, default=0)
    given = parser.parse_args()
    outings = [Outing(seed) for seed in range(given.first, given.first + given.runs)]
    arms = {}
    for outing in outings:
        goals = {"ration": outing.rationed()} | {", ".join(r): outing.in_order(*r) for r in RIVALS}
        with tempfile.TemporaryDirectory() as folder:
            row = {arm: outing.run(Path(folder), goal) for arm, goal in goals.items()}
        print(outing.seed, row, file=sys.stderr, flush=True)
        for arm, run in row.items():
            arms.setdefault(arm, []).append(run)
    for title, least, most in (("all", 0, 2), ("short", 0, 1.2), ("ample", 1.2, 2)):
        rows = [i for i, each in enumerate(outings) if least <= each.plenty < most]
        print(f"{title}: {len(rows)} runs. Pay is in % of doing everything with care.")
        for arm, runs in arms.items():
            pay, left = ([runs[i][key] for i in rows] for key in ("pay", "left"))
            lead = [arms["ration"][i]["pay"] - runs[i]["pay"] for i in rows]
            stranded = [outings[i].seed for i in rows if runs[i]["stranded"]]
            print(
                f"  {arm:17} pay {mean_and_error(pay, '.1f')},"
                f" ration's lead {mean_and_error(lead, '.1f')},"
                f" charge left {mean_and_error(left, '.1f')} (least {min(left, default=0):.1f}),"
                f" under the reserve {sum(each < 100 * RESERVE for each in left)},"
                f" stranded {len(stranded)} {stranded}"
            )


if __name__ == "__main__":
    main()
