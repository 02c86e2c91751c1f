import itertools
import math
import random

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from onboard.arbitration.temporal import EVER, TemporalNetwork
from onboard.navigation import GridPlanner, visit_order
from onboard.navigation.cells import pack_runs, runs_of, unpack_runs
from onboard.navigation.planner import FAR, PHASE, SHIFT, START, Search
from tests.on_board.scripts import play_planner


def reference(blocked, start, goal):
    """SciPy's Dijkstra. A blocked cell can be left but not entered, and no corner is cut."""
    height, width = blocked.shape
    free, number, edges = np.pad(~blocked, 1), np.arange(blocked.size).reshape(blocked.shape), []
    for dy, dx in set(itertools.product((-1, 0, 1), repeat=2)) - {(0, 0)}:
        shifted = [
            free[1 + y : 1 + y + height, 1 + x : 1 + x + width]
            for y, x in ((dy, dx), (dy, 0), (0, dx))
        ]
        can = np.logical_and.reduce(shifted) if dx and dy else shifted[0]
        edges.append(
            (np.full(can.sum(), math.hypot(dx, dy)), number[can], number[can] + dy * width + dx)
        )
    lengths, *ends = map(np.concatenate, zip(*edges, strict=True))
    found = dijkstra(
        sparse.csr_array((lengths, ends), (blocked.size,) * 2), indices=number[start[::-1]]
    )
    return (
        None
        if math.isinf(found[number[goal[::-1]]])
        else pytest.approx(found[number[goal[::-1]]], rel=1e-5)
    )


@pytest.mark.slow
def test_it_equals_dijkstra_after_each_of_3000_changes(core):
    rng = random.Random(0)
    blocked = np.random.default_rng(0).random((19, 24)) < 0.3
    planner, start, goal, unreachable = (
        GridPlanner(24, 19, blocked.tobytes(), core=core),
        (0, 0),
        (23, 18),
        0,
    )
    for step in range(3000):
        x, y = rng.randrange(24), rng.randrange(19)
        blocked[y, x] = rng.random() < 0.3
        planner.set_blocked(x, y, blocked[y, x])
        start = (rng.randrange(24), rng.randrange(19)) if rng.random() < 0.3 else start
        goal = (x, y) if step % 200 == 199 else goal
        if step == 1500:
            planner._search.memory[SHIFT] = FAR // 2 - 1  # As after a very long drive.
        found = planner.distance(start, goal)
        assert found == reference(blocked, start, goal)
        unreachable += found is None
    assert 100 < unreachable < 2500


