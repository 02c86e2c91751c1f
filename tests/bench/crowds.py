"""Crossings of recorded crowds: python -m tests.bench.crowds DATA. See docs/people.md."""

import argparse
import math
import random
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from host_tools.config.scenario import load_scenario
from host_tools.config.tracks import Tracks, read_tracks
from host_tools.files import SHIPPED
from host_tools.sim.mission import Mission
from host_tools.sim.people import RADIUS
from tests.missions import go_to, write_scenario

SPEED, LIMIT = 0.8, 60.0  # m/s, and seconds for a crossing.
_WARNING = 1.5  # Seconds in sight, after which driving into someone has no excuse.
_LOOK = 0.1  # Seconds between looks at who is in sight.
_BORDER, _RUN_UP = 4.0, 1.0  # Metres: from the tracks to the walls, and from the flow to each end.
_COMPANY = 2  # People who pass within 2 m of the line while a crossing would take place.
_PLAIN = f"""format = 1
name = "plain"
rate = 20
body = {{radius = 0.17, max_speed = {SPEED}}}
mutexes.motor.kind = "drive"
sensors.encoders = {{kind = "encoders", rate = 20, track = 0.3, resolution = 0.0002}}
sensors.lidar = {{kind = "ranger", rate = 10, range = 8.0, beams = 360, noise = 0.01, capacity = 2}}
percepts.obstacles.choices = ["lidar"]
"""
_GPS = """sensors.gps = {kind = "gps", rate = 5, noise = 0.03}
percepts.pose.choices = [["gps", "encoders"], "encoders"]
"""
_BLANK = "map = {resolution = 0.05, blank = 50}\n"
_ROVER = (SHIPPED / "robots/rover.toml").read_text()
ROBOTS = {
    "rover": _ROVER,
    "fast_rover": _ROVER.replace("max_speed = 0.5", f"max_speed = {SPEED}").replace(
        "max_travel = 0.05", f"max_travel = {SPEED / 10}"
    ),
    "plain": _PLAIN + _GPS,
    "no_gps": _PLAIN + 'percepts.pose.choices = ["encoders"]\n',
    "mapping": _PLAIN + _GPS + _BLANK,
    "mapping_no_gps": _PLAIN
    + 'percepts.pose.choices = [["lidar", "encoders"], "encoders"]\n'
    + _BLANK,
}


class Scene:
    def __init__(self, path):
        self.tracks = read_tracks(path)
        people = [np.array(track) for track in self.tracks.people]
        self.rows = np.concatenate([np.c_[p, np.full(len(p), i)] for i, p in enumerate(people)])
        low, high = self.rows[:, 1:3].min(axis=0), self.rows[:, 1:3].max(axis=0)
        self.middle, self.size = (low + high) / 2, (high - low + 2 * _BORDER).tolist()
        self.rows[:, 1:3] -= self.middle  # An arena lies around the origin.
        walks = np.array([p[-1, 1:] - p[0, 1:] for p in people])
        self.along = np.linalg.eigh(walks.T @ walks)[1][:, -1]  # The way that most people walk.
        self.along *= np.sign(self.along[np.abs(self.along).argmax()])
        self.across = np.array([-self.along[1], self.along[0]])

    def crossing(self, seed):
        """A time, and two ends on opposite sides of the flow, with people about."""
        dice, times = random.Random(f"crossing {seed}"), self.rows[:, 0]
        along, across = self.rows[:, 1:3] @ self.along, self.rows[:, 1:3] @ self.across
        low, high = np.percentile(across, [2, 98]) + np.array([-_RUN_UP, _RUN_UP])
        for _ in range(10_000):
            time = dice.uniform(times.min(), times.max())
            middle = dice.uniform(*np.percentile(along, [20, 80]))
            slant, sides = dice.uniform(-1, 1), dice.sample([low, high], 2)
            ends = [
                (middle + way * slant) * self.along + side * self.across
                for way, side in zip((-1, 1), sides, strict=True)
            ]
            soon = (times > time) & (times < time + (high - low) / SPEED)
            if len(set(self.rows[soon & (abs(along - middle) < 2), 3])) >= _COMPANY:
                return float(time), ends[0].tolist(), ends[1].tolist()
        raise SystemExit(f"{self.tracks.path}: too few people for a crossing")

    def starting_at(self, time):
        x0, y0 = self.middle.tolist()
        people = [p for p in self.tracks.people if p[-1][0] >= time and p[0][0] <= time + LIMIT]
        moved = [[(t - time, x - x0, y - y0) for t, x, y in track] for track in people]
        return Tracks(self.tracks.path, moved)


