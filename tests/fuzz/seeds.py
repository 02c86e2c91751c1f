"""Sound inputs to start from: a small robot, and a mission of each kind for it."""

import re
import tomllib
from functools import cache

from host_tools.config.robot import load_robot
from host_tools.config.scenario import load_scenario
from tests.missions import to_toml

ROBOT = tomllib.loads("""
format = 1
name = "small"
rate = 10
start = [0.0, 0.0, 0.0]
body = { radius = 0.1, max_speed = 0.3 }
mutexes.motor.kind = "drive"
sensors.wheels = { kind = "encoders", rate = 10, track = 0.2, resolution = 0.001 }
sensors.lidar = { kind = "ranger", rate = 10, range = 3.0, beams = 60, capacity = 2 }
sensors.battery = { kind = "battery", rate = 10 }
percepts.obstacles.choices = ["lidar"]
percepts.pose.choices = ["wheels"]
percepts.battery.choices = ["battery"]
""")
DRAWING = {
    "map": {"blank": 4.0, "resolution": 0.1},
    "percepts": ROBOT["percepts"] | {"pose": {"choices": [["lidar", "wheels"]]}},
}
_TEXTS = {
    "plans": """
[plans.look]
degrees = "probability"
level = 0.6
aim = "at == inside"
facts = { at = "hall" }
uncertain.way = [{ degree = 0.7, open = true }, { degree = 0.3, open = false }]
[[plans.look.actions]]
name = "peek"
observes = { open = "obstacles.clearance > 1" }
[[plans.look.actions]]
name = "enter"
needs = "at == hall and open"
steps = { do = "wait", seconds = 0.2 }
unless = "time > 5"
timeout = 2.0
sets = { at = "inside" }
[[goals]]
do = "plan"
plan = "look"
""",
    "advice": """
[chronicles.rested]
throughout = { low = "time > 9 and pose.x < 1 and working(lidar) and free(motor)" }
stages = [{ high = "rest", seconds = 0.2 }, { falling = "rest" }, { high = "done(rest)" }]
[[goals]]
do = "advise"
influence = { rest = 5.0, wait = -2.0 }
until = "rested"
seconds = 1.0
[[goals]]
name = "rest"
do = "wait"
seconds = 0.5
""",
    "rations": """
[[goals]]
do = "ration"
dock = [0.0, 0.0]
drain = 0.02
reserve = 0.1
back_within = 30.0
[[goals.tasks]]
name = "pot"
at = [0.05, 0.0]
worth = 3.0
ways = [
{ name = "a", pays = 4.0, charge = 0.002, seconds = 0.2, steps = { do = "wait", seconds = 0.2 } },
{ name = "b", pays = 6.0, charge = 0.1, seconds = 0.4, steps = { do = "wait", seconds = 0.4 } },
]
[[goals.tasks]]
name = "fern"
at = [0.0, 0.05]
ways = { name = "a", charge = 0.002, seconds = 0.2, steps = { do = "wait", seconds = 0.2 } }
""",
    "look_ahead": """
[[goals]]
name = "trip"
do = "choose"
context = "if(time < 0.3, 'early', 'late')"
look_ahead = ["early", "late"]
steps = [
    { name = "slow", do = "wait", seconds = 9.0, timeout = 0.5 },
    { name = "sure", do = "wait", seconds = 0.4 },
]
""",
    "modules": """
[tasks.room]
modules = ["feel"]
delta = -1.0
wait = 0.2
linger = 0.1
priors = [{ wide = 0.5, tight = 0.5 }]
actions.stay.utility = { wide = 1.0, tight = -1.0 }
actions.go.utility = { wide = -1.0, tight = 1.0 }
[modules.feel]
sensors = ["lidar"]
time = 0.2
delay = 0.1
sensor_time = { lidar = 0.1 }
grants = 2
report = "if(obstacles.clearance > 1, yes, no)"
likelihood.yes = { wide = 0.6, tight = 0.4 }
likelihood.no = { wide = 0.4, tight = 0.6 }
[[goals]]
do = "decide"
task = "room"
""",
    "shares": """
team = { id = 0, name = "crew" }
people = { avoid = "predict" }
places = { desk = [0.1, 0.0], door = [1.0, 0.5, 1.57] }
[[goals]]
name = "job"
do = "share"
places = ["desk", { at = "door", visits = 2, dwell = 0.2, after = ["desk"] }]
""",
    "docks": """
goals = [{ do = "recharge", at = [0.5, 0.0], heading = 0.0, below = 0.99 }]
""",
    "routes": """
goals = [{ do = "patrol", route = [[0.1, 0.0, 0.2], [0.5, 0.5]], tolerance = 0.2, laps = 2 }]
""",
}
MISSIONS = {kind: tomllib.loads(text) for kind, text in _TEXTS.items()}
STILL = ("plans", "advice", "look_ahead", "modules")  # No step of these drives.


def write_toml(path, table):
    text = "".join(f"{to_toml(key)} = {to_toml(value)}\n" for key, value in table.items())
    spellings = {"NaN": "nan", "Infinity": "inf", "null": "{}"}
    path.write_text(re.sub("|".join(spellings), lambda found: spellings[found[0]], text))
    return path


def write_run(folder, robot, world=(), **scenario):
    """The path of a scenario for the small robot with these changes."""
    write_toml(folder / "robot.toml", ROBOT | robot)
    world = {"size": [3.5, 3.5], "battery": 0.6, **dict(world)}
    return write_toml(folder / "run.toml", {"robot": "robot.toml", "world": world} | scenario)


def compiled(folder, robot):
    """Its scenario, and its config as a flash would send it."""
    scenario = load_scenario(write_run(folder, robot))
    return scenario, load_robot(folder / "robot.toml").config


@cache
def mission(folder, kind):
    return compiled(folder, MISSIONS[kind])
