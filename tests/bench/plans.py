"""A branching plan against what could be written without one: python -m tests.bench.plans [RUNS]

Each run draws the doors' places, the start, and whether each door is open. In some runs a cart
comes to stand in the nearer doorway. All arms share their steps, guards and timeouts.
"""

import random
import sys
import tempfile
import tomllib
from pathlib import Path

from host_tools.files import find
from tests.bench.spread import mean_and_error
from tests.missions import Flight, write_scenario

OPEN, CART = 0.6, 0.25  # Chances: that a door is open, and that a cart comes.
WALL = 0.8  # Its y. The offices lie beyond it.
SIDES = ("east", "west")


def two_doors(east=True, west=True, cart=None, xs=(1.0, -1.0), start=(2.2, 0.0, 3.14)):
    """The shipped scenario in another world. `cart` is when one blocks the east door."""
    scenario = tomllib.loads(find("scenario", "two_doors").read_text())
    del scenario["expect"]
    edges = [-3, *(x + side for x in xs[::-1] for side in (-0.45, 0.45)), 3]
    walls = [[a, WALL, b, WALL] for a, b in zip(edges[::2], edges[1::2], strict=True)]
    world = scenario["world"]
    world.update(start=start, walls=[*walls, [0, WALL, 0, 2.5]], doors=[])
    for side, x, is_open in zip(SIDES, xs, (east, west), strict=True):
        door = {"hinge": [x - 0.45, WALL], "latch": [x + 0.45, WALL], "angle": 1.57 * is_open}
        world["doors"].append(door)
        scenario["places"] |= {f"{side}_door": [x, 0, 1.571], f"{side}_office": [x, 1.6]}
    if cart is not None:
        world["objects"] = [{"at": [xs[0], WALL + 0.35], "radius": 0.4, "time": cart}]
    return scenario


def situation(seed):
    dice = random.Random(seed)
    return {
        "east": dice.random() < OPEN,
        "west": dice.random() < OPEN,
        "cart": dice.uniform(3, 6) if dice.random() < CART else None,
        "xs": (dice.uniform(0.7, 1.4), dice.uniform(-1.4, -0.7)),
        "start": (dice.uniform(2, 2.5), dice.uniform(-1, 0), dice.uniform(-3, 3)),
    }


def goals_for(plan):
    actions = {action["name"]: action for action in plan["actions"]}
    ways = []
    for side in SIDES:
        enter = {key: actions[f"enter_{side}"][key] for key in ("steps", "unless", "timeout")}
        steps = [actions[f"check_{side}"]["steps"], {"do": "sequence", **enter}]
        ways.append({"do": "sequence", "steps": steps})
    return {
        "plan": {"do": "plan", "plan": "office"},
        "sequence": ways[0],
        "try": {"do": "try", "steps": ways},
    }


def fly(folder, seed):
    """By arm: whether it truly ended in an office, seconds, metres and collisions."""
    scenario = two_doors(**situation(seed))
    plan, results = scenario["plans"]["office"], {}
    plan["degrees"], plan["uncertain"] = "probability", {}
    for side in SIDES:
        cases = ((OPEN, True), (1 - OPEN, False))
        plan["uncertain"][side] = [{"degree": p, f"{side}_open": value} for p, value in cases]
    for arm, goal in goals_for(plan).items():
        run = Flight(write_scenario(folder, **scenario | {"goals": [goal]}), seed).summary
        is_in = run["goals"][0]["state"] == "done" and run["pose"][1] > WALL + 0.5
        results[arm] = (float(is_in), run["time"], run["distance"], run["collisions"])
    return results


def _print(title, runs):
    print(f"{title}: {len(runs)} runs. Share that got in, seconds, metres, collisions")
    for arm in runs[0] if runs else ():
        print(
            f"  {arm:16}",
            *(mean_and_error([run[arm][i] for run in runs], "6.2f") for i in range(4)),
        )
    for arm in ("sequence", "try") if runs else ():
        gaps = ([run["plan"][i] - run[arm][i] for run in runs] for i in range(4))
        print(f"  plan - {arm:9}", *(mean_and_error(gap, "6.2f") for gap in gaps))


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
    with tempfile.TemporaryDirectory() as scratch:
        flown = [(situation(seed), fly(Path(scratch), seed)) for seed in seeds]
    _print("all", [run for _, run in flown])
    calm = [(case, run) for case, run in flown if case["cart"] is None]
    _print("no cart", [run for _, run in calm])
    _print("no cart, near door open", [run for case, run in calm if case["east"]])
    _print("no cart, near door shut", [run for case, run in calm if not case["east"]])
    _print("a cart", [run for case, run in flown if case["cart"] is not None])
