"""Robots that share places: the auctions on point robots, and then whole missions."""

import json
import math
import random
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from host_tools import InputError
from host_tools.config.origin import Shift
from host_tools.config.scenario import load_scenario
from onboard.catalog import assemble
from onboard.navigation.tours import visit_order
from onboard.team.bidder import Bidder
from onboard.team.ledger import Ledger
from onboard.team.pace import Pace
from onboard.team.policies import POLICIES
from onboard.team.stances import GOING, THINKING
from onboard.team.team import MOST_BYTES, MOST_ROBOTS
from tests.bench.lenagh import Crowd, layout
from tests.bench.teams import team_in
from tests.missions import Flight, go_to, write_scenario
from tests.on_board.sharing import share_out
from tests.rig import goal, rover_config

PAIR = {"starts": [[-1, 0, math.pi], [1, 0, 0]]}


def case(seed, robots=4, tasks=5, visits=(1, 3)):
    dice = random.Random(seed)
    return list(layout(dice, robots)), layout(dice, tasks, visits)


def visitors(crowd, at):
    return [robot for _, state, robot, place in crowd.events if (state, place) == ("done", at)]


def first_awards(crowd):
    """By robot, once the first auction is over. Nobody drives."""
    for dot in crowd.dots:
        dot.drive = lambda ms: None
    while crowd.now_ms < 20_000:
        crowd.step()
    return {i: dot.bidder.held().at for i, dot in enumerate(crowd.dots) if dot.bidder.held()}


def lossy(seed):
    dice = random.Random(seed)
    return lambda *_: None if dice.random() < 0.3 else dice.choice([0, 0, 200, 700])


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("seed", range(6))
def test_it_ends_with_exactly_the_visits_and_never_two_holders(policy, seed):
    crowd = Crowd(*case(seed), policy, lossy(seed) if seed % 2 else None)

    def watch():
        held = [dot.bidder.held().key for dot in crowd.dots if dot.bidder.held()]
        assert len(set(held)) == len(held)

    crowd.run(watch)
    for at, visits in crowd.places.items():
        assert len(visitors(crowd, at)) == len(set(visitors(crowd, at))) == visits


def queue_scores(here, places):
    points = np.array(places)
    with np.errstate(divide="ignore"):
        matrix = 1 / np.linalg.norm(points[:, None] - points, axis=2)
    np.fill_diagonal(matrix, 0)
    matrix /= np.maximum(matrix.sum(axis=1, keepdims=True), 1e-300)
    return 1 / np.maximum(np.linalg.norm(points - here, axis=1), 1e-3), matrix


@pytest.mark.parametrize("policy", ["spatial_queue", "greedy"])
@pytest.mark.parametrize("seed", range(8))
def test_every_round_awards_what_sorting_all_the_pairs_would(policy, seed):
    starts, places = case(seed, robots=3 + seed % 4, tasks=6)
    crowd = Crowd(starts, places, policy).run()
    at, left, been, held = dict(enumerate(starts)), dict(places), set(), {}

    def oracle():
        pairs, points = [], [p for p in left if left[p]]
        for robot in at.keys() - held.keys() if points else ():
            near, matrix = queue_scores(at[robot], points)
            near *= [(robot, p) not in been for p in points]
            scores = near @ matrix + near if policy == "spatial_queue" else near
            pairs += [(s, robot, p) for s, p in zip(scores, points, strict=True)]
        return {(r, p): s for s, r, p in pairs if (r, p) not in been and p not in held.values()}

    for _, state, robot, place in crowd.events:
        if state == "won":  # It is the best pair left. The last two places of a queue always tie.
            assert oracle()[robot, place] == pytest.approx(max(oracle().values()), abs=3e-6)
            held[robot] = place
        else:
            at[robot], left[place] = held.pop(robot), left[place] - 1
            been.add((robot, place))
    assert not any(left.values())


