"""Draws a mission from a seed: the floor, the body, the faults and the other troubles."""

import math
import random
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from host_tools.config.maps import fitted
from host_tools.config.scenario import FAULT_MODES, Scenario, load_scenario
from host_tools.files import SHIPPED
from host_tools.maps.ros_map import FREE, OCCUPIED, Grid
from tests.buildings import CLEARANCE, building
from tests.missions import go_to, write_scenario

# How often each is struck. The first fault of a mission falls on one that steers the robot.
IN_USE = {"lidar": 8, "encoders": 4, "gps": 4, "imu": 3, "bumper": 2}
ANY = IN_USE | {"sonar": 8, "camera": 1, "battery": 1}
# The least and most `amount`: by mode, and for "wrong" by sensor. Tenfold ranges are equally
# likely.
_SIZES = {"slow": (2, 10), "delayed": (0.05, 2), "intermittent": (0.1, 3)}
_WRONG = {"lidar": (0.02, 2), "sonar": (0.02, 2), "gps": (0.05, 3), "imu": (0.01, 1)}
_WRONG |= {"encoders": (0.02, 1), "camera": (0.05, 1), "battery": (0.05, 0.5)}
_CHANCES = {"people": 0.3, "ramming": 0.4, "raising": 0.2, "link loss": 0.2, "late ticks": 0.3}
_ARENA = Grid(np.full((160, 160), FREE, np.int8), 0.05, (-4.0, -4.0, 0.0))


@dataclass
class Draw:
    scenario: Scenario
    troubles: list  # Besides the sensors' faults.
    setting: str
    dice: random.Random


def _size(dice, least, most):
    return round(least * (most / least) ** dice.random(), 3)


def _fault(dice, weights, sensor=None):
    sensor = sensor or dice.choices(list(weights), list(weights.values()))[0]
    mode = dice.choice([*FAULT_MODES, "wrong", "wrong"])  # The others are easier to notice.
    time = 0.0 if dice.random() < 0.1 else round(dice.uniform(0.3, 5), 2)
    fault = {"sensor": sensor, "mode": mode, "time": time}
    if mode in _SIZES:
        fault["amount"] = _size(dice, *_SIZES[mode])
    elif mode == "wrong" and sensor in _WRONG:
        sign = -1 if dice.random() < (0.25 if sensor in ("lidar", "sonar") else 0.5) else 1
        fault["amount"] = sign * _size(dice, *_WRONG[sensor])
    if dice.random() < 0.4:
        fault["until"] = round(time + dice.uniform(0.5, 10), 2)
    return fault


def _body(dice):
    truth = {
        "deadband": dice.uniform(0, 0.05),
        "wheel": dice.uniform(0.95, 1.05),
        "track": dice.uniform(0.9, 1.1),
        "lag": dice.uniform(0.02, 0.2),
        "brakes": _size(dice, 1, 2.5),
        "spin": dice.random() < 0.2,
        "dropout": dice.choice([0, dice.uniform(0, 0.1)]),
    }
    return truth | ({"slant": dice.uniform(0.5, 1.2)} if dice.random() < 0.3 else {})


