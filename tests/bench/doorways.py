"""The scout's door task at random doors, from ranger readings alone, in the simulator.

python -m tests.bench.doorways [--runs N] [--fit | --nine | --drive | --intel DATA]
"""

import argparse
import math
import random
import statistics
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from host_tools.config.scenario import load_scenario
from host_tools.files import find
from host_tools.maps.doors import Door
from host_tools.maps.walls import Walls
from host_tools.sim.mission import Mission
from onboard.parameters import check_options, parameters_of
from onboard.percepts.doorway import Doorway
from tests.missions import write_scenario

FITTING, JUDGING = 0, 100_000  # The first seed of each.
RADIUS = 0.17  # The scout's.
DECIDE = {"name": "decide", "do": "decide", "task": "door"}


@dataclass
class Case:
    """The middle of the doorway's near face is at [1, 0], and the robot is told [0, 0, 0]."""

    degrees: float
    width: float = 0.9
    thickness: float = 0.12
    side: int = 1  # Of the hinge: 1 is left.
    swing: int = 1  # 1 is away from the robot. The leaf hangs on the face that it swings to.
    start: tuple = (0.0, 0.0, 0.0)
    slant: float = 0.26
    dropout: float = 0.0

    @property
    def gap(self):
        """From the latch's post to the leaf, which is the narrowest place."""
        return self.width * math.sin(math.radians(min(self.degrees, 90)))

    @property
    def fits(self):
        return self.gap > 2 * RADIUS

    def door(self):
        x, y = 1 + self.thickness * (self.swing > 0), self.side * self.width / 2
        angle = math.radians(self.degrees) * self.side * self.swing
        return {"hinge": [x, y], "latch": [x, -y], "angle": angle}

    def world(self):
        far, walls = 1 + self.thickness, []
        for side in (-1, 1):
            post, end = side * self.width / 2, side * 3
            walls += [[1, end, 1, post], [1, post, far, post], [far, post, far, end]]
        told = {"start": self.start, "told": [0, 0, 0], "uncertainty": 0.3}
        return {"size": [8, 6], "walls": walls, "doors": [self.door()], **told}


def draw(seed):
    dice = random.Random(f"door {seed}")
    case = Case(
        degrees=0 if dice.random() < 0.2 else dice.uniform(0, 110),
        width=dice.uniform(0.7, 1.1),
        thickness=dice.uniform(0.02, 0.3),
        side=dice.choice([-1, 1]),
        swing=dice.choice([-1, 1]),
        slant=dice.uniform(0.26, 0.7),
        dropout=dice.uniform(0, 0.05),
    )
    leaf = Walls(np.array([Door(**case.door()).leaf()]))
    while True:  # It cannot start in the leaf.
        case.start = (dice.uniform(-0.3, 0.3), dice.uniform(-0.3, 0.3), dice.uniform(-0.25, 0.25))
        if leaf.nearest(*case.start[:2])[0] > RADIUS + 0.03:
            return case


def scenario_of(case, folder, **options):
    truth = {"slant": case.slant, "dropout": case.dropout}
    usual = {"robot": "scout", "world": case.world(), "truth": truth, "goals": [DECIDE]}
    return load_scenario(write_scenario(folder, **usual | {"duration": 30} | options))


def fly(scenario, seed):
    """The action, each module's report, and the mission."""
    mission, events = Mission(scenario, seed), []
    mission.watchers.append(lambda _, new: events.extend(new))
    mission.run()
    action = next((e["action"] for e in events if e["topic"] == "decision"), None)
    return action, {e["module"]: e["report"] for e in events if "report" in e}, mission


def pose_error(mission):
    return mission.controller.robot.pose.distance_to((mission.physics.x, mission.physics.y))


def share(outcomes):
    mean = statistics.mean(outcomes or [0])
    error = math.sqrt(mean * (1 - mean) / max(1, len(outcomes)))
    return f"{sum(outcomes)} of {len(outcomes)} ({mean:.1%}, standard error {error:.1%})"


def judge(folder, runs, first):
    rows = []
    for seed in range(first, first + runs):
        case = draw(seed)
        action, reports, mission = fly(scenario_of(case, folder), seed)
        is_right = action == ("go" if case.fits else "abort")
        rows.append((case, is_right, pose_error(mission), mission.physics))
        if not is_right:
            print(f"{seed}: {action} at a gap of {case.gap:.2f} m, swing {case.swing}, {reports}")
    print("right:", share([row[1] for row in rows]))
    for fits in (True, False):
        print(f"where fits is {fits}:", share([row[1] for row in rows if row[0].fits == fits]))
    errors = sorted(row[2] for row in rows if row[0].fits)
    print(f"pose error where it fits: median {statistics.median(errors):.3f} m,", end=" ")
    print("within 0.1 m in", share([error <= 0.1 for error in errors]))
    print(f"mean time {statistics.mean(row[3].time for row in rows):.1f} s,", end=" ")
    print(sum(row[3].collisions for row in rows), "collisions")


