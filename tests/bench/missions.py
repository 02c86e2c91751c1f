"""Random four-goal missions on a map, with the lidar switched off on the way.

python -m tests.bench.missions MAP.yaml [--runs N] [--keep-lidar]
"""

import argparse
import random
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from host_tools import simulate
from tests.missions import go_to, reachable_places, write_scenario


def random_mission(folder, map_path, seed, keep_lidar=False):
    rng = random.Random(seed)
    start, *places = reachable_places(map_path, 5, seed)
    return write_scenario(
        folder,
        seed=seed,
        duration=600,
        world={"map": str(map_path.resolve()), "start": [*start, rng.uniform(-3, 3)]},
        goals=[go_to(name, *place) for name, place in zip("abcd", places, strict=True)],
        faults=[]
        if keep_lidar
        else [{"sensor": "lidar", "mode": "off", "time": rng.uniform(1, 4)}],
    )


def fly(map_path, keep_lidar, seed):
    with tempfile.TemporaryDirectory() as folder:
        return simulate(random_mission(Path(folder), map_path, seed, keep_lidar))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map", type=Path)
    parser.add_argument("--runs", type=int, default=50)
    parser.add_argument("--keep-lidar", action="store_true")
    options = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        runs = list(pool.map(partial(fly, options.map, options.keep_lidar), range(options.runs)))
    for run in runs:
        for complaint in run["complaints"]:
            print(f"seed {run['seed']}: {complaint}")
    done = sum(goal["state"] == "done" for run in runs for goal in run["goals"])
    totals = {
        key: sum(run[key] for run in runs)
        for key in ("collisions", "time", "distance", "preemptions")
    }
    print(f"{done} of {4 * len(runs)} goals reached, {totals.pop('collisions')} collisions")
    print(
        "per mission:", ", ".join(f"{key} {total / len(runs):.1f}" for key, total in totals.items())
    )


if __name__ == "__main__":
    main()
