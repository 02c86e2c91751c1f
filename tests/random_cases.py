"""Seeded inputs for the kernels, as plain data."""

import random


def allocation_case(seed, policy, sensors=5, percepts=5, events=14, most_fused=3):
    rng = random.Random(seed)
    capacity = {f"s{i}": rng.choice([1, 1, 1, 2, 3]) for i in range(rng.randint(2, sensors))}
    names = [f"p{i}" for i in range(rng.randint(2, percepts))]

    def choices():
        sizes = [min(len(capacity), most_fused, rng.choice([1, 1, 1, 2, 2, 3])) for _ in range(4)]
        sets = {tuple(sorted(rng.sample(sorted(capacity), n))) for n in sizes[: rng.randint(1, 4)]}
        return [
            (s, rng.choice([1, 1 / 2, 1 / 3, 2 / 3, rng.randint(0, 64) / 64])) for s in sorted(sets)
        ]

    def event():
        kind = rng.choices(
            ["request", "demand", "release", "fail", "restore", "improve", "set_speed"],
            [10, 2, 2, 3, 3, 1, 1],
        )[0]
        if kind == "improve":
            return [kind]
        if kind == "set_speed":
            return [kind, rng.choice([0.0, 0.75, 1.5])]
        return [kind, rng.choice(sorted(capacity) if kind in ("fail", "restore") else names)]

    return {
        "sensors": capacity,
        "percepts": {name: choices() for name in names},
        "options": {
            "policy": policy,
            "importance": {name: rng.randint(0, 2) for name in names},
            "rates": {name: rng.choice([2, 4, 16]) for name in capacity},
            "max_travel": {name: 0.25 for name in names if rng.random() < 0.3},
        },
        "events": [event() for _ in range(events)],
    }


def auction_case(seed):
    rng = random.Random(seed)
    mutexes = ["motor", "camera", "gripper", "voice"]
    terms = [("position", None), ("yaw", None), ("time", None), ("sightings", 10.0)]
    bidders = [
        (
            rng.sample(mutexes, rng.choice([0, 1, 1, 1, 2, 3])),
            rng.choice([0, 0, 0, 1]),
            rng.sample(terms, rng.randint(0, 4)),
        )
        for _ in range(rng.randint(1, 10))
    ]

    def value():
        if rng.random() < 0.01:
            return rng.choice(["nan", "inf", -2.0])
        return rng.choice([None, 0.0, 1.0, rng.randint(0, 1024) / 64, rng.randint(0, 1024) / 64])

    def bids():
        return [None if rng.random() < 0.15 else [value() for _ in b[2]] for b in bidders]

    return {
        "mutexes": mutexes,
        "policy": rng.choice(["paper", "steady"]),
        "patience": rng.choice([0.1, 0.25, 120]),
        "bidders": bidders,
        "ticks": [(rng.choice([0, 20, 20, 45]), bids()) for _ in range(25)],
    }
