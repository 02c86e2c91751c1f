"""Several robots in one simulated world."""

import csv
import json
import math

import pytest

from firmware.board.team_post import BoardPost
from host_tools import InputError, simulate
from host_tools.config.scenario import load_scenario
from host_tools.config.team_plan import Split, TeamPlan
from host_tools.sim.mission import Mission
from host_tools.sim.radio import Radio
from host_tools.sim.visits import Visits
from host_tools.view.playback import Playback
from onboard.team.team import MOST_BYTES
from tests.bench.teams import DOOR, meeting, team_in
from tests.host_tools.test_view import Viewer
from tests.missions import go_to, write_scenario

FACING = [[-1, 0, 0], [1, 0, math.pi]]


def run_for(mission, seconds):
    until = mission.time + seconds
    while mission.time < until:
        mission.step()


def test_bodies_see_each_other_and_a_touch_counts_once(tmp_path):
    mission = team_in(tmp_path, team={"starts": FACING})
    a, b = (member.physics for member in mission.members)
    for sound in (False, True):
        assert a.cast(0, 1, 1, 8, sound=sound)[0] == pytest.approx(2 - b.radius)
    for _ in range(200):
        for body in (a, b):
            body.commands["drive"] = (0.5, 0)
            body.advance(0.02)
    assert 0 <= math.dist((a.x, a.y), (b.x, b.y)) - 2 * a.radius < 0.02
    assert None not in (a.pressed_from(), b.pressed_from())
    summary = mission.summary()
    assert (summary["collisions"], summary["touches"], summary["passed"]) == (1, 1, False)


def test_the_radio_loses_delays_splits_and_refuses():
    plan = TeamPlan([(0, 0, 0)] * 3, 0.3, 0.5, {}, {}, [Split([[0, 1]], 10, 20)])
    radio = Radio(plan, 1)

    def heard(now):
        for _ in range(300):
            radio.send(0, {"kind": "k", "at": (1, 2)}, now)
        assert not list(radio.arrivals(now + 0.4))
        return list(radio.arrivals(now + 0.5))

    whole = heard(0)
    assert 380 < len(whole) < 460
    assert whole[0][1] == ["heard", 0, {"kind": "k", "at": [1, 2]}]
    assert [{receiver for receiver, _ in heard(now)} for now in (10, 20)] == [{1}, {1, 2}]
    radio.send(1, {"kind": "big", "text": "x" * MOST_BYTES}, 30)
    assert not list(radio.arrivals(99))
    assert "at most 900" in radio.refused["big"]


def test_the_dead_stay_put_the_late_catch_up_and_runs_repeat(tmp_path):
    team = {"starts": [[-2, 0, 0], [-1, 0, 0], [0, 1.5, -1.57]], "loss": 0.3}
    team |= {"deaths": [{"robot": 1, "time": 1}], "joins": [{"robot": 2, "time": 2}]}
    options = {"team": team, "goals": [go_to("go", 1, 0, tolerance=1.5)], "duration": 30}
    mission = team_in(tmp_path, **options)
    first, dead, late = mission.members
    run_for(mission, 1.1)
    fell = (dead.physics.x, dead.physics.y)
    assert fell[0] > -0.9
    assert (late.physics.distance, first.controller.capability("team").alive()) == (0, [1])
    summary = mission.run()
    assert (summary["passed"], summary["goals"][0]["state"]) == (True, "done")
    assert [row["state"] for row in summary["robots"]] == ["alive", "dead", "alive"]
    assert (dead.physics.x, dead.physics.y) == fell
    assert first.controller.capability("team").alive() == [2]
    assert simulate(tmp_path / "scenario.toml") == summary


def test_a_team_that_has_died_out_has_not_passed(tmp_path):
    team = {"starts": FACING[:1], "deaths": [{"robot": 0, "time": 0.1}]}
    summary = team_in(tmp_path, team=team, goals=[go_to("go", 3, 0)]).run()
    assert summary["complaints"] == ["go is pending, and every robot is dead"]


def test_visits_count_only_different_robots_within_the_tolerance():
    visits = Visits()
    places = [{"at": (0, 0), "visits": None}, {"at": (5, 0), "visits": 1}]
    visits.expect("job", {"places": places, "visits": 2, "tolerance": 0.2})
    for robot, x in ((0, 0), (0, 0.1), (1, 0.21), (1, 5)):
        visits.watch(robot, x, 0)
    assert visits.refute("job") == "[0, 0] has had 1 of its 2 visits"
    visits.watch(1, 0.19, 0)
    assert visits.refute("job") is None
    visits.extend("job", [[7, 7]])
    assert "[7, 7]" in visits.refute("job")


@pytest.mark.parametrize(
    ("name", "loss", "mapped"),
    [
        ("door", 1, True),
        ("passage", 0.3, True),
        ("idle in the door", 1, True),
        ("idle on the target", 0.3, True),
        ("idle on the target", 1, False),
    ],
)
def test_two_that_are_in_each_others_way_both_get_through(tmp_path, name, loss, mapped):
    summary = meeting(tmp_path, name, 0, mapped, loss=loss).run()
    assert (summary["complaints"], summary["touches"]) == ([], 0)
    assert summary["time"] < 60