@pytest.mark.parametrize("seed", range(8))
def test_one_robots_spatial_queue_is_its_visiting_order(seed):
    starts, places = case(seed, robots=1, tasks=12, visits=(1, 1))
    events = Crowd(starts, places, "spatial_queue").run().events
    order = [list(places).index(place) for _, state, _, place in events if state == "done"]
    assert order == visit_order(starts[0], list(places), "spatial_queue")


@pytest.mark.parametrize("seed", range(12))
def test_the_repeated_auction_and_the_hungarian_method_match_scipy(seed):
    starts, places = case(seed, robots=2 + seed % 6, tasks=2 + seed * 5 % 7)
    metres = np.array([[math.dist(a, b) for b in places] for a in starts])
    won = first_awards(Crowd(starts, places, "repeated_auction"))
    value = sum(1 / math.dist(starts[i], at) for i, at in won.items())
    best = (1 / metres)[linear_sum_assignment(1 / metres, maximize=True)].sum()
    assert best - len(starts) * 1e-3 <= value <= best + 1e-9
    won = first_awards(Crowd(starts, places, "hungarian"))
    driven = sum(math.dist(starts[i], at) for i, at in won.items())
    assert driven == pytest.approx(metres[linear_sum_assignment(metres)].sum(), abs=0.01)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("seed", range(3))
def test_no_work_is_lost_to_a_death_a_split_and_a_late_start(policy, seed):
    delay = lossy(seed)

    def split(a, b):
        return None if 6000 < crowd.now_ms < 25_000 and a % 2 != b % 2 else delay()

    def fate():
        crowd.dots[0].is_on = crowd.now_ms < 4000
        crowd.dots[4].is_on = crowd.now_ms > 12_000

    crowd = Crowd(*case(seed, robots=5), policy, split)
    crowd.dots[4].bidder.ledger.__init__()  # It learns of the places from the others.
    crowd.run(fate)
    for at, visits in crowd.places.items():
        assert len(set(visitors(crowd, at))) >= visits


def test_a_robot_that_cannot_hear_does_not_hold_up_the_rest():
    crowd = Crowd(*case(1, visits=(1, 2)), "quickest", lambda a, b: None if b == 0 else 0)
    crowd.dots[0].drive = lambda ms: None
    while crowd.now_ms < 60_000:
        crowd.step()
    unvisited = [at for at, visits in crowd.places.items() if len(visitors(crowd, at)) < visits]
    assert unvisited == [crowd.dots[0].bidder.held().at]


def test_the_default_leaves_a_place_to_a_robot_that_will_be_there_sooner():
    places = {(1.0, 0.0): 1, (3.0, 0.0): 1}
    for policy, expected in (("quickest", [0]), ("greedy", [1])):
        crowd = Crowd([(0, 0), (9, 9)], places, policy).run()
        assert visitors(crowd, (3.0, 0.0)) == expected


def test_the_pace_is_learned_from_trips():
    pace, dice = Pace(1.0, 2.0), random.Random(1)
    for _ in range(30):
        metres, radians = dice.uniform(1, 8), dice.uniform(0, 3)
        pace.learn(metres, radians, 1.8 * metres + 0.7 * radians + 1 + dice.gauss(0, 0.1))
    assert pace.seconds(5, 1) == pytest.approx(10.7, abs=0.2)


def test_a_job_taken_over_under_another_policy_is_scored_afresh():
    jobs = assemble(rover_config() | {"team": {"id": 0}}).capability("jobs")
    first, second = (SimpleNamespace(name="job", behavior=None) for _ in range(2))
    job = jobs.job_for("job", first, "greedy")
    job.ledger.note((1000, 0, 0), [1, 0, [], []])
    stance = [1, THINKING, [], 0, 0, [0, 0], -1]  # While it thinks, nothing is awarded.
    job.bidder.hear(1, {"sum": 0, "rows": [], "count": 1, "seen": [], "stance": stance}, 0)
    job.bidder.join(0, 0)
    job.bidder.step(0, (0.0, 0.0))
    assert job.bidder.task and not job.bidder.offer_ms
    assert jobs.job_for("job", second, "quickest") is job
    job.bidder.join(100, 0)
    job.bidder.step(100, (0.0, 0.0))
    assert job.bidder.task and job.bidder.offer_ms > 0


