"""The published results."""

from dataclasses import replace

import pytest

from host_tools.config.scenario import load_scenario
from host_tools.sim.mission import Mission
from tests.bench import gage, towle
from tests.missions import Flight


@pytest.mark.parametrize("policy", ["paper", "steady"])
@pytest.mark.parametrize(
    ("name", "order"),
    [
        ("towle_nearer", "blue red"),
        ("towle_urgent", "red blue"),
        ("towle_discovery", "green blue red"),
    ],
)
def test_towles_scenarios_end_in_the_published_order(name, order, policy):
    scenario = load_scenario(name)
    config = scenario.config | {"auction": scenario.config["auction"] | {"policy": policy}}
    goals = Mission(replace(scenario, config=config)).run()["goals"]
    assert [goal["name"] for goal in sorted(goals, key=lambda goal: goal["time"])] == order.split()


def test_the_camera_behaviors_run_beside_the_motors():
    flight = Flight("towle_discovery")
    camera = [event["goal"] for event in flight.find("mutex", mutex="camera")]
    assert camera[:2] == ["swivel", "center"]
    assert flight.find("start", goal="blue")[0]["ms"] < flight.find("start", goal="center")[0]["ms"]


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
def test_gages_table_ii(method, published):
    assert gage.table_ii(method, 5000)[0] == pytest.approx(published, abs=1.0)