class _Floor:
    """A start and a goal, and room for the robot between them whatever is put there."""

    def __init__(self, dice, grid, roomy):
        self._dice, self.grid, self._roomy = dice, grid, roomy
        rows, columns = np.indices(grid.cells.shape)
        self._x, self._y = grid.to_world(columns + 0.5, rows + 0.5)
        cells = np.argwhere(roomy)
        while True:
            self._ends = [tuple(cells[dice.randrange(len(cells))]) for _ in range(2)]
            self.start, self.goal = ([float(self._x[c]), float(self._y[c])] for c in self._ends)
            if 2 < math.dist(self.start, self.goal) < 4.5:
                break

    def near_the_way(self, spread):
        share = self._dice.uniform(0.2, 0.9)
        way = zip(self.start, self.goal, strict=True)
        return [round(a + share * (b - a) + self._dice.gauss(0, spread), 2) for a, b in way]

    def within(self, disc, margin=0.0):
        return np.hypot(self._x - disc["at"][0], self._y - disc["at"][1]) < disc["radius"] + margin

    def discs(self, count, spread):
        discs = []
        for _ in range(count):
            disc = {"at": self.near_the_way(spread), "radius": _size(self._dice, 0.03, 0.5)}
            roomy = self._roomy & ~self.within(disc, CLEARANCE)
            rooms = ndimage.label(roomy)[0]
            if rooms[self._ends[0]] == rooms[self._ends[1]] > 0:
                self._roomy = roomy
                discs.append(disc)
        return discs

    def walker(self, number, things):
        """Rows of a track. They stand, then cross the robot's way until something is in theirs."""
        (x, y), dice = self.near_the_way(0.2), self._dice
        heading, pace = dice.uniform(0, math.tau), dice.uniform(0.4, 1.4)
        when, rows = 1 + math.dist((x, y), self.start) / 0.45 + dice.uniform(-1.5, 1.5), []
        for way in (-1, 1):
            metres = way * np.arange(0, 3, 0.05)
            xs, ys = x + metres * math.cos(heading), y + metres * math.sin(heading)
            free = self.grid.cells_at(xs, ys) == FREE
            for thing in things:
                free &= np.hypot(xs - thing["at"][0], ys - thing["at"][1]) > thing["radius"] + 0.2
            i = max(0, int(np.cumprod(free).sum()) - 5)
            rows.append([when + metres[i] / pace, xs[i], ys[i]])
        wait = max(0.0, -rows[0][0])
        if rows[0][0] == rows[1][0] or math.dist(rows[0][1:], self.start) < 0.8:
            return ""
        rows.insert(0, [-wait - 0.01, *rows[0][1:]])
        return "".join(f"{t + wait + 0.01:.3f},{number},{x:.3f},{y:.3f}\n" for t, x, y in rows)


def draw(seed, folder, both_rangers=False):
    """In the house with a map that is out of date, or among pillars with no map."""
    dice, faults = random.Random(seed), []
    setting = ("pillars", "house", "house, no gps")[seed % 3]
    if setting == "pillars":
        floor = _Floor(dice, _ARENA, np.pad(np.ones((146, 146), bool), 7))
        world, gone = {"size": [8, 8], "objects": floor.discs(dice.randint(3, 7), 1.0)}, []
    else:
        house = building(SHIPPED / "maps/house/map.yaml")
        floor = _Floor(dice, house.grid, house.roomy)
        world = {"map": "house/map.yaml", "objects": floor.discs(dice.randint(0, 4), 0.7)}
        gone = floor.discs(dice.randint(0, 3), 1.0)
    world["start"] = [*floor.start, round(dice.uniform(-3, 3), 2)]
    absent = ["gps"] * ("no gps" in setting)
    for i in range(2 if both_rangers else dice.choice([1, 1, 2, 3])):
        weights = {name: n for name, n in (ANY if i else IN_USE).items() if name not in absent}
        faults.append(_fault(dice, weights, both_rangers and ("lidar", "sonar")[i]))
    troubles = [name for name, chance in _CHANCES.items() if dice.random() < chance]
    walkers = range(dice.randint(1, 3) * ("people" in troubles))
    rows = "".join(floor.walker(number, world["objects"]) for number in walkers)
    if rows:
        (folder / "people.csv").write_text("t,person,x,y\n" + rows)
        world["people"] = "people.csv"
    elif walkers:
        troubles.remove("people")
    options = {"world": world, "truth": _body(dice), "goals": [go_to("trip", *floor.goal)]}
    rover = (SHIPPED / "robots/rover.toml").read_text()
    rate = dice.choices([50, 20], [1, 9])[0]  # The slower one is harder, and cheaper to simulate.
    (folder / "robot.toml").write_text(rover.replace("rate = 50", f"rate = {rate}"))
    options |= {"robot": "robot.toml", "faults": faults}
    scenario = load_scenario(write_scenario(folder, seed=seed, **options))
    if gone:
        cells = floor.grid.cells.copy()
        for disc in gone:
            cells[floor.within(disc)] = OCCUPIED
        stale = replace(floor.grid, cells=cells)
        scenario.config["map"] = fitted(scenario.robot.config["map"], stale, None, "map")
    return Draw(scenario, troubles, setting, dice)
