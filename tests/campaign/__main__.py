"""The fault campaign: python -m tests.campaign [--count N] [--first SEED] [--without [RULE...]]

Each mission goes to standard error as a line of JSON, and the totals to standard output.
"""

import argparse
import json
import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from tests.campaign.missions import fly
from tests.campaign.rules import RULES, without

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


def _fly(seed, rule, **options):
    with without(rule):
        return fly(seed, **options) | {"without": rule}


def campaign(seeds, rule=None, **options):
    with ProcessPoolExecutor() as pool:
        for run in pool.map(partial(_fly, rule=rule, **options), seeds):
            print(json.dumps(run), file=sys.stderr, flush=True)
            yield run


def main(count, first, rules, **options):
    seeds = range(first, first + count)
    if rules is None:
        return summarize(list(campaign(seeds, **options)))
    for rule in [None, *(rules or RULES)]:
        row = Counter(run["outcome"] for run in campaign(seeds, rule, helps=0, **options))
        print(
            f"{rule or 'nothing':18} hit {row['hit']:4}  misplaced {row['misplaced']:4}", flush=True
        )
    return 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--both-rangers", action="store_true", help="they fail in every mission")
    hint = "switch off each of these in turn, or each of all; nobody helps the robot"
    parser.add_argument("--without", dest="rules", nargs="*", choices=RULES, help=hint)
    sys.exit(main(**vars(parser.parse_args())))