def test_the_largest_job_gets_across_in_messages_that_fit():
    a, b = (Bidder(i, Ledger(), "greedy", None, lambda *_: None) for i in (0, MOST_ROBOTS - 1))
    far = -(10**12)
    for i in range(250):
        terms = [32, 10**12, [-3141], [far, far, 249] * 4]
        a.ledger.note((far + i, far, 249), terms, 10**12, 2**32 - 2, 2**32 - 1)
    stance = [999, GOING, [far, far, 249], -(10**15), 10**12, [far, far], 15]
    for other in range(1, MOST_ROBOTS - 1):
        a.hear(other, {"sum": 0, "rows": [], "count": 1, "seen": [], "stance": stance}, 0)
    for each in (a, b):
        each.join(0, 10**9)
    for now_ms in range(0, 100_000, 200):
        for speaker, listener in ((b, a), (a, b)):
            speaker.step(now_ms, (1e9, 1e9))
            if body := speaker.say(now_ms):
                text = json.dumps(body | {"kind": "share", "job": 2**24, "run": 10**6})
                assert len(text) <= MOST_BYTES
                listener.hear(speaker.id, json.loads(text), now_ms)
    assert len(b.ledger.tasks) == 250 and a.ledger.sum == b.ledger.sum


def test_a_malformed_message_is_refused():
    controller = assemble(rover_config() | {"team": {"id": 0}})
    controller.capability("jobs")
    good = {"kind": "share", "job": 1, "run": 0, "count": 1, "sum": 0, "seen": [], "rows": []}
    good["stance"] = [1, 2, [], 0, 0, [0, 0], -1]
    controller.capability("team").obey(["heard", 1, good])
    row = [[0, 0, 0], [1, 0, [], []], 0, -1, 0]
    for key in good.keys() - {"kind"}:
        for bad in (None, "x", [[]], 1.5, [row]):
            with pytest.raises(ValueError, match="malformed"):
                controller.capability("team").obey(["heard", 1, good | {key: bad}])


def share(places, **options):
    return {"name": "job", "do": "share", "places": places, **options}


def fly(folder, goals, team=PAIR, before=lambda mission: None, **options):
    """The summary, and every robot's events in order of time."""
    options = {"duration": 90, "world": {"size": [8, 8]}} | options
    mission, events = team_in(folder, team=team, goals=goals, **options), []
    for member in mission.members:
        member.watchers.append(lambda _, new: events.extend(new))
    before(mission)
    return mission.run(), events


def tasks(events, *states):
    return [e for e in events if e["topic"] == "task" and e["state"] in states]


def test_a_robot_alone_does_what_it_can_and_says_what_it_cannot(tmp_path):
    (tmp_path / "stops.csv").write_text("x,y,visits\n1,0,2\n0,1,\n")
    flight = Flight(write_scenario(tmp_path, goals=[share("stops.csv")]))
    assert len(flight.find("task", state="done")) == 2
    assert "[1, 0] needs 2 different robots, and 1 takes part" in flight.goals["job"]["reason"]


def test_places_added_on_one_robot_are_shared_and_kept_in_order(tmp_path):
    later = [{"at": [2, 1], "time": 4}, {"at": [-2, 1], "after": [[2, 1]], "visits": 2}]

    def extend(mission):
        mission.step()
        mission.members[0].loop.orders.append(["extend", "job", later])

    summary, events = fly(tmp_path, [share([[-2, 0]])], PAIR | {"loss": 0.3}, extend)
    done = [(e["place"], e["robot"]) for e in tasks(events, "done")]
    assert summary["passed"] and done[:2] == [([-2, 0], 0), ([2, 1], 1)]
    assert sorted(done[2:]) == [([-2, 1], 0), ([-2, 1], 1)]


