"""Random missions on maps: three goals with no gps, or four with the lidar lost on the way.

python -m tests.bench.missions MAP.yaml... [--runs N] [--lose-lidar] [--no-map]
    [--no-start] [--carry] [--rough]
"""

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from host_tools import simulate
from tests.buildings import building

ROUGH = {"spin": True, "dropout": 0.1, "wheel": 1.04}


def fly(path, options, seed):
    place, world = (
        building(path),
        {"withhold": ["map"] * options.no_map + ["start"] * options.no_start},
    )
    world |= {"carried": options.carry, "truth": ROUGH if options.rough else {}}
    fault = (
        {"sensor": "lidar", "time": 1 + seed % 30 / 10, "count": 4} if options.lose_lidar else {}
    )
    with tempfile.TemporaryDirectory() as folder:
        summary = simulate(place.mission(Path(folder), seed, **fault, **world))
    return summary | {"detour": place.detour(seed, summary)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("maps", type=Path, nargs="+")
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--lose-lidar", action="store_true")
    parser.add_argument("--no-map", action="store_true")
    parser.add_argument("--no-start", action="store_true")
    parser.add_argument("--carry", action="store_true")
    parser.add_argument("--rough", action="store_true", help=f"with [truth] {ROUGH}")
    options = parser.parse_args()
    for path in options.maps:
        with ProcessPoolExecutor() as pool:
            runs = list(pool.map(partial(fly, path, options), range(options.runs)))
        for run in runs:
            for complaint in run["complaints"]:
                print(f"  seed {run['seed']}: {complaint}")
        states, detours = (
            [g["state"] for run in runs for g in run["goals"]],
            [run["detour"] for run in runs],
        )
        lies = sum("called it done" in (g["reason"] or "") for run in runs for g in run["goals"])
        print(
            f"{path.parent.name}: {states.count('done')} of {len(states)} goals,"
            f" {lies} false arrivals,"
            f" {sum(run['collisions'] for run in runs)} collisions, distance over the shortest"
            f" {sum(detours) / len(runs):.3f} on average and {max(detours):.3f} at"
            f" worst (seed {detours.index(max(detours))})",
            flush=True,
        )


if __name__ == "__main__":
    main()
