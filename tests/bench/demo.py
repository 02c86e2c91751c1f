"""The demo's tick and `think`, without the simulator: python -m tests.bench.demo [CHECKOUT]

Each checkout simulates the demo once, in a process of its own. New controllers are then given that
run's snapshots, and must command what it did. Two checkouts take turns, so that both meet the same
noise. Only the whole mission's mean counts: the ticks that bring a scan are most of its cost.
"""

import argparse
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack
from copy import deepcopy
from pathlib import Path

_TURN = 100  # Ticks.


def turns(scenario: str) -> Iterator[tuple[float, int]]:
    """Processor seconds and ticks, of one turn after another. No ticks: the mission has ended."""
    from host_tools.config.scenario import load_scenario
    from host_tools.sim.mission import Mission

    mission, run = Mission(load_scenario(scenario)), []
    mission.watchers.append(lambda now, _: run.append(deepcopy((now, mission.controller.commands))))
    mission.run()
    while True:
        controller = Mission(load_scenario(scenario)).controller
        for first in range(0, len(run), _TURN):
            part, began = run[first : first + _TURN], time.thread_time()
            for snapshot, _ in part:
                controller.tick(snapshot)
                controller.think()
            took = time.thread_time() - began
            assert controller.commands == part[-1][1], "it strayed from the simulated run"
            controller.events.drain()
            yield took, len(part)
        yield 0.0, 0


def compare(checkouts: list[Path], scenario: str, rounds: int) -> list[list[float]]:
    """For each round, each checkout's microseconds a tick."""
    with ExitStack() as stack:
        sides = [
            stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-B", "-P", __file__, "--serve", "--scenario", scenario],
                    env=os.environ | {"PYTHONPATH": str(checkout)},
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                )
            )
            for checkout in checkouts
        ]
        return [one_round(sides) for _ in range(rounds)]


def one_round(sides: list[subprocess.Popen]) -> list[float]:
    seconds, ticks, running = dict.fromkeys(sides, 0.0), dict.fromkeys(sides, 0), list(sides)
    while running:
        for side in list(running):
            print(file=side.stdin, flush=True)
            took, count = side.stdout.readline().split()
            seconds[side] += float(took)
            ticks[side] += int(count)
            if not int(count):
                running.remove(side)
    return [seconds[side] / ticks[side] * 1e6 for side in sides]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", nargs="?", type=Path, help="another, with its kernels built")
    parser.add_argument("--scenario", default="demo")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.serve:
        for _, turn in zip(sys.stdin, turns(options.scenario), strict=False):
            print(*turn, flush=True)
        return
    checkouts = [Path(__file__).parents[2]] + [options.checkout] * bool(options.checkout)
    rounds = compare([path.resolve() for path in checkouts], options.scenario, options.rounds)
    for checkout, times in zip(checkouts, zip(*rounds, strict=True), strict=True):
        print(f"{statistics.median(times):7.1f} us a tick  {checkout}")
    if options.checkout:
        ratios = sorted(theirs / ours for ours, theirs in rounds)
        print(
            f"{statistics.median(ratios):7.2f} times as fast ({ratios[0]:.2f} to {ratios[-1]:.2f})"
        )


if __name__ == "__main__":
    main()
