"""Reruns tables V, II and III and figure 15 of Gage and Murphy (2004).

python -m tests.bench.gage
"""

import itertools
import random
from collections import Counter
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
PUBLISHED_III = {  # Happiness after each event, cut to two places. The next event is refused.
    "mch+": (1, 2, 1, 2, 2, 2.66, 2.66, 3.66, 2.66, 3.16, 2.66, 3.66),
    "mch": (1, 2, 1, 2, 2, 2.66, 2.16, 3.16, 2.66, 3.16, 2.66, 3.66),
    "random": (0.5, 1.5, 0.5, 1, 2, 2.33, 1.83, 2.33, 1.83),
    "greedy": (1, 2, 1, 2),
}
PUBLISHED_STAGES = {"greedy": 0.887, "local": 0.094, "global": 0.019}
RELEASE = 0.4  # Our own choice: the paper does not say how often an event is a release.
_OTHER_RELEASES, _FEWER = (0.3, 0.5), 2000  # To show what hangs on that, on so many sequences.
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


def random_events(seed, release=RELEASE):
    """The paper does not give its sequences. No percept is requested while it is active."""
    rng, active = random.Random(seed), []
    for _ in range(20):
        idle = [percept for percept in TABLE_I if percept not in active]
        if not idle or (active and rng.random() < release):
            yield "release", active.pop(rng.randrange(len(active)))
        else:
            active.append(rng.choice(idle))
            yield "request", active[-1]


def happiness_until_refusal(method, seed, events):
    allocator, levels = build(method, TABLE_I, random.Random(f"choices {seed}")), []
    for kind, percept in events:
        if getattr(allocator, kind)(percept) is False:
            break
        allocator.improve()
        levels.append(allocator.happiness())
    return levels


def table_ii(method, sequences=20_000, release=RELEASE):
    """Events handled before the first refusal, and the share of the best happiness meanwhile."""
    handled, own, best = [], 0, 0
    for seed in range(sequences):
        events = list(random_events(seed, release))
        levels = happiness_until_refusal(method, seed, events)
        handled.append(len(levels))
        own += sum(levels)
        best += sum(happiness_until_refusal("exact", seed, events)[: len(levels)])
    return mean(handled), own / best


def events_of(percepts):
    """A percept is requested when it is first named, released when next named, and so on."""
    return [
        ("release" if percepts[:i].count(percept) % 2 else "request", percept)
        for i, percept in enumerate(percepts)
    ]


def _is_printed_as(level, printed):
    return abs(level - printed) < 0.01


def follows_row(method, percepts):
    """Whether these events give the start of that method's row of table III."""
    levels = happiness_until_refusal(method, 0, events_of(percepts))
    row = PUBLISHED_III[method][: len(percepts)]
    return len(levels) == len(row) and all(map(_is_printed_as, levels, row))


def luck_can_follow_row(percepts):
    """The same for the random baseline, over every way that its dice can fall."""
    row, holdings = PUBLISHED_III["random"], [{}]
    for i, (kind, percept) in enumerate(events_of(percepts)):
        if kind == "release":
            holdings = [{p: c for p, c in held.items() if p != percept} for held in holdings]
        else:
            draws = [(held, choice) for held in holdings for choice in TABLE_I[percept]]
            holdings = [h | {percept: c} for h, c in draws if c[0] not in dict(h.values())]
        if i == len(row):
            return kind == "request" and len(holdings) < len(draws)
        holdings = [h for h in holdings if _is_printed_as(sum(u for _, u in h.values()), row[i])]
    return bool(holdings)


def table_iii_trials():
    """The paper does not give that trial's events. These are all that fit three of its rows.

    The row of mch+ plays no part, so that it is left as a check.
    """
    trials = [()]
    for _ in range(len(PUBLISHED_III["mch"]) + 1):
        longer = ((*trial, percept) for trial in trials for percept in TABLE_I)
        trials = [
            trial
            for trial in longer
            if luck_can_follow_row(trial) and all(follows_row(m, trial) for m in ("mch", "greedy"))
        ]
    return trials


def stage_of(allocator, percepts, percept):
    """Request it, and tell from who moved which stage served it. For choices of one sensor.

    With none free, it is put on its first choice. Local repair moves that sensor's user to a free
    one. Global repair moves more users, or puts the newcomer on another choice.
    """
    before = {other: allocator.assigned(other) for other in percepts if other != percept}
    if not allocator.request(percept):
        return "refused"
    moved = sum(allocator.assigned(other) != held for other, held in before.items())
    if not moved:
        return "greedy"
    is_first = allocator.assigned(percept) == percepts[percept][0][0]
    return "local" if moved == 1 and is_first else "global"


def stages(sequences=20_000, release=RELEASE):
    """Of the requests that mch serves in table II's sequences, the share at each stage."""
    counts = Counter()
    for seed in range(sequences):
        allocator = build("mch", TABLE_I, None)
        for kind, percept in random_events(seed, release):
            if kind == "release":
                allocator.release(percept)
            elif (stage := stage_of(allocator, TABLE_I, percept)) == "refused":
                break
            else:
                counts[stage] += 1
    return {stage: counts[stage] / counts.total() for stage in PUBLISHED_STAGES}


def print_table_iii():
    trials = table_iii_trials()
    whole = [trial for trial in trials if follows_row("mch+", trial)]
    print(f"Table III: {len(trials)} sequences fit mch, greedy and random; {len(whole)} also mch+")
    for trial in (whole or trials)[:1]:
        print("  the first:", ", ".join(map(" ".join, events_of(trial))))
        for method in ("mch+", "mch", "greedy"):
            levels = happiness_until_refusal(method, 0, events_of(trial))
            print(f"  {method:7}", *(f"{level:.2f}" for level in levels))
            print("   theirs", *(f"{level:.2f}" for level in PUBLISHED_III[method]))


def main():
    print("Table V: orders fully served, mean requests served, mean happiness")
    for method in METHODS:
        ours = "{:4.1f} {:6.3f} {:7.4f}".format(*table_v(method))
        print(f"  {method:7}{ours}   published: {PUBLISHED_V.get(method, '-')}")
    print("Table II: events of 20 handled before the first refusal, share of the best happiness")
    for method in METHODS:
        ours = "{:5.1f} {:7.1%}".format(*table_ii(method))
        print(f"  {method:7}{ours}   published: {PUBLISHED_II.get(method, '-')}")
    print(f"  Our own choice: an event is a release with probability {RELEASE}. With others:")
    for release in _OTHER_RELEASES:
        handled = (f"{m} {table_ii(m, _FEWER, release)[0]:.1f}" for m in PUBLISHED_II)
        print(f"  {release}, on {_FEWER} sequences:", ", ".join(handled))
    print_table_iii()
    print("Figure 15: the share of served requests that each stage settles")
    rows = {f"release {RELEASE}": stages()}
    rows |= {f"release {release}": stages(_FEWER, release) for release in _OTHER_RELEASES}
    for title, shares in (rows | {"published": PUBLISHED_STAGES}).items():
        print(f"  {title:12}", ", ".join(f"{name} {share:.1%}" for name, share in shares.items()))


if __name__ == "__main__":
    main()
