"""Docking: the approach, what the gate grants for it, and a base that docks by itself."""

import math
import random
from types import SimpleNamespace

import pytest

from host_tools.config.scenario import load_scenario
from host_tools.emulators import seek_dock
from host_tools.emulators.mission import DrivenMission
from host_tools.files import InputError
from host_tools.sim.charger import reaches
from host_tools.sim.mission import Mission
from onboard.docking.flow import Flow
from tests.bench import docking as bench
from tests.missions import Flight, go_to, write_scenario

DOCK = [1.795, 0.0, 0.0]  # It leaves 3 cm to the wall.


@pytest.fixture
def begin(tmp_path):
    def begin(world=(), goal=(), others=(), drivers=False, **options):
        bench.write_room(tmp_path, 4, 3)
        room = {"map": "room.yaml", "start": [1.2, 0.05, 0.2], "charger": DOCK, "battery": 0.5}
        charge = {"name": "charge", "do": "recharge", "at": DOCK[:2], "heading": 0} | dict(goal)
        path = write_scenario(
            tmp_path,
            robot=bench.robot_file(tmp_path, options.pop("says_charging", True)),
            world=room | {"charge_time": 6} | dict(world),
            goals=[charge, *others],
            **{"duration": 80} | options,
        )
        mission = (DrivenMission if drivers else Mission)(load_scenario(path))
        mission.events = []
        mission.watchers.append(lambda _, events: mission.events.extend(events))
        return mission

    return begin


def run_until(mission, is_so):
    while not is_so():
        assert mission.physics.time < mission.scenario.duration
        mission.step()


def run_for(mission, seconds):
    for _ in range(round(seconds * 50)):
        mission.step()


@pytest.mark.parametrize("seed", [33, 100, 101, 102])
@pytest.mark.slow
def test_an_imperfect_body_docks_and_backs_off(tmp_path, seed):
    mission = bench.mission_for(seed, tmp_path)
    run = bench.fly(mission)
    assert run["passed"] and run["gap"] > 0.005
    assert math.dist(run["pose"][:2], mission.physics.world.charger[:2]) > 0.2


def test_a_charger_with_a_heading_has_small_contacts(begin):
    assert reaches((1, 1, 3.1), (1.03, 1, -3.1)) and reaches((1, 1), (1.2, 1, 2))
    assert not reaches((1, 1, 0), (1.05, 1, 0)) and not reaches((1, 1, 0), (1, 1, 0.16))
    with pytest.raises(InputError, match="x, y, theta"):
        begin({"charger": [1, 2, 3, 4]})


def test_it_tries_again_beside_a_dock_that_was_nudged(begin):
    assert begin({"charger": [DOCK[0], 0.055, 0]}).run()["passed"]


def test_a_dead_dock_is_given_up_from_a_distance(begin):
    run = begin({"charger": [0, 0, 0]}, duration=150).run()
    assert "5 tries: the battery is not charging" in run["goals"][0]["reason"]
    assert run["pose"][0] < DOCK[0] - 0.3 and not run["collisions"]


def test_the_judge_refutes_a_docking_that_is_not_one(begin):
    """Without a map, wheels that are too small leave it short. This charger reaches that far."""
    world = {"charger": DOCK[:2], "withhold": "map", "start": [0.5, 0, 0]}
    mission = begin(world, truth={"wheel": 0.9})
    assert "never stood on the dock" in mission.run()["goals"][0]["reason"]


@pytest.mark.parametrize("x", [1.65, 1.85, 1.93])
def test_a_foot_stops_the_crawl_until_it_leaves(begin, x):
    mission = begin({"objects": [{"at": [x, 0.03], "radius": 0.05, "until": 9}]})
    truth = mission.physics
    run_for(mission, 8.9)
    assert abs(truth.speed) < 0.01
    assert math.dist((truth.x, truth.y), (x, 0.03)) > 0.175 + 0.05 + 0.02
    assert mission.run()["passed"]


def test_the_gate_grants_only_a_crawl_at_the_dock_to_whoever_asks(begin):
    mission = begin({"start": [1.785, 0, 0], "battery": 1}, {"standing": True}, duration=9)
    run_for(mission, 1)
    controller = mission.controller
    docking, wishes, gate = controller.capability("docking"), controller.wishes, controller.gate
    controller.robot.obstacles.see("lidar", [(0.205, y / 100) for y in range(-20, 21)])

    def granted(dock, held=("motor",)):
        for _ in range(30):
            docking.entered, wishes.held, wishes.commands["motor"] = None, held, (0.35, 0.0)
            if dock:
                docking.ask(dock, False)
            docking.review()
            speed = gate.admit(wishes.commands, 0.02)["motor"][0]
        return speed

    assert granted(DOCK) == 0.08
    assert granted(None) == granted(DOCK, held=()) == 0
    for elsewhere in ([1.795, 0.15, 0], [1.795, 0, 0.6], [1.7, 0, 0], [1.95, 0, 0], [3, 0, 0]):
        assert granted(elsewhere) == 0
    controller.robot.contact.pressed = True
    assert granted(DOCK) == 0


