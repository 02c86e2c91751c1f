"""Outbid beside its peers: python -m tests.bench [--json]. Times are in microseconds."""

import argparse
import json
import statistics
import time
from functools import partial

from tests.bench import searches, ticks, timing


def interleaved(ours, peer, count, rounds=41):
    """Medians over short rounds taken in turn, so that both meet the same noise."""
    times = ([], [])
    for _ in range(rounds + 3):
        for run, taken in zip((ours, peer), times, strict=True):
            began = time.perf_counter()
            run(count)
            taken.append((time.perf_counter() - began) / count)
    return [statistics.median(taken[3:]) for taken in times]


def tick_row(peer, behaviors):
    return interleaved(ticks.ours(behaviors), peer(behaviors), 10_000 // behaviors)


ROWS = {  # With the least ratio that each should reach.
    "tick100_py_trees": (partial(tick_row, ticks.py_trees, 100), 1),
    "tick10_py_trees": (partial(tick_row, ticks.py_trees, 10), 1),
    "tick100_commands2": (partial(tick_row, ticks.commands2, 100), 1.8),
    "tick10_commands2": (partial(tick_row, ticks.commands2, 10), 1),
    "tick100_floor": (partial(tick_row, ticks.floor, 100), 0.625),
    "repair32_scipy": (searches.repair, 3),
    "exact32_scipy": (partial(searches.exact, 32, 40, 4), 1),
    "exact32_shared": (partial(searches.exact, 32, 12, 4, capacity=3), 1),
    "exact32_scarce": (partial(searches.exact, 32, 20, 4), 1),
    "exact32_dense": (partial(searches.exact, 32, 40, 40), 1),
    "plan512_scipy": (searches.plan, 1),
    "replan512_near": (searches.replan_near, 10),
    "replan512_median": (searches.replan_median, 0.77),
    "replan512_worst": (searches.replan_worst, 0.77),
    "lateness_sleep": (timing.lateness, 5),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true")
    parser.add_argument("rows", nargs="*", help="only those whose names begin so")
    options = parser.parse_args()
    for name, (measure, target) in ROWS.items():
        if name.startswith(tuple(options.rows) or ""):
            ours, peer = (seconds * 1e6 for seconds in measure())
            row = {"name": name, "ours": round(ours, 2), "peer": round(peer, 2)}
            line = f"{name:18} {ours:10.1f} us {peer:10.1f} us {peer / ours:8.2f}"
            line += f"  {'meets' if peer / ours >= target else 'MISSES'} {target}"
            row["ratio"] = round(peer / ours, 3)
            print(json.dumps(row) if options.json else line, flush=True)


if __name__ == "__main__":
    main()