@pytest.mark.slow
def test_the_movingai_benchmarks(public_data, c_kernels):
    for scenario in sorted(public_data.glob("movingai/*.scen")):
        rows = [line.split() for line in scenario.read_text().splitlines()[1:]]
        text = "".join((scenario.parent / rows[0][1].split("/")[-1]).read_text().split()[7:])
        planner = GridPlanner(int(rows[0][2]), int(rows[0][3]), bytes(c != "." for c in text))
        for row in rows[:: max(1, len(rows) // 100)]:
            x0, y0, x1, y1 = map(int, row[4:8])
            assert planner.distance((x0, y0), (x1, y1)) == pytest.approx(float(row[8]), rel=1e-4)


def test_c_and_both_twins_take_the_same_steps(micropython, c_kernels):
    rng = random.Random(1)
    case = {
        "costs": [rng.choice([0, 1, 1, 2, 5]) for _ in range(900)],
        "changes": [[rng.randrange(900) for _ in "ab"] for _ in range(200)],
    }
    assert (
        play_planner(case, "c") == play_planner(case, "python") == micropython(play_planner, case)
    )


def steps_to_plan(search, start, goal=None):
    if goal is not None:
        search.memory[START] = start
        search.kernel.aim(goal, 1)
    return 10**7 - search.kernel.search(start, 10**7)


def repairs_along_a_path(seed, side=70):
    """For a block on each fifth cell, nearest first, and then its removal: our steps over fresh."""
    cost = np.random.default_rng(seed).choice([0, 1, 2], (side, side), p=[0.1, 0.6, 0.3])
    cost[:, side // 2], cost[-6:, side // 2] = 0, 1
    cost[:3] = cost[:3].clip(min=1) * (np.arange(side) != side // 2)
    cost, start, goal = bytearray(cost.astype(np.uint8)), side + 1, 2 * side - 2
    ours, fresh = (Search(side, side, cost, cost, "c") for _ in "ab")
    path = [start]
    steps_to_plan(ours, start, goal)
    while path[-1] != goal:
        count = ours.kernel.trace(path[-1])
        path += ours.path[1:count]
    for cell in [*path[3::5], goal]:
        steps_to_plan(ours, start, goal)
        x, y, ratios = cell % side, cell // side, []
        for price in (0, cost[cell]):
            cost[cell] = price
            ours.kernel.touch(x, y, x + 1, y + 1)
            steps = steps_to_plan(ours, start)
            ratios.append(steps / max(10, steps_to_plan(fresh, start, goal)))
            assert ours.rhs[start] == fresh.rhs[start]
            assert ours.kernel.trace(start) == fresh.kernel.trace(start)
        yield ratios


@pytest.mark.parametrize("seed", range(3))
def test_a_repair_takes_few_more_steps_than_a_fresh_plan_and_far_fewer_nearby(c_kernels, seed):
    ratios = list(repairs_along_a_path(seed))
    assert max(map(max, ratios)) <= 1.11 and max(ratios[0]) < 0.1


def test_a_search_ends_though_the_map_changes_between_all_its_slices(core):
    cost = bytearray([1] * 1600)
    search = Search(40, 40, cost, cost, core)
    for y in range(38):
        cost[y * 40 + 20] = 0
    steps_to_plan(search, 0, 39)
    for turn in range(30):
        cost[79] = 1 + turn % 2  # Beside the goal, where no repair can be paid for.
        cost[38] = 2 + turn % 2
        search.kernel.touch(38, 0, 40, 2)
        if search.kernel.search(0, 300):
            return
    pytest.fail("it never answered")


def test_c_and_both_twins_give_up_the_same_repairs(micropython, c_kernels):
    rng = random.Random(2)
    case = {
        "costs": [rng.choice([0, 1, 2, 3, 4, 5]) for _ in range(900)],
        "changes": [[rng.randrange(900), rng.choice([31, 32, 62])] for _ in range(150)],
        "steps": 400,
    }
    in_c = play_planner(case, "c")
    assert in_c == play_planner(case, "python") == micropython(play_planner, case)
    phases = [memory[PHASE] for _, _, memory, _ in in_c]
    assert sum(now < before for before, now in itertools.pairwise(phases)) > 10


def test_bad_cells_are_refused():
    with pytest.raises(ValueError, match="needs 4 cells"):
        GridPlanner(2, 2, b"\0")
    with pytest.raises(ValueError, match="not a cell"):
        GridPlanner(2, 2, bytes(4)).distance((0, 0), (-1, 0))


def test_a_map_packs_and_damage_is_refused():
    cells = bytearray([0] * 500 + [2] * 3 + [1] * 70_000)
    packed = pack_runs(runs_of(cells))
    assert len(packed) == 6 and unpack_runs(packed, len(cells)) == cells
    for damaged in (packed[:-1], packed + b"\4", b"\xff" * 99):
        with pytest.raises(ValueError, match="the map's cells"):
            unpack_runs(damaged, len(cells))


def path_length(start, points, order, closed=False):
    assert sorted(order) == list(range(len(points)))
    route = [start, *(points[i] for i in order), *[start] * closed]
    return sum(map(math.dist, route, route[1:]))


def arena(seed, count=24):
    """As Lenagh's: a metre from the walls of a 20 m square, and two metres apart."""
    rng, places = random.Random(seed), []
    while len(places) <= count:
        place = (rng.uniform(1, 19), rng.uniform(1, 19))
        places += [place] * all(math.dist(place, other) >= 2 for other in places)
    return places[0], places[1:]


def test_the_spatial_queue_is_equations_3_1_and_3_2():
    here, places = arena(0, 9)
    left = list(range(9))
    for chosen in visit_order(here, places, "spatial_queue"):
        near = np.array([1 / math.dist(here, places[i]) for i in left])
        links = np.array(
            [[0 if i == j else 1 / math.dist(places[i], places[j]) for j in left] for i in left]
        )
        assert chosen == left.pop(
            np.argmax(near @ (links / np.maximum(links.sum(1, keepdims=True), 1e-9)) + near)
        )
        here = places[chosen]


@pytest.mark.slow
def test_a_tour_is_a_fifth_shorter_than_the_queue(record_property):
    tour, queue = (
        sum(path_length(*arena(s), visit_order(*arena(s), p)) for s in range(20))
        for p in ("tour", "spatial_queue")
    )
    record_property("lengths", (tour / 20, queue / 20))
    assert tour <= 0.8 * queue


@pytest.mark.parametrize("seed", range(5))
def test_small_tours_are_the_best_there_are(seed):
    start, places = arena(seed, 7)
    best = min(path_length(start, places, order) for order in itertools.permutations(range(7)))
    assert path_length(start, places, visit_order(start, places)) == pytest.approx(best)


@pytest.mark.slow
def test_berlin52(public_data, record_property):
    lines = (public_data / "tsplib/berlin52.tsp").read_text().splitlines()[6:58]
    start, *cities = [tuple(map(float, line.split()[1:])) for line in lines]
    found = path_length(start, cities, visit_order(start, cities, closed=True), True)
    record_property(
        "lengths", (found, path_length(start, cities, visit_order(start, cities), True))
    )
    assert found <= 1.05 * 7544.37


@pytest.mark.parametrize("policy", ["tour", "spatial_queue"])
def test_no_places_and_places_in_one_spot(policy):
    assert visit_order((0, 0), [], policy) == []
    assert sorted(visit_order((0, 0), [(0, 0)] * 5, policy)) == list(range(5))


def test_pollacks_figure_3():
    a, a_ends, b, b_ends = 1, 2, 3, 4
    network = TemporalNetwork(5)
    network.require((0, a, 660, 675))
    network.require((a, a_ends, 1, 3))
    network.require((0, b, 480, 482), (0, b, 660, 662))
    network.require((b, b_ends, 30, 30))
    network.require((a_ends, b, 0, EVER), (b_ends, a, 0, EVER))
    starts = [[(-d[point][0], d[0][point]) for point in (a, b)] for d in network.solutions(99)]
    assert starts == [[(660, 675), (480, 482)], [(660, 661), (661, 662)]] and not network.gave_up
    assert list(network.solutions(1)) == [] and network.gave_up


def test_temporal_networks_agree_with_trying_every_time():
    rng, answers = random.Random(0), set()
    for _ in range(300):
        network = TemporalNetwork(4)
        rules = [[(0, point, 0, 5)] for point in (1, 2, 3)]
        for _ in range(4):
            lows = [rng.randint(-4, 4) for _ in range(rng.randint(1, 2))]
            rules.append([(*rng.sample(range(4), 2), low, low + rng.randint(0, 3)) for low in lows])
        for rule in rules:
            network.require(*rule)
        times = itertools.product([0], *[range(6)] * 3)
        possible = any(
            all(any(a <= t[y] - t[x] <= b for x, y, a, b in rule) for rule in rules) for t in times
        )
        assert any(network.solutions(999)) == possible
        answers.add(possible)
    assert len(answers) == 2
