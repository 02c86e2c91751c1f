"""Inputs of any size. Each writes its files into a folder, and returns the command's arguments."""

import gzip
import math

import numpy as np

from firmware.recording.mcap import Reader, Writer
from host_tools.cli import main
from host_tools.files import find
from host_tools.maps.png import encode_png
from host_tools.maps.walls import Walls
from tests.missions import go_to, to_toml, write_scenario

ROVER = find("robot", "rover").read_text()
BEAMS, REACH, STEP = 181, 8.0, 0.4  # Metres: the lidar's range, and from one scan to the next.


def write_log(path, walls, poses):
    """CARMEN, with noisy ranges, and odometry that is 3% long and veers."""
    dice, lines, (x, y, theta) = np.random.default_rng(1), [], poses[0]
    for i, (before, pose) in enumerate(zip([poses[0], *poses], poses, strict=False)):
        ranges = walls.cast(*pose[:2], pose[2] - math.pi / 2, math.pi / (BEAMS - 1), BEAMS, REACH)
        ranges += dice.normal(0, 0.01, BEAMS) * (ranges < REACH)
        ahead, turn = 1.03 * math.dist(before[:2], pose[:2]), pose[2] - before[2] + 0.004
        x, y = x + ahead * math.cos(theta + turn / 2), y + ahead * math.sin(theta + turn / 2)
        theta += turn
        scan = " ".join(f"{value:.2f}" for value in ranges)
        lines.append(f"FLASER {BEAMS} {scan} {f'{x:.3f} {y:.3f} {theta:.4f} ' * 2}{i} host 0\n")
    path.write_bytes(gzip.compress("".join(lines).encode(), 1))
    return ["survey", path, "--map", path.with_name("map.yaml")]


def furnished(width, height, spots):
    """A hall with a crooked screen at each spot."""
    turns = np.random.default_rng(2).uniform(-0.5, 0.5, (len(spots), 4))
    return Walls.of_arena(width, height, (np.tile(spots, 2) + turns).tolist())


def round_a_hall(laps):
    """The walls, and the true poses. A lap is 38 m, and no two are quite the same."""
    spots = [(r * math.cos(a), r * math.sin(a)) for r in (4, 8) for a in np.arange(0, 6.2, 0.35)]
    angles = np.arange(0, laps * math.tau, STEP / 6)
    radii = 6 + 0.3 * np.sin(angles / 3.3)
    poses = np.stack([radii * np.cos(angles), radii * np.sin(angles), angles + math.pi / 2], 1)
    return furnished(19, 19, spots), poses.tolist()


def laps(folder, count):
    return write_log(folder / "laps.clf.gz", *round_a_hall(count))


def corridor(folder, metres):
    spots = [(x, y) for x in np.arange(-metres / 2, metres / 2, 1.7) for y in (-1.5, 1.5)]
    poses = [(x, 0.0, 0.0) for x in np.arange(-metres / 2, metres / 2, STEP)]
    return write_log(folder / "corridor.clf.gz", furnished(metres + 4, 5, spots), poses)


def recording(folder, minutes):
    """Ten simulated seconds of wandering, over and over, as by a robot that is restarted."""
    scenario = write_scenario(folder, duration=10, goals=[{"do": "wander"}])
    main(["sim", str(scenario), "--record", str(folder / "once.mcap")])
    with (folder / "once.mcap").open("rb") as once, (folder / "run.mcap").open("wb") as file:
        messages, writer = list(Reader(once)), Writer(file)
        for message in messages * (6 * minutes):
            writer.write(message)
        writer.finish()
    return folder / "run.mcap"


def exported(folder, minutes):
    return ["export", recording(folder, minutes), "--topic", "pose"]


def reported(folder, minutes):
    return ["report", recording(folder, minutes)]