def fit(folder, runs):
    """Asks every module at every door. One is added to each count, so that nothing is certain."""
    counts = {}
    for seed in range(FITTING, FITTING + runs):
        scenario = scenario_of(case := draw(seed), folder)
        scenario.config["tasks"]["door"]["delta"] = -1.0
        _, reports, mission = fly(scenario, seed)
        place = "placed" if pose_error(mission) <= 0.1 else "astray"
        for module, report in reports.items():
            state = place if module == "finder" else "open" if case.fits else "closed"
            counts.setdefault((module, state), Counter())[report] += 1
    for key, reports in sorted(counts.items()):
        total = reports.total()
        print(*key, {x: round((n + 1) / (total + 2), 2) for x, n in reports.items()}, "of", total)


def drive(folder, runs):
    """Whether a plain go_to then gets through."""
    through = {
        "do": "if",
        "condition": "decided(door, go)",
        "then": {"do": "go_to", "at": [2.8, 0]},
    }
    goals, outcomes, collisions = [{"do": "sequence", "steps": [DECIDE, through]}], {}, 0
    for seed in range(JUDGING, JUDGING + runs):
        case = draw(seed)
        action, _, mission = fly(scenario_of(case, folder, goals=goals, duration=60), seed)
        collisions += mission.physics.collisions
        if action == "go":
            outcomes.setdefault(case.gap > 0.6, []).append(mission.physics.x > 2)
    for is_wide, passed in sorted(outcomes.items()):
        print("gap", "over" if is_wide else "under", "0.6 m: through in", share(passed))
    print(collisions, "collisions")


def nine_runs(folder, seed=1):
    """Table 7.2 on rangers, with his models and times, and a body that needs 60 degrees."""
    from tests.bench.kristensen import PUBLISHED, UNCERTAINTY

    robot, runs = folder / "wide.toml", []
    robot.write_text(find("robot", "scout").read_text().replace("passage > 0.38", "passage > 0.78"))
    probes = Path(__file__).parents[1] / "bench/kristensen.toml"
    his = scenario_of(Case(0), folder, robot=str(probes)).config
    for degrees, size, _, _ in PUBLISHED:
        case = Case(degrees, thickness=0.02, start=(0, 0.7 * UNCERTAINTY[size], 0))
        world = case.world() | {"uncertainty": UNCERTAINTY[size]}
        scenario = scenario_of(case, folder, robot=str(robot), world=world, duration=300)
        scenario.config["tasks"] = his["tasks"]
        for name, module in scenario.config["modules"].items():
            module |= {key: his["modules"][name][key] for key in ("time", "grants", "likelihood")}
            module["sensors"] = ["battery"]  # One token for all, as his sonar was.
        action, reports, _ = fly(scenario, seed)
        runs.append((" ".join(reports), action))
    return runs, [run[2:] for run in PUBLISHED]


def doorway_on(**sensors):
    percept = Doorway()
    vars(percept).update(check_options({}, parameters_of(Doorway)))
    percept.setup({"sensors": sensors})
    return percept


def intel(data):
    """The scans, and the doorways in them: the scan's number, x, y, heading and width."""
    lines = map(str.split, (data / "carmen/intel-corrected.log").read_text().splitlines())
    scans = np.array([words[2:185] for words in lines if words[:1] == ["FLASER"]], float)
    laser = {"beams": 180, "fov": math.pi, "facing": -math.pi / 360, "cone": 0, "range": 30}
    percept, doors = doorway_on(laser=laser | {"noise": 0.01}), []
    for i, (*ranges, x, y, theta) in enumerate(scans.tolist()):
        percept.reset()
        percept.take("laser", ranges)
        if percept.found:
            at = complex(x, y) + complex(percept.ahead, percept.left) * np.exp(1j * theta)
            doors.append((i, at.real, at.imag, theta + percept.heading, percept.width))
    return scans, doors


def agreement(scans, doors):
    """Which were seen again in another scan, and which the robot at some time drove through."""
    again = [any(o is not d and math.dist(o[1:3], d[1:3]) < 0.3 for o in doors) for d in doors]
    path = scans[:, 180:182]
    track = Walls(np.hstack([path[:-1], path[1:]])[np.any(path[:-1] != path[1:], axis=1)])
    return again, [bool(track.nearest(d[1], d[2])[0] < d[4] / 2) for d in doors]


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--runs", type=int, default=300)
    parser.add_argument("--first", type=int, default=JUDGING)
    parser.add_argument("--intel", type=Path)
    for flag in ("--fit", "--nine", "--drive"):
        parser.add_argument(flag, action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        if options.intel:
            scans, doors = intel(options.intel)
            again, driven = agreement(scans, doors)
            print(f"{len(doors)} doorways in {len(scans)} scans, of median width", end=" ")
            print(f"{statistics.median(door[4] for door in doors):.2f} m")
            print(f"seen again: {share(again)}; on the robot's track: {share(driven)}")
        elif options.nine:
            for ours, his in zip(*nine_runs(Path(name)), strict=True):
                print(*his, "| ours:", *ours)
        elif options.fit or options.drive:
            (fit if options.fit else drive)(Path(name), options.runs)
        else:
            judge(Path(name), options.runs, options.first)