def test_a_better_offer_displaces_a_robot_that_its_own_goal_keeps(tmp_path):
    def keep(mission):
        errand = goal("errand", "go_to", arguments={"at": [-3, -3]}, priority=1)
        mission.members[0].give(errand)

    summary, events = fly(tmp_path, [share([[-1.8, 0]])], before=keep)
    assert summary["passed"] and "robot 1 will be done" in tasks(events, "displaced")[0]["why"]
    assert [e["robot"] for e in tasks(events, "won")] == [0, 1]


def test_a_stuck_robot_hands_its_place_back(tmp_path):
    def jam(mission):
        body = mission.members[0].physics
        mission.after_step.append(lambda: setattr(body, "speed", 0.0))

    _, events = fly(tmp_path, [share([[-1.5, 2]], lease=3)], before=jam, duration=30)
    assert tasks(events, "returned")[0]["robot"] == 0
    assert [e["robot"] for e in tasks(events, "done")] == [1]


def test_a_shared_place_is_opened_once_used_by_one_at_a_time_and_closed(tmp_path):
    rule = {"at": [0, 2], "radius": 1, "enter": [go_to("open", -1.5, 1)]}
    rule["leave"] = [go_to("close", 1.5, 1)]
    crowding = []

    def count(mission):
        bodies = [member.physics for member in mission.members]
        mission.after_step.append(
            lambda: crowding.append(sum(math.dist((b.x, b.y), (0, 2)) < 0.9 for b in bodies))
        )

    summary, events = fly(tmp_path, [share([[0, 2]], visits=2, rules=[rule])], before=count)
    states = [e["state"] for e in tasks(events, "opened", "done", "closed")]
    assert summary["passed"] and states == ["opened", "done", "done", "closed"]
    assert max(crowding) == 1


def test_a_stay_is_cut_short_and_the_place_is_still_closed(tmp_path):
    rule = {"at": [1, 0], "radius": 0.5, "longest": 2, "leave": [go_to("close", 0, 0)]}
    goals = [share([[1, 0]], dwell=5, rules=[rule])]
    flight = Flight(write_scenario(tmp_path, goals=goals, duration=90))
    assert [e["why"] for e in flight.find("task", state="returned")] == [
        "it may stay there for only 2 s"
    ] * 3
    assert flight.find("task", state="closed")
    assert "could reach [1, 0]" in flight.goals["job"]["reason"]


def test_a_repeated_job_is_done_again_by_the_whole_team(tmp_path):
    goals = [{"do": "repeat", "times": 2, "steps": [share([[-2, 0], [2, 0]])]}]
    summary, events = fly(tmp_path, goals)
    assert summary["passed"] and len(tasks(events, "done")) == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"places": [{"at": [0, 0], "after": [[1, 1]]}]}, "listed before it"),
        ({"places": [{"at": [0, 0], "visits": 33}]}, "at most 32"),
        ({"places": [[0, i] for i in range(251)]}, "at most 250"),
        ({"rules": [{"at": [0, 0], "mots": 1}]}, 'Did you mean "most"'),
        ({"rules": [{"at": [0, 0], "enter": [{"do": "goto"}]}]}, 'Did you mean "go_to"'),
    ],
)
def test_a_bad_goal_is_refused_with_its_cause(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        load_scenario(write_scenario(tmp_path, goals=[share([[1, 0]]) | options]))


def test_names_and_a_moved_origin_reach_predecessors(tmp_path):
    goals = [share(["hall", {"at": "den", "after": "hall"}])]
    path = write_scenario(tmp_path, places={"hall": [1, 0], "den": [2, 0]}, goals=goals)
    spec = load_scenario(path).goals[-1]
    assert Shift([100, 0]).within(spec)["arguments"]["places"][1]["after"] == [[-99, 0]]
    assert Ledger([100, 0]).spot((-99, 0)) == Ledger().spot((1, 0))


def test_a_team_on_micropython_does_as_one_on_cpython(micropython):
    config = rover_config()
    config["goals"] = [goal("job", "share", arguments={"places": [[-0.4, 0.6], [1.8, 0]]})]
    config = json.loads(json.dumps(config))
    told, states = share_out(config)
    assert states == ["done", "done"] and len(told) == 4
    assert micropython(share_out, config) == [told, states]
