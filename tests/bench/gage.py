"""Reruns tables V and II of Gage and Murphy (2004).

python -m tests.bench.gage
"""

import itertools
import random
from statistics import mean

from onboard.sensing import Allocator, ranked

TABLE_IV = {
    "Depth360": [(("sonar",), 1.0)],
    "Depth90": [(("sonar",), 1.0), (("laser",), 0.66), (("vision",), 0.33)],
    "food-count": [(("laser",), 1.0), (("bumper",), 0.5)],
    "face-find": [(("vision", "heat"), 0.9756), (("vision",), 0.7555)],
}
TABLE_I = {
    percept: ranked([(sensor,) for sensor in sensors.split()])
    for percept, sensors in {
        "avoid-noise": "microphone",
        "avoid-obstacle": "sonar bumper",
        "follow-hall": "vision sonar laser",
        "follow-worker": "vision microphone heat",
        "frontier-search": "gps vision sonar bumper",
        "localize-map": "gps compass sonar",
        "locate-green": "vision",
        "locate-survivor": "vision heat microphone",
        "move-thru-door": "vision sonar",
        "wander": "sonar",
    }.items()
}
PUBLISHED_V = {"mch": (24, 4.0, 3.1327), "greedy": (4, 2.833, 2.9045), "random": (3, 2.708, 1.8481)}
PUBLISHED_II = {"mch": 16.0, "greedy": 9.8, "random": 6.6}
METHODS = ("exact", "mch+", "mch", "greedy", "random")


class RandomAllocator:
    """The paper's baseline: one choice at random, refused if it is taken."""

    def __init__(self, percepts, rng):
        self.percepts, self.rng, self.held = percepts, rng, {}

    def request(self, percept):
        sensors, _ = choice = self.rng.choice(self.percepts[percept])
        if any(set(sensors) & set(taken) for taken, _ in self.held.values()):
            return False
        self.held[percept] = choice
        return True

    def release(self, percept):
        del self.held[percept]

    def improve(self):
        pass

    def happiness(self):
        return sum(utility for _, utility in self.held.values())


def build(method, percepts, rng):
    if method == "random":
        return RandomAllocator(percepts, rng)
    sensors = {s: 1 for choices in percepts.values() for choice, _ in choices for s in choice}
    return Allocator(sensors, percepts, method)


def table_v(method):
    """Orders fully served of 24, requests served before a refusal, and the happiness then."""
    rng, repeats = random.Random(0), 1000 if method == "random" else 1
    served, happiness = [], []
    for order in list(itertools.permutations(TABLE_IV)) * repeats:
        allocator = build(method, TABLE_IV, rng)
        served.append(len(list(itertools.takewhile(allocator.request, order))))
        allocator.improve()
        happiness.append(allocator.happiness())
    return served.count(4) / repeats, mean(served), mean(happiness)


def random_events(seed):
    """The paper does not give its sequences. Here an event is a release with probability 0.4."""
    rng, active = random.Random(seed), []
    for _ in range(20):
        idle = [percept for percept in TABLE_I if percept not in active]
        if not idle or (active and rng.random() < 0.4):
            yield "release", active.pop(rng.randrange(len(active)))
        else:
            active.append(rng.choice(idle))
            yield "request", active[-1]


def happiness_until_refusal(method, seed):
    allocator, levels = build(method, TABLE_I, random.Random(f"choices {seed}")), []
    for kind, percept in random_events(seed):
        if getattr(allocator, kind)(percept) is False:
            break
        allocator.improve()
        levels.append(allocator.happiness())
    return levels


def table_ii(method, sequences=20_000):
    """Events handled before the first refusal, and the share of the best happiness meanwhile."""
    handled, own, best = [], 0, 0
    for seed in range(sequences):
        levels = happiness_until_refusal(method, seed)
        handled.append(len(levels))
        own += sum(levels)
        best += sum(happiness_until_refusal("exact", seed)[: len(levels)])
    return mean(handled), own / best


def main():
    print("Table V: orders fully served, mean requests served, mean happiness")
    for method in METHODS:
        ours = "{:4.1f} {:6.3f} {:7.4f}".format(*table_v(method))
        print(f"  {method:7}{ours}   published: {PUBLISHED_V.get(method, '-')}")
    print("Table II: events of 20 handled before the first refusal, share of the best happiness")
    for method in METHODS:
        ours = "{:5.1f} {:7.1%}".format(*table_ii(method))
        print(f"  {method:7}{ours}   published: {PUBLISHED_II.get(method, '-')}")


if __name__ == "__main__":
    main()
