"""The fault campaign: python -m tests.campaign [--count N] [--first SEED] [--without RULE...]"""

import argparse
import json
import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from tests.campaign.missions import fly

OUTCOMES = ("done", "helped", "hit", "misplaced", "stranded")


def summarize(runs):
    rows, kinds = defaultdict(Counter), Counter()
    for run in runs:
        faults = [word for fault in run["faults"] for word in fault[:2]]
        for row in {"all", run["setting"], *faults, *run["troubles"]}:
            rows[row].update(["missions", run["outcome"]])
        if run["kind"]:
            kinds[run["outcome"], run["kind"]] += 1
    for name, row in sorted(rows.items()):
        print(f"{name:14}", "  ".join(f"{key} {row[key]:5}" for key in ("missions", *OUTCOMES)))
    for (outcome, kind), count in sorted(kinds.items()):
        print(f"{count:5} {outcome}: {kind}")
    return int(bool(kinds))


def main(count, first, both_rangers):
    runs = []
    with ProcessPoolExecutor() as pool:
        for run in pool.map(partial(fly, both_rangers=both_rangers), range(first, first + count)):
            print(json.dumps(run), file=sys.stderr, flush=True)
            runs.append(run)
    return summarize(runs)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--both-rangers", action="store_true", help="they fail in every mission")
    sys.exit(main(**vars(parser.parse_args())))