def tracks(folder, rows, each=50, apart=1.0):
    """People who come `apart` seconds after each other, and have `each` rows."""
    lines = (
        f"{i // each * apart + i % each * 0.4:.1f},{i // each},{i % each / 5 - 5:.1f},3\n"
        for i in range(rows)
    )
    (folder / "people.csv").write_text("t,person,x,y\n" + "".join(lines))
    world = {"size": [12, 12], "people": "people.csv"}
    return [
        "sim",
        write_scenario(folder, world=world, duration=1, goals=[{"do": "wander", "standing": True}]),
    ]


def write_mask(folder, gray, resolution):
    (folder / "mask.png").write_bytes(encode_png(gray))
    (folder / "mask.yaml").write_text(
        f"image: mask.png\nresolution: {resolution}\norigin: [3, 3, 0]"
    )
    (folder / "robot.toml").write_text(ROVER.replace("[map]", '[map]\nkeep_out = "mask.yaml"', 1))
    return ["sim", write_scenario(folder, robot="robot.toml", duration=1)]


def mask(folder, cells, resolution=0.05):
    """A checkerboard of zones."""
    is_odd = np.arange(math.isqrt(cells)) // 40 % 2 == 1
    return write_mask(folder, (is_odd[:, None] ^ is_odd) * np.uint8(255), resolution)


def plans(folder, count, doors=5):
    """Each finds the best way through one of some doors that may be shut."""
    names = [f"open{i}" for i in range(doors)]
    step = {"do": "wait", "seconds": 1}
    plan = {
        "aim": "inside",
        "facts": {"inside": False},
        "uncertain": {n: [{"degree": 0.5, n: is_open} for is_open in (True, False)] for n in names},
        "actions": [{"name": f"see_{n}", "observes": {n: "obstacles.clearance > 1"}} for n in names]
        + [
            {"name": f"use_{n}", "needs": n, "steps": step, "sets": {"inside": True}} for n in names
        ],
    }
    return ["plan", write_scenario(folder, plans={f"p{i}": plan for i in range(count)})]


def cases(folder, count):
    """One plan, for a thing that may be in any of many places."""
    rows = [{"degree": 1, "shelf": f"s{i}"} for i in range(count)]
    actions = [
        {"name": f"a{i}", "needs": "not asked", "steps": {"do": "wander"}, "sets": {"asked": True}}
        for i in range(3)
    ]
    plan = {"degrees": "possibility", "aim": "asked", "facts": {"asked": False}, "actions": actions}
    return ["plan", write_scenario(folder, plans={"p": plan | {"uncertain": {"where": rows}}})]


def team(folder, robots, seconds=4, robot="rover", goal=None):
    starts = [[i % 6 * 2 - 5, i // 6 * 2 - 5, 0] for i in range(robots)]
    goal = goal or {"do": "share", "places": [[x + 1, y + 1] for x, y, _ in starts]}
    options = {"team": {"starts": starts}, "goals": [goal], "world": {"size": [14, 14]}}
    expect = {"pending": [goal["do"]]}
    return ["sim", write_scenario(folder, robot=robot, duration=seconds, expect=expect, **options)]


def code(folder, files):
    """Of about 4 kB each."""
    methods = "".join(f"    def m{i}(self, x):\n        return x * {i} + 1\n" for i in range(80))
    for i in range(files):
        text = f"from onboard import Behavior\nclass B{i}(Behavior):\n{methods}"
        (folder / f"b{i}.py").write_text(text)
    names = to_toml([f"b{i}.py" for i in range(files)])
    (folder / "robot.toml").write_text(f"behaviors = {names}\n{ROVER}")
    return ["pack", folder / "robot.toml"]


def places(folder, count):
    """Each has a name and a goal, and all lie on one route."""
    named = {f"p{i}": [i % 40 / 4 - 5, i // 40 / 4 - 5] for i in range(count)}
    goals = [go_to(f"to {name}", 0, 0) | {"at": name} for name in named]
    goals.append({"do": "patrol", "route": list(named)})
    return ["check", write_scenario(folder, places=named, goals=goals)]
