"""The allocator against an enumeration of every assignment."""

import itertools
import random
from collections import Counter

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from onboard.sensing import Allocator
from tests.random_cases import allocation_case


class BruteForce:
    def __init__(self, case):
        self.case = case
        self.broken = set()
        self.speed = 0.0
        self.wanted = set()

    def usable(self, percept):
        options = self.case["options"]
        travel = options["max_travel"].get(percept, float("inf"))
        return {
            sensors: utility
            for sensors, utility in self.case["percepts"][percept]
            if not self.broken & set(sensors)
            and all(self.speed / options["rates"][s] <= travel for s in sensors)
        }

    def fits(self, sets):
        load = Counter(itertools.chain(*sets))
        return all(users <= self.case["sensors"][s] for s, users in load.items())

    def assignments(self, percepts):
        percepts = sorted(percepts)
        for sets in itertools.product(*map(self.usable, percepts)):
            if self.fits(sets):
                yield dict(zip(percepts, sets, strict=True))

    def exists(self, percepts):
        return next(self.assignments(percepts), None) is not None

    def happiness(self, assignment):
        return sum(self.usable(p)[sensors] for p, sensors in assignment.items())

    def follow(self, kind, argument, answer):
        if kind == "demand" or (kind == "request" and answer):
            self.wanted.add(argument)
        elif kind == "release":
            self.wanted.discard(argument)
        elif kind == "fail":
            self.broken.add(argument)
        elif kind == "restore":
            self.broken.discard(argument)
        elif kind == "set_speed":
            self.speed = argument


def moves(before, after):
    return sum(before.get(p, sensors) != sensors for p, sensors in after.items())


def check_case(case, seen):
    policy, importance = case["options"]["policy"], case["options"]["importance"]
    allocator = Allocator(case["sensors"], case["percepts"], **case["options"])
    truth = BruteForce(case)
    after = {}
    for kind, *arguments in case["events"]:
        before, argument = after, arguments[0] if arguments else None
        answer = getattr(allocator, kind)(*arguments)
        truth.follow(kind, argument, answer)
        after = {p: allocator.assigned(p) for p in case["percepts"] if allocator.assigned(p)}

        assert not allocator.exhausted()
        assert truth.fits(after.values())
        assert set(after) <= truth.wanted
        assert allocator.happiness() == pytest.approx(truth.happiness(after))
        for waiting in truth.wanted - set(after):
            seen["gave way"] += 1
            ahead = {p for p in after if importance[p] >= importance[waiting]}
            assert not truth.exists(ahead | {waiting})
        if kind == "request" and argument not in before:
            assert answer == truth.exists({*before, argument})
            assert set(after) == {*before, argument} if answer else after == before
            free = any(truth.fits([*before.values(), s]) for s in truth.usable(argument))
            seen["free" if free else "repaired" if answer else "refused"] += 1
            if free and policy != "exact":
                assert moves(before, after) == 0
        if kind == "improve":
            assert truth.happiness(after) >= truth.happiness(before) - 1e-9
        if kind == "improve" and policy == "mch+":
            for p in after:
                for sensors, utility in truth.usable(p).items():
                    if truth.fits({**after, p: sensors}.values()):
                        assert utility <= truth.usable(p)[after[p]]
        if policy == "exact":
            merits = [
                (round(truth.happiness(a), 9), -moves(before, a)) for a in truth.assignments(after)
            ]
            assert (round(truth.happiness(after), 9), -moves(before, after)) == max(merits)


@pytest.mark.parametrize("policy", ["mch", "mch+", "exact"])
@pytest.mark.slow
def test_ten_thousand_cases_match_brute_force(policy):
    seen = Counter()
    for seed in range(10_000):
        try:
            check_case(allocation_case(seed, policy), seen)
        except AssertionError as error:
            raise AssertionError(f"seed {seed}") from error
    assert min(seen[kind] for kind in ("free", "repaired", "refused", "gave way")) > 1000, seen


def test_crowded_cases_match_brute_force():
    seen = Counter()
    for seed in range(300):
        check_case(allocation_case(seed, "mch", sensors=9, percepts=9, events=30), seen)
    assert seen["repaired"] > 50


@pytest.mark.slow
def test_exact_among_single_sensors_is_optimal_with_no_budget():
    seen = Counter()
    for seed in range(1500):
        case = allocation_case(seed, "exact", sensors=4, percepts=7, events=25, most_fused=1)
        case["options"]["budget"] = 1
        check_case(case, seen)
    assert min(seen[kind] for kind in ("free", "repaired", "refused", "gave way")) > 100, seen


@pytest.mark.parametrize("scale", [1e-3, 1, 1e9])
@pytest.mark.slow
def test_exact_is_as_happy_as_scipy_on_large_tables_with_capacities(core, scale):
    for seed in range(6):
        dice = random.Random(seed)
        capacity = {f"s{s}": dice.choice([1, 1, 2, 4]) for s in range(dice.randint(15, 30))}
        worth = {
            f"p{p}": {s: dice.random() * scale for s in dice.sample(sorted(capacity), 2 + 2 * seed)}
            for p in range(40)
        }
        choices = {p: [((s,), u) for s, u in row.items()] for p, row in worth.items()}
        allocator = Allocator(capacity, choices, "exact", budget=1, core=core)
        for name in worth:
            allocator.demand(name)
        for sensor in dice.sample(sorted(capacity), 6):
            allocator.fail(sensor)
            del capacity[sensor]
            seats = [s for s, room in capacity.items() for _ in range(room)]
            table = np.array([[row.get(s, -np.inf) for s in seats] for row in worth.values()])
            can = np.isfinite(table)
            table = table[[allocator.assigned(name) is not None for name in worth]]
            assert len(table) == can[linear_sum_assignment(can, maximize=True)].sum()
            best = table[linear_sum_assignment(table, maximize=True)].sum()
            assert allocator.happiness() == pytest.approx(best, rel=1e-9)
            assert not allocator.exhausted()