@pytest.mark.parametrize("drivers", [False, True])
@pytest.mark.parametrize("cancel", [False, True])
@pytest.mark.slow
def test_another_goal_leaves_the_dock_backward(begin, drivers, cancel):
    mission = begin({"charge_time": 600}, drivers=drivers)
    truth = mission.physics
    run_until(mission, lambda: truth.is_charging)
    run_for(mission, 3)
    assert truth.battery > 0.5
    if cancel:
        mission.loop.orders.append(["cancel", "charge"])
    mission.loop.orders.append(
        ["add", {"do": "go_to", "arguments": {"at": [0.8, 0.6]}, "priority": 50}]
    )
    run_until(mission, lambda: truth.x < DOCK[0] - 0.2)
    assert abs(truth.theta) < 0.15
    run_until(mission, lambda: math.dist((truth.x, truth.y), (0.8, 0.6)) < 0.2)
    assert not truth.collisions and not mission.controller.gate.emergency


@pytest.mark.parametrize(("rate", "flows"), [(1 / 10_000, True), (-1 / 36_000, False), (0, False)])
def test_a_slow_charge_is_told_from_noise(rate, flows):
    for seed in range(20):
        dice, flow = random.Random(seed), Flow(14_400)
        gauge = SimpleNamespace(fresh=True, spec={"noise": 0.003})
        battery, has_failed = SimpleNamespace(sensors=[gauge]), False
        for tick in range(600):
            battery.level = dice.gauss(0.5 + rate * tick / 2, 0.003)
            gauge.reading = (battery.level,)
            if has_failed := flow.has_failed(battery, 0.5):
                break
        assert (flow.is_confirmed, has_failed) == (flows, not flows)


@pytest.mark.parametrize(("failures", "says"), [(0, True), (0, False), (1, True)])
@pytest.mark.slow
def test_a_create_2_docks_by_itself_or_is_helped(begin, monkeypatch, failures, says):
    monkeypatch.setattr(seek_dock, "_FAILURES", failures)
    away = go_to("away", 0.8, 0.5, after="charge")
    mission = begin(goal={"seek": True}, others=[away], drivers=True, says_charging=says)
    run_until(mission, lambda: mission.bay.plugged["base"].seeking)
    run_for(mission, 3)
    truth, pose = mission.physics, mission.controller.robot.pose
    assert truth.x > 1.5 and math.dist((truth.x, truth.y), (pose.x, pose.y)) < 0.03
    assert mission.run()["complaints"] == []
    assert not [e for e in mission.events if e["topic"] in ("sensor", "emergency")]


@pytest.mark.parametrize("how", ["stop", "outbid", "timeout", "guard", "halt"])
def test_the_wheels_are_taken_back_at_once(begin, how):
    mission = begin(goal={"seek": True}, drivers=True)
    truth, base = mission.physics, mission.bay.plugged["base"]
    run_until(mission, lambda: base.seeking and truth.speed > 0.1)
    orders = mission.loop.orders
    if how == "guard":
        base.hear(mission.rack.devices["base"].driver.stop_bytes)
    elif how == "halt":
        mission.loop.halt("a test")
    else:
        if how == "timeout":
            mission.controller.agenda.goals[-1].give_up_ms = 0
            mission.controller.roster.has_news = True
        elif how == "stop":
            orders.append(["stop", "a test"])
        else:
            orders.append(["add", {"do": "go_to", "arguments": {"at": [0.5, 0]}, "priority": 1000}])
        run_for(mission, 0.04)
    assert not base.seeking
    mission.loop.orders += [["resume"], ["cancel", "charge"]]
    mission.loop.orders.append(
        ["add", {"name": "on", "do": "go_to", "arguments": {"at": [0.5, 0]}}]
    )
    run_for(mission, 7)
    assert truth.x < 0.8 and not mission.controller.gate.emergency


def test_a_foot_ends_the_base_s_own_approach(begin):
    world = {"objects": [{"at": [1.85, 0], "radius": 0.05}]}
    mission = begin(world, {"seek": True}, drivers=True)
    run_for(mission, 12)
    assert not mission.physics.collisions


def test_seek_needs_a_base_that_can(tmp_path):
    goal = {"do": "recharge", "at": [1, 0], "heading": 0, "seek": True}
    flight = Flight(write_scenario(tmp_path, world={"size": [6, 6], "battery": 0.5}, goals=[goal]))
    assert "Create 2" in flight.goals["recharge"]["reason"]