def in_sight(physics, reach):
    """Those whose center the lidar has a clear line to. The arena is bare."""
    places = {p.number: (p.x - physics.x, p.y - physics.y) for p in physics.crowd.present}
    seen = set()
    for number, (x, y) in places.items():
        far = math.hypot(x, y) + 1e-9
        hiders = (
            0 < (u * x + v * y) / far < far and abs(u * y - v * x) / far < RADIUS
            for other, (u, v) in places.items()
            if other != number
        )
        if far < reach and not any(hiders):
            seen.add(number)
    return seen


def cross(scene, seed, robot, people):
    time, start, end = scene.crossing(seed)
    with tempfile.TemporaryDirectory() as name:
        Path(name, "robot.toml").write_text(f"{ROBOTS[robot]}\n[people]\n{people}\n")
        heading = math.atan2(end[1] - start[1], end[0] - start[0])
        world = {"size": scene.size, "start": [*start, heading]}
        goals = [go_to("across", *end, tolerance=0.5)]
        options = {"robot": "robot.toml", "world": world, "goals": goals, "duration": LIMIT}
        scenario = load_scenario(write_scenario(Path(name), **options))
    world = replace(scenario.world, people=scene.starting_at(time))
    mission = Mission(replace(scenario, world=world), seed)
    physics, looks, nearest = mission.physics, [], [math.inf]

    def look(snapshot, events):
        if physics.time >= len(looks) * _LOOK - 1e-9:
            looks.append(in_sight(physics, scenario.config["sensors"]["lidar"]["range"]))
            here = (physics.x, physics.y)
            nearest.extend(math.dist(here, (p.x, p.y)) for p in physics.crowd.present)

    mission.watchers.append(look)
    lidar = mission.controller.perception.witnesses.accused
    while not (mission.is_over() or "leapt" in lidar.get("lidar", "")):
        mission.step()  # One that gives up on its lidar has failed, and gathers no more contacts.
    summary = mission.summary()
    hits = [touch for touch in physics.crowd.touches if touch.is_collision]
    # All the time in sight counts, in the last few seconds, even if it came in spells.
    warned = [
        sum(hit.person in seen for seen in looks[: int(hit.time / _LOOK) + 1][-50:]) * _LOOK
        for hit in hits
    ]
    arrived = summary["goals"][0]["state"] == "done"
    return {
        "arrived": arrived,
        "time": summary["time"],
        "left": 0.0 if arrived else math.dist((physics.x, physics.y), end),
        "nearest": min(nearest),
        "touches": len(physics.crowd.touches),
        "drove into": len(hits),
        "in sight": sum(seconds >= _WARNING for seconds in warned),
        "walls": summary["collisions"] - len(hits),
        "why": summary["goals"][0]["reason"],
    }


def scenes_in(data):
    folder = data / "people" if (data / "people").is_dir() else data
    paths = [data] if data.is_file() else sorted(folder.glob("*.csv"))
    if not paths:
        raise SystemExit(f"{folder} has no tracks. Give a CSV file, or a folder of them")
    return [Scene(path) for path in paths]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--crossings", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1000, help="of the first crossing")
    parser.add_argument("--robot", choices=ROBOTS, default="plain")
    parser.add_argument("--methods", nargs="+", default=["predict", "fuzzy", "none"])
    parser.add_argument("--verbose", action="store_true", help="list those that went wrong")
    args = parser.parse_args()
    print(
        "| Scene | Method | Arrived | Mean time | All contacts | Drove into | Seen 1.5 s | Walls |"
    )
    for scene in scenes_in(args.data):
        for method in args.methods:
            total = Counter()
            for seed in range(args.seed, args.seed + args.crossings):
                result = cross(scene, seed, args.robot, f'avoid = "{method}"')
                if args.verbose and (result["touches"] or not result["arrived"]):
                    print(seed, result)
                total.update({key: value for key, value in result.items() if key != "why"})
            cells = [scene.tracks.path.stem, method, f"{total['arrived']:d} of {args.crossings}"]
            cells.append(f"{total['time'] / args.crossings:.1f} s")
            cells += [str(total[key]) for key in ("touches", "drove into", "in sight", "walls")]
            print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
