"""Six random goals in a 16 m square, under both auction policies and both yaw terms.

python -m tests.bench.towle
"""

import random
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import mean

from host_tools import simulate
from host_tools.files import SHIPPED
from tests.bench.spread import standard_error
from tests.missions import go_to, write_scenario

VARIANTS = (("steady", "heading"), ("paper", "heading"), ("paper", "bearing"))


def six_goals(policy, rate, seed, yaw="heading"):
    rng = random.Random(seed)
    goals = [go_to(name, rng.uniform(-7.5, 7.5), rng.uniform(-7.5, 7.5)) for name in "abcdef"]
    rover = (
        (SHIPPED / "robots" / "rover.toml").read_text().replace("rate = 50", f"rate = {rate}", 1)
    )
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "robot.toml").write_text(rover)
        auction = {"policy": policy, "yaw": yaw}
        options = {"seed": seed, "duration": 900, "auction": auction, "goals": goals}
        return simulate(
            write_scenario(Path(name), robot="robot.toml", world={"size": [16, 16]}, **options)
        )


def measure(policy, rate, seeds=range(20), yaw="heading"):
    with ProcessPoolExecutor() as pool:
        runs = list(pool.map(partial(six_goals, policy, rate, yaw=yaw), seeds))
    return {
        "preemptions": mean(run["preemptions"] for run in runs),
        "standard error": standard_error([run["preemptions"] for run in runs]),
        "time": mean(run["time"] for run in runs),
        "unmet": sum(goal["state"] != "done" for run in runs for goal in run["goals"]),
        "collisions": sum(run["collisions"] for run in runs),
    }


if __name__ == "__main__":
    for rate in (50, 10):
        for policy, yaw in VARIANTS:
            figures = ", ".join(
                f"{key} {value:.4g}" for key, value in measure(policy, rate, yaw=yaw).items()
            )
            print(f"{policy}, yaw = {yaw}, at {rate} Hz: {figures}", flush=True)
