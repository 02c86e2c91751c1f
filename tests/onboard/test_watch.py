import json

import pytest

from host_tools.config.scenario import load_scenario
from host_tools.files import find
from host_tools.sim.mission import Mission
from tests.missions import Flight, go_to, write_scenario

FENCE = "always pose.x < 1"


def fenced(folder, duration=12, **response):
    monitors = {"fence": {"holds": FENCE} | response}
    return Flight(
        write_scenario(folder, monitors=monitors, goals=[go_to("far", 3, 0)], duration=duration)
    )


def test_a_violation_that_lasts_is_reported_once(tmp_path):
    flight = fenced(tmp_path)
    assert flight.summary["passed"]
    assert [event["state"] for event in flight.find("monitor")] == ["open", "violated"]


def test_a_stop_takes_hold_in_the_tick_of_the_violation(tmp_path):
    flight = fenced(tmp_path, 5, stop=True)
    assert flight.find("emergency")[0]["ms"] == flight.find("monitor", state="violated")[0]["ms"]
    assert flight.summary["pose"][0] < 1.15


def test_a_barred_behavior_rests_for_its_time(tmp_path):
    flight = fenced(tmp_path, bar="go_to", bar_for=3, rest=60)
    [stop, _] = flight.find("stop", goal="far")
    assert stop["reason"] == "go_to is barred by the monitor fence"
    assert flight.find("start", goal="far")[1]["ms"] - stop["ms"] == 3000


def test_a_recovery_goal_outranks_the_mission_and_comes_again(tmp_path):
    flight = fenced(tmp_path, 25, recover={"do": "go_to", "at": [0, 0]}, rest=0)
    assert len(flight.find("goal", goal="fence", state="done")) >= 2
    assert len(flight.find("monitor", state="violated")) >= 2
    assert max(x for _, x, _, _, _ in flight.track) < 1.3


@pytest.mark.parametrize("wall", [True, False])
def test_pushing_without_moving_is_being_stuck(outbid, tmp_path, wall):
    outbid("init", tmp_path)
    (tmp_path / "behaviors.py").write_text(
        "from onboard import Behavior\nclass Push(Behavior):\n mutexes = ('motor',)\n"
        " def act(self, robot): robot.drive(0.1, 0)"
    )
    world = {"size": [1 if wall else 9, 9]}
    expect = {"holds": "always not historically[0,5] stuck", "pending": "push"}
    options = {"world": world, "goals": [{"do": "push"}], "expect": expect, "duration": 14}
    assert Flight(write_scenario(tmp_path, robot="robot.toml", **options)).summary["passed"] != wall


FORMULAS = {
    "always(holds(far, motor) -> pending(far))": None,
    "eventually done(far)": None,
    "always(not working(lidar) -> eventually[0,0.1] uses(obstacles, sonar))": None,
    "always(done(far) -> eventually[0,100] stopped)": None,
    "always working(lidar)": "violated at 2.2",
    FENCE: "violated at 2.",
    "eventually failed(far)": "still waiting",
}
RUN = {"goals": [go_to("far", 3, 0)], "faults": [{"sensor": "lidar", "mode": "off", "time": 2}]}


def test_expectations_and_checks_over_a_recording_agree(outbid, tmp_path):
    path = write_scenario(tmp_path, expect={"holds": list(FORMULAS)}, **RUN)
    complaints = Flight(path).summary["complaints"]
    outbid("sim", write_scenario(tmp_path, **RUN), "--record", whole := tmp_path / "whole.mcap")
    # As a tail has it: telemetry, and no inputs.
    (tail := tmp_path / "tail.mcap").write_bytes(
        whole.read_bytes().replace(b'"topic":"tick"', b'"topic":"none"')
    )
    failing = [formula for formula, lack in FORMULAS.items() if lack]
    for recording in (whole, tail):
        status, out, _ = outbid("verify", recording, *FORMULAS)
        lines = [line for line in out.splitlines() if line.startswith("FAILED")]
        assert status == 1
        for formula, line, complaint in zip(failing, lines, complaints, strict=True):
            assert all(formula in text and FORMULAS[formula] in text for text in (line, complaint))
    status, out, _ = outbid("verify", whole, "always obstacles.gap > 0.5", "--json")
    assert (status, json.loads(out)["passed"]) == (0, True)
    for recording, formula, cause in [
        (tail, "always obstacles.gap > 0.5", "cannot be known"),
        (whole, "always not failed('fra')", 'Did you mean "far"'),
        (whole, "eventually done('far/go_to')", "about a step"),
        (whole, "eventually done(fra)", 'Did you mean "far"'),
    ]:
        status, _, err = outbid("verify", recording, formula)
        assert (status, cause in err) == (2, True)


def test_an_expectation_that_was_never_checked_does_not_pass(tmp_path):
    faults, expect = [{"sensor": "battery", "mode": "off"}], {"holds": "always battery.level > 0"}
    flight = Flight(write_scenario(tmp_path, faults=faults, expect=expect, duration=3))
    assert "could not be checked" in flight.summary["complaints"][0]


@pytest.mark.parametrize(("rivals", "share"), [(2, 0.35), (3, 0.7 / 3)])
def test_rivals_for_a_sensor_share_its_time_less_the_warm_up(tmp_path, rivals, share):
    names = ["blobs", "faces", "signs"][:rivals]
    robot = find("robot", "rover").read_text().replace("warmup = 0.1", "warmup = 3")
    robot = robot.replace("rate = 50", "rate = 10", 1)
    robot += "".join(
        f'[percepts.{name}]\nkind = "blobs"\nchoices = ["camera"]\n' for name in names[1:]
    )
    (tmp_path / "robot.toml").write_text(robot)
    monitors = {name: {"holds": f"eventually {name}.pan > 9"} for name in names}
    path = write_scenario(tmp_path, robot="robot.toml", monitors=monitors, allocation={"slice": 10})
    mission, served = Mission(load_scenario(path)), []
    for _ in range(1200):
        mission.step()
        served.append([mission.controller.perception.has(name) for name in names])
    assert max(map(sum, served)) == 1
    assert [sum(row) / 1200 for row in zip(*served, strict=True)] == pytest.approx(
        [share] * rivals, abs=0.005
    )


@pytest.mark.parametrize("fails_at", [0, 1])
@pytest.mark.parametrize("guard", ["battery.level > 0.1", "reading(battery) > 0.1"])
def test_a_guard_that_cannot_know_stops_the_robot(tmp_path, guard, fails_at):
    monitors = {"charge": {"holds": f"always(time > 0.5 -> {guard})", "stop": True}}
    faults = [{"sensor": "battery", "mode": "off", "time": fails_at}]
    assert Flight(write_scenario(tmp_path, monitors=monitors, faults=faults, duration=5)).find(
        "emergency"
    )


def test_a_change_of_camera_raises_no_alarm(tmp_path):
    world = {"size": [9, 9], "objects": [{"at": [2, 0], "color": "red"}]}
    faults, expect = [{"sensor": "camera", "mode": "off", "time": 1}], {"holds": "always sees(red)"}
    path = write_scenario(
        tmp_path, robot="scout", world=world, faults=faults, expect=expect, duration=4
    )
    assert Flight(path).summary["passed"]
