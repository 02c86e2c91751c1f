"""Opportunity cost, against the published sketch and a whole dynamic programme."""

import random
from functools import cache

import pytest

from onboard.missions.opportunity import Outlook
from onboard.missions.ration_tasks import expected_pay
from onboard.missions.true_costs import DRIVING, WORKING, ChargeMeter

FREE = (0, 0)


def solved(budget, ways, out, legs, home):
    outlook = Outlook(budget, ways)
    for _ in outlook.work_out(out, legs, home):
        pass
    return outlook


def best_total(outlook):
    return max([0, *(total or 0 for row in outlook.totals for total in row)])


def sketch(units):
    cheap = {"pays": 4, "chance": 1, "otherwise": 0}
    careful = {"pays": 10, "chance": 0.8, "otherwise": 4}
    tasks = [{"worth": 1}, {"worth": 2}]
    ways = [[(1, 0, expected_pay(t, cheap)), (2, 0, expected_pay(t, careful))] for t in tasks]
    return solved((units, 0), ways, [FREE] * 2, [[FREE], []], [FREE] * 2)


@pytest.mark.parametrize(("units", "move", "value"), [(2, None, 17.6), (3, 0, 21.6), (4, 1, 26.4)])
def test_the_sketch_skips_with_two_units_is_cheap_with_three_and_careful_with_four(
    units, move, value
):
    assert sketch(units).best_way(0) == move
    assert best_total(sketch(units)) == pytest.approx(value)


def test_opportunity_cost_is_what_the_later_tasks_lose():
    costs = [sketch(units).opportunity_cost(0, way) for units in (1, 2, 3) for way in (0, 1)]
    assert costs == pytest.approx([8, None, 17.6 - 8, 17.6, 0, 17.6 - 8])


class Case:
    """Places on a grid of streets. The last two are the dock and the start."""

    def __init__(self, seed, cost=random.Random.randint):
        rng = random.Random(seed)
        self.count = count = rng.randint(1, 7)
        self.uses = uses = rng.choice([(1, 0), (0, 1), (1, 1)])
        self.places = [(cost(rng, 0, 3), cost(rng, 0, 3)) for _ in range(count + 2)]
        self.budget = tuple(use * rng.randint(6, 32) for use in uses)
        self.modules = [
            [
                (
                    tuple(use * cost(rng, 0, 7) for use in uses),
                    [(p := rng.random(), rng.uniform(3, 20)), (1 - p, rng.uniform(0, 3))],
                )
                for _ in range(rng.randint(1, 4))
            ]
            for _ in range(count)
        ]
        self.value = cache(self._value)

    def trip(self, a, b):
        blocks = sum(abs(p - q) for p, q in zip(self.places[a], self.places[b], strict=True))
        return tuple(use * blocks for use in self.uses)

    def after(self, task, at, left, way):
        """The expected value of one move, outcome by outcome."""
        if way is None:
            return self.value(task + 1, at, left)
        cost, outcomes = self.modules[task][way]
        left = tuple(r - c - t for r, c, t in zip(left, cost, self.trip(at, task), strict=True))
        return sum(p * (pay + self.value(task + 1, task, left)) for p, pay in outcomes)

    def _value(self, task, at, left):
        if any(r < t for r, t in zip(left, self.trip(at, -2), strict=True)):
            return -1e9
        if task == self.count:
            return 0
        moves = [None, *range(len(self.modules[task]))]
        return max(self.after(task, at, left, way) for way in moves)

    def outlook(self, first, at, left):
        tasks = range(first, self.count)
        ways = [
            [(*cost, sum(p * pay for p, pay in outcomes)) for cost, outcomes in self.modules[i]]
            for i in tasks
        ]
        legs = [[self.trip(i, k) for k in tasks if k > i] for i in tasks]
        out, home = [self.trip(at, i) for i in tasks], [self.trip(i, -2) for i in tasks]
        return solved(left, ways, out, legs, home)


def test_each_move_by_opportunity_cost_is_optimal_in_the_whole_programme():
    moves = set()
    for seed in range(300):
        case, at = Case(seed), -1
        left = case.budget
        for task in range(case.count if case.value(0, at, left) >= 0 else 0):
            outlook, best = case.outlook(task, at, left), case.value(task, at, left)
            moves.add(way := outlook.best_way(0))
            assert best_total(outlook) == pytest.approx(best), seed
            assert case.after(task, at, left, way) == pytest.approx(best), seed
            if way is not None:
                costs = zip(left, case.modules[task][way][0], case.trip(at, task), strict=True)
                at, left = task, tuple(r - c - t for r, c, t in costs)
    assert moves == {None, 0, 1, 2, 3}


def test_with_costs_that_are_not_whole_it_promises_no_more_than_fits_and_loses_little():
    shares = []
    for seed in range(200):
        case = Case(seed, random.Random.uniform)
        if (best := case.value(0, -1, case.budget)) > 0:
            shares.append(best_total(case.outlook(0, -1, case.budget)) / best)
    assert max(shares) < 1 + 1e-9 and min(shares) > 0.9 and sum(shares) / len(shares) > 0.995


@pytest.mark.parametrize("step", [0.001, 0.05])
def test_the_meter_learns_each_ratio_from_a_fine_gauge_or_one_that_moves_in_steps(step):
    meter, truth, shown = ChargeMeter(1.0), 1.0, 1.0
    for tick in range(6000):
        activity = WORKING if tick // 1000 % 2 else DRIVING
        truth -= 0.0001 * (0.7 if activity == WORKING else 2)
        shown += (truth - shown) * 0.1 / 1.35
        meter.spend(activity, 0.0001, round(shown / step) * step, 0.1)
        assert not meter.is_stuck()
    assert meter.ratio(DRIVING) == pytest.approx(2, rel=0.2)
    assert meter.ratio(WORKING) == pytest.approx(0.7, rel=0.3)
    assert truth - step - 0.005 < meter.level() < truth + step / 2 + 0.005
