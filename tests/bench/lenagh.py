"""Lenagh's 16 cells: python -m tests.bench.lenagh [--layouts 10] [--first 0]

The product's own bidders, on point robots that go 1 m/s and never meet. The radio loses nothing
and takes 5 ms, so the repeats that guard against loss are turned off to save time.
"""

import argparse
import itertools
import math
import random
import statistics

from onboard.team.bidder import Bidder
from onboard.team.ledger import Ledger
from onboard.team.policies import GREEDY, HUNGARIAN, POLICIES, QUEUE, QUICKEST, REPEATED
from onboard.team.stances import GOING

ROBOTS, TASKS = (5, 10, 15, 20), (6, 12, 18, 24)
NEVER = 10**9
# Metres a robot, and competitive ratio. The thesis's text has no figures for single cells, but for
# the time that the spatial queue and the repeated auction save over greedy.
PUBLISHED = {QUEUE: (53, 1.27), REPEATED: (50, 1.25), HUNGARIAN: (53, 1.0), GREEDY: (65, 1.47)}
SAVED = {(5, 12): 23, (5, 18): 31, (10, 18): 14, (5, 24): 37, (10, 24): 38, (15, 24): 26}


def layout(dice, count, visits=(3, 5)):
    """Each place, and its visits: 1 m from the walls of a 20 m square, and 2 m apart."""
    places = {}
    while len(places) < count:
        at = (dice.randint(-900, 900) / 100, dice.randint(-900, 900) / 100)
        if all(math.dist(at, other) >= 2 for other in places):
            places[at] = dice.randint(*visits)
    return places


class Dot:
    """A point robot."""

    def __init__(self, crowd, number, at, policy):
        self.at, self.metres, self.end_ms, self.is_on = at, 0.0, 0, True
        self.bidder = Bidder(number, Ledger(), policy, self._predict, self._tell)
        self._crowd = crowd

    def _predict(self, tasks):
        return [math.dist(self.at, task.at) for task in tasks]

    def _tell(self, state, task, robot, why, bids):
        self._crowd.events.append((self._crowd.now_ms, state, robot, task.at))
        if state == "won":
            self.bidder.mode = GOING

    def way(self):
        task = self.is_on and self.bidder.held()
        return math.dist(self.at, task.at) if task else math.inf

    def drive(self, ms):
        way, task = self.way(), self.bidder.held()
        if way > ms / 1000 and task:
            share = ms / 1000 / way
            self.at = tuple(a + share * (b - a) for a, b in zip(self.at, task.at, strict=True))
            self.metres += ms / 1000
        elif task:
            self.at, self.metres, self.end_ms = task.at, self.metres + way, self._crowd.now_ms
            self.bidder.release("done", "", is_done=True)


class Crowd:
    """`delay(sender, receiver)` gives a message's ms, or None to lose it. By default all take 5."""

    def __init__(self, starts, places, policy, delay=None):
        self.now_ms, self.events, self.places, self._delay = 0, [], places, delay
        self.dots = [Dot(self, i, at, policy) for i, at in enumerate(starts)]
        self._air = []
        for dot in self.dots:
            if delay is None:
                dot.bidder.beat_ms = dot.bidder.lease_ms = NEVER
            for at, visits in places.items():
                dot.bidder.ledger.note((*dot.bidder.ledger.spot(at), 0), [visits, 0, [], []])
            dot.bidder.join(0, 1500 if delay else 5)

    def step(self):
        dots, ms = [dot for dot in self.dots if dot.is_on], 100 if self._delay else 5
        if self.now_ms and not (self._delay or self._air or any(d.bidder.is_stirred for d in dots)):
            ms = math.ceil(1000 * min(min(dot.way() for dot in dots), 60))
        self.now_ms = now_ms = self.now_ms + ms
        air, self._air = self._air, []
        for message in air:
            due_ms, sender, receivers, body = message
            if due_ms > now_ms:
                self._air.append(message)
                continue
            for dot in receivers:
                if dot.is_on and dot.bidder.id != sender:
                    dot.bidder.hear(sender, body, now_ms)
        for dot in dots:
            dot.drive(ms)
            dot.bidder.step(now_ms - 5 * (now_ms == 5), dot.at)
            if body := dot.bidder.say(now_ms):
                self._send(dot.bidder.id, body)

    def _send(self, sender, body):
        if self._delay is None:
            self._air.append((0, sender, self.dots, body))
            return
        for dot in self.dots:
            if (ms := self._delay(sender, dot.bidder.id)) is not None:
                self._air.append((self.now_ms + ms, sender, [dot], body))

    def run(self, watch=lambda: None, limit_ms=1_000_000):
        while any(dot.is_on and dot.bidder.ledger.open for dot in self.dots):
            assert self.now_ms < limit_ms, "the job does not end"
            self.step()
            watch()
        return self


def measure(robots, tasks, seed, policy):
    """Seconds to finish, metres a robot, and seconds until the average robot's last visit."""
    starts = list(layout(random.Random(f"starts {robots}"), robots))
    dots = Crowd(starts, layout(random.Random(f"{tasks} {seed}"), tasks), policy).run().dots
    ends = [dot.end_ms / 1000 for dot in dots]
    return max(ends), statistics.mean(dot.metres for dot in dots), statistics.mean(ends)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--layouts", type=int, default=10)
    parser.add_argument("--first", type=int, default=0)
    options = parser.parse_args()
    seeds, cells = range(options.first, options.first + options.layouts), []
    print(f"{__doc__.split(chr(10), 2)[2]}\nSeconds to finish, and the time saved over greedy by")
    print("the spatial queue and the repeated auction:\n")
    print("| Robots | Places |", " | ".join(POLICIES), "| Saved | In the thesis |")
    print("|---" * (len(POLICIES) + 4) + "|")
    for robots, tasks in itertools.product(ROBOTS, TASKS):
        cell = {}
        for policy in POLICIES:
            runs = [measure(robots, tasks, seed, policy) for seed in seeds]
            cell[policy] = [statistics.mean(column) for column in zip(*runs, strict=True)]
        cells.append(cell)
        saved = 1 - (cell[QUEUE][0] + cell[REPEATED][0]) / 2 / cell[GREEDY][0]
        theirs = f"{SAVED[robots, tasks]}%" if (robots, tasks) in SAVED else ""
        times = " | ".join(f"{cell[policy][0]:.1f}" for policy in POLICIES)
        print(f"| {robots} | {tasks} | {times} | {saved:.0%} | {theirs} |", flush=True)
    print("\n| Policy | Seconds | Metres a robot | In the thesis | Ratio | In the thesis |")
    print("|---" * 6 + "|")
    seconds = {policy: statistics.mean(cell[policy][0] for cell in cells) for policy in POLICIES}
    for policy in POLICIES:
        metres = statistics.mean(cell[policy][1] for cell in cells)
        ratio = statistics.mean(cell[policy][2] / cell[HUNGARIAN][2] for cell in cells)
        a, b = PUBLISHED.get(policy, ("", ""))
        print(f"| {policy} | {seconds[policy]:.1f} | {metres:.1f} | {a} | {ratio:.2f} | {b} |")
    if min(seconds, key=seconds.get) != QUICKEST:
        raise SystemExit("The default is not the quickest on average.")


if __name__ == "__main__":
    main()
