"""The fault campaign: python -m tests.campaign [--count N] [--first SEED] [--both-rangers]"""

import argparse
import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from tests.campaign.missions import SENSORS, fly


def main(count, first, both_rangers):
    rows = defaultdict(Counter)
    with ProcessPoolExecutor() as pool:
        for run in pool.map(partial(fly, both_rangers=both_rangers), range(first, first + count)):
            if run["collisions"] or run["outcome"] in ("roaming", "misplaced"):
                print(run, flush=True)
            for mode in {
                "all",
                *((t.split()[1] if t.split()[0] in SENSORS else t) for t in run["troubles"]),
            }:
                rows[mode].update({"missions": 1, run["outcome"]: 1, "hit": run["collisions"] > 0})
    columns = ("missions", "done", "stopped", "misplaced", "roaming", "hit")
    for mode, row in sorted(rows.items()):
        print(f"{mode:13}", "  ".join(f"{key} {int(row[key]):4}" for key in columns))
    return int(bool(rows["all"]["hit"]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--both-rangers", action="store_true", help="they fail in every mission")
    sys.exit(main(**vars(parser.parse_args())))