def test_a_stopped_robot_does_not_move_aside_whatever_it_hears(tmp_path):
    mission = team_in(
        tmp_path, world=DOOR, team={"starts": FACING}, operator=[{"time": 0, "order": "stop"}]
    )
    member = mission.members[0]
    for body in ({"way": 3}, {"way": [[1]]}, {"pose": "here"}, {"held": True}):
        member.loop.orders.append(["heard", 5, {"kind": "hello", "pose": [-1, 0.5, 0]} | body])
        run_for(mission, 0.5)
    assert member.physics.distance == 0
    member.loop.orders += [
        ["resume"],
        ["heard", 5, {"kind": "hello", "pose": [-1, 0.5, 0], "held": True}],
    ]
    run_for(mission, 2.5)
    assert member.physics.distance > 0.1


def test_a_team_is_traced_recorded_replayed_and_shown(tmp_path, outbid):
    team = {"starts": FACING, "loss": 0.3, "joins": [{"robot": 1, "time": 0.5}]}
    team["deaths"] = [{"robot": 0, "time": 1}]
    path = write_scenario(tmp_path, team=team, goals=[{"do": "wait", "seconds": 4}])
    trace, record, report = (tmp_path / name for name in ("t.csv", "run.mcap", "r.html"))
    ran = outbid("sim", path, "--json", "--trace", trace, "--record", record, "--report", report)
    assert json.loads(ran[1])["passed"]
    rows = list(csv.reader(trace.read_text().splitlines()))
    assert rows[0] == ["t", "x", "y", "theta", "robot"]
    assert [row[4] for row in rows[1:]] == ["0", "1"] * (len(rows) // 2)
    assert "robot 0, dead" in report.read_text()
    second = tmp_path / "run.robot1.mcap"
    assert [outbid("replay", file)[0] for file in (record, second)] == [0, 0]
    outbid("report", second, "-o", report)
    assert "robot 0, dead" in report.read_text()
    playback = Playback(second, None)
    (early,), (late,) = (playback.frame(ms)["mates"] for ms in (1000, 9000))
    assert (early[0], early[2], late[2]) == (0, True, False)
    assert math.dist(early[1][:2], (-1, 0)) < 0.15


@pytest.mark.parametrize(
    ("team", "said"),
    [
        ({"starts": None}, 'needs "starts"'),
        ({"starts": [[0, 0]]}, "bad pose"),
        ({"starts": [[0, 0, 0], [0.3, 0, 0]]}, "0 and 1 would start touching"),
        ({"starts": [[0, 0, 0], [50, 0, 0]]}, "would start in a wall"),
        ({"loss": 30}, '"loss"'),
        ({"deaths": [{"robot": 2, "time": 1}]}, '"robot"'),
        ({"deaths": [{"robot": 1, "time": 1}], "joins": [{"robot": 1, "time": 2}]}, "joins at 2"),
        ({"splits": [{"groups": [[0], [7]]}]}, "bad robot"),
        ({"splits": [{"groups": [[0]], "time": 3, "until": 2}]}, "must be later"),
    ],
)
def test_a_bad_team_is_refused_with_its_line(tmp_path, team, said):
    team = {key: value for key, value in ({"starts": FACING} | team).items() if value}
    with pytest.raises(InputError, match=f"scenario.toml:3: .*{said}"):
        load_scenario(write_scenario(tmp_path, team=team))


def test_what_runs_one_robot_refuses_a_team(tmp_path):
    with pytest.raises(InputError, match="runs one robot"):
        Mission(load_scenario(write_scenario(tmp_path, team={"starts": FACING})))


def test_a_share_goal_is_held_to_the_truth(tmp_path):
    goals = [{"name": "job", "do": "share", "places": [[0, 1]], "visits": 2}]
    mission = team_in(tmp_path, team={"starts": FACING}, goals=goals, duration=40)
    run_for(mission, 0.1)
    claim = {"topic": "goal", "goal": "job", "state": "done", "behavior": "share"}
    (verdict,) = mission.members[1].judge.watch([claim | {"ms": 0, "reason": None}])
    assert "[0, 1] has had 0 of its 2 visits" in verdict["reason"]
    assert (mission.goals()[0]["state"], mission.summary()["passed"]) == ("failed", False)


def test_the_report_and_the_view_say_who_won_and_why(tmp_path, outbid):
    goals = [{"do": "share", "places": [[1.6, 0]]}]
    path = write_scenario(tmp_path, team={"starts": FACING}, goals=goals, duration=30)
    report, record = tmp_path / "r.html", tmp_path / "r.mcap"
    status, out, _ = outbid("sim", path, "--json", "--report", report, "--record", record)
    assert (status, json.loads(out)["places"][0]["robots"]) == (0, [1])
    tasks = Playback(tmp_path / "r.robot1.mcap", None).frame(30_000)["tasks"]
    (won,) = (text for _, text in tasks if text.startswith("robot 1 wins [1.6, 0]: "))
    assert "robot 1 bid" in won
    assert won in report.read_text()


def test_the_live_view_shows_a_teammate_until_it_falls_silent(desk, monkeypatch):
    desk.team_post = lambda: BoardPost(desk.storage)
    viewer = Viewer(desk, monkeypatch, team={"id": 0})
    viewer.run(3)
    desk.service.loop.orders.append(["heard", 2, {"kind": "hello", "pose": [3, 1, 0]}])
    assert viewer.run(2)["mates"] == [(2, (3, 1, 0), True)]
    assert viewer.run(3)["mates"] == [(2, (3, 1, 0), False)]
