"""The published results."""

from dataclasses import replace

import pytest

from host_tools.config.scenario import load_scenario
from host_tools.sim.mission import Mission
from onboard.sensing import ranked
from tests.bench import gage, towle
from tests.missions import Flight, go_to, write_scenario


@pytest.mark.parametrize(("policy", "yaw"), towle.VARIANTS)
@pytest.mark.parametrize(
    ("name", "order"),
    [
        ("towle_nearer", "blue red"),
        ("towle_urgent", "red blue"),
        ("towle_discovery", "green blue red"),
    ],
)
def test_towles_scenarios_end_in_the_published_order(name, order, policy, yaw):
    scenario = load_scenario(name)
    auction = {"policy": policy} | ({"yaw": yaw} if yaw == "bearing" else {})
    config = scenario.config | {"auction": scenario.config["auction"] | auction}
    goals = Mission(replace(scenario, config=config)).run()["goals"]
    assert [goal["name"] for goal in sorted(goals, key=lambda goal: goal["time"])] == order.split()


def test_the_camera_behaviors_run_beside_the_motors():
    flight = Flight("towle_discovery")
    camera = [event["goal"] for event in flight.find("mutex", mutex="camera")]
    assert camera[:2] == ["swivel", "center"]
    assert flight.find("start", goal="blue")[0]["ms"] < flight.find("start", goal="center")[0]["ms"]


@pytest.mark.slow
def test_steady_preempts_rarely_and_is_no_slower():
    steady, paper = (towle.measure(policy, 50) for policy in ("steady", "paper"))
    assert steady["preemptions"] <= 3 < paper["preemptions"]
    assert steady["time"] <= 1.05 * paper["time"]  # Simulated time.
    assert steady["unmet"] == steady["collisions"] == 0


def test_gages_table_v():
    assert gage.table_v("mch") == pytest.approx((24, 4.0, 3.1327), abs=0.003)
    assert gage.table_v("exact") == pytest.approx((24, 4.0, 3.1356))
    assert gage.table_v("greedy")[:2] == pytest.approx((4, 2.833), abs=0.001)


@pytest.mark.parametrize(("method", "published"), gage.PUBLISHED_II.items())
@pytest.mark.slow
def test_gages_table_ii(method, published):
    assert gage.table_ii(method, 5000)[0] == pytest.approx(published, abs=1.0)


def test_events_that_fit_three_rows_of_gages_table_iii_give_the_fourth():
    trials = gage.table_iii_trials()
    assert trials and all(gage.follows_row("mch+", trial) for trial in trials)


@pytest.mark.parametrize(
    ("preferences", "stage"),
    [
        (["x", "xy"], "greedy"),
        (["xy", "x"], "local"),
        (["xy", "yz", "x"], "global"),  # Figures 9 and 10.
        (["x", "yz", "xy"], "global"),  # Only one other moves, but not from the sensor in conflict.
        (["x", "x"], "refused"),
    ],
)
def test_the_stage_that_settles_a_request_is_told_from_who_moves(preferences, stage):
    percepts = {str(i): ranked([(s,) for s in each]) for i, each in enumerate(preferences)}
    allocator = gage.build("mch", percepts, None)
    assert [gage.stage_of(allocator, percepts, percept) for percept in percepts][-1] == stage


def test_gages_stages():
    assert gage.stages(2000) == pytest.approx(gage.PUBLISHED_STAGES, abs=0.03)


@pytest.mark.parametrize(("yaw", "first"), [("heading", "behind"), ("bearing", "ahead")])
def test_towles_yaw_term_puts_a_goal_ahead_before_a_nearer_one_behind(tmp_path, yaw, first):
    goals = [go_to("behind", -1, 0), go_to("ahead", 1.5, 0, heading=1.5)]
    flight = Flight(write_scenario(tmp_path, goals=goals, auction={"policy": "paper", "yaw": yaw}))
    assert flight.find("start")[0]["goal"] == first
    assert flight.summary["passed"]
    assert ("yaw" in flight.mission.controller.config["auction"]) == (yaw == "bearing")


def test_towles_yaw_term_goes_only_with_his_policy(tmp_path):
    with pytest.raises(ValueError, match='only with policy = "paper"'):
        load_scenario(write_scenario(tmp_path, auction={"yaw": "bearing"}))
