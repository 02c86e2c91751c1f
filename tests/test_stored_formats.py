"""What earlier versions stored opens and runs. What later ones store is refused by name."""

import json
import shutil
from pathlib import Path

import pytest

from firmware.linux.machine import LinuxMachine
from host_tools import simulate
from host_tools.config.origin import as_written
from host_tools.config.robot import load_robot
from host_tools.config.scenario import load_scenario
from host_tools.files import SHIPPED, find
from host_tools.sim.devices import SimulatedClock, simulated_devices
from host_tools.sim.physics import Physics
from onboard.navigation.cells import SEEN
from onboard.service.service import Service
from onboard.service.slots import Slots
from tests.on_board.storage import MemoryStorage

FIXTURES = Path(__file__).with_name("fixtures")
_BARE = (SHIPPED / "robots/runabout.toml").read_text()
each_version = pytest.mark.parametrize(
    "folder", [p for p in sorted(FIXTURES.iterdir()) if p.is_dir()]
)


@each_version
def test_files_and_the_users_code_still_pass_their_mission(folder):
    assert simulate(folder / "scenario.toml")["passed"]


@each_version
def test_recordings_open_whole_and_replay_or_name_their_version(outbid, tmp_path, folder):
    recording, robot = folder / "run.mcap", ["--robot", folder / "robot.toml"]
    for path in (recording, *folder.glob("state/black_box/*")):
        status, out, err = outbid("replay", path, *robot * (folder.name != "missions"))
        assert err == "" and (status == 0 or "made this recording" in out)
    assert "trip is done" in outbid("tail", recording)[1]
    assert "trip" in outbid("export", recording, "--topic", "goal")[1]
    assert outbid("report", recording, "-o", tmp_path / "r.html")[0] == 0
    assert (
        outbid(
            "verify",
            recording,
            "eventually done(trip)",
            *robot * (folder.name != "missions"),
        )[0]
        == 0
    )


def boot(folder, state, accept_code=False):
    """On a copy of the state folder, in simulated time."""
    scenario = load_scenario(folder / "scenario.toml")
    installed = [] if accept_code else [folder]
    machine = LinuxMachine(shutil.copytree(folder / "state", state), installed, False, accept_code)
    machine.clock = machine._rack.clock = SimulatedClock(
        physics := Physics(scenario.world, scenario.config, 1)
    )
    machine._rack._polled = machine.clock.ticks_us()
    machine.storage = MemoryStorage(
        {p.name: p.read_bytes() for p in state.iterdir() if p.is_file()}
    )
    if not scenario.config["devices"]:
        machine.open_devices = lambda config: simulated_devices(config, [], physics, 1)
    return machine


def run(service, ticks):
    for _ in range(ticks):
        service.step()
        service.wait()
    return service.controller.agenda.find("trip").state


def test_a_state_folder_boots_stopped_drives_its_driver_and_rolls_back(tmp_path):
    service = Service(boot(FIXTURES / "first", tmp_path / "state"))
    assert (service.problem, service.controller.config["name"]) == (None, "first")
    assert run(service, 100) == "pending"
    service.loop.orders.append(("resume",))
    assert run(service, 100) == "done"
    assert service.controller.robot.pose.x == pytest.approx(0.5, abs=0.15)
    service.flashing.roll_back(0.1)
    run(service, 20)
    assert (service.flashing.phase, service.controller.config["name"]) == ("passed", "earlier")


def test_a_stored_mission_runs_on_what_it_had_learned(tmp_path):
    service = Service(boot(FIXTURES / "missions", tmp_path / "state"))
    assert run(service, 60) == "done"
    record = service.controller.capability("missions").records.of("trip", "no")
    assert (record["slow"][:2], record["sure"][:2]) == ([0, 1], [2, 2])


def test_a_stored_percept_of_the_users_own_is_served(tmp_path):
    service = Service(boot(FIXTURES / "percepts", tmp_path / "state"))
    assert (service.problem, service.controller.config["name"]) == (None, "percepts")
    assert service.controller.perception.feeds["glow"].percept.gain == 2


def test_a_stored_drawn_map_is_woken_on(tmp_path):
    service = Service(boot(FIXTURES / "drawn", tmp_path / "state"))
    navigation = service.controller.capability("navigation")
    assert navigation.report()["drawn"]["state"] == "kept"
    assert navigation.grid.state.count(SEEN) > 60 and service.controller.robot.pose.lost
    assert run(service, 80) == "done"


def test_a_stored_image_with_an_origin_counts_from_there(tmp_path):
    service = Service(boot(FIXTURES / "origin", tmp_path / "state"))
    config = service.controller.config
    assert (config["format"], config["origin"]) == (4, [512300, 5403200])
    assert as_written(config)["start"] == [512340, 5403210, 0]
    assert run(service, 80) == "done"
    assert service.controller.robot.pose.x == pytest.approx(40.4, abs=0.15)


@pytest.mark.parametrize("accept_code", [True, False])
def test_a_stored_image_with_code_runs_it_or_the_same_files_installed(tmp_path, accept_code):
    service = Service(boot(FIXTURES / "code", tmp_path / "state", accept_code))
    config = service.controller.config
    assert (config["format"], sorted(config["code"])) == (4, ["limits.py", "mine.py"])
    assert (service.problem, run(service, 40)) == (None, "done")


def test_a_stored_image_with_a_plan_advice_and_rations_runs_them(tmp_path):
    service = Service(boot(FIXTURES / "planning", tmp_path / "state"))
    assert (service.problem, service.controller.config["format"]) == (None, 5)
    assert run(service, 200) == "done"


@pytest.mark.parametrize(
    ("goal", "number"),
    [
        ('do = "go_to", at = [1, 0]', 1),
        ('do = "choose", steps = { do = "wander" }', 1),
        ('do = "repeat", steps = { do = "go_to", at = [1, 0], wait = 3 }', 4),
        ('do = "choose", look_ahead = true, context = "pose.x", steps = { do = "wander" }', 5),
        ('do = "try", steps = { do = "advise", influence = { wander = 1 }, seconds = 1 }', 5),
    ],
)
def test_an_image_has_the_oldest_format_that_knows_its_goals(tmp_path, goal, number):
    (tmp_path / "r.toml").write_text(f"goals = [{{ {goal} }}]\n" + _BARE)
    assert load_robot(tmp_path / "r.toml").config["format"] == number


@pytest.mark.parametrize("name", ["two_doors", "advice", "door"])
def test_an_older_robot_must_refuse_plans_chronicles_and_doorways(name):
    assert load_scenario(find("scenario", name)).config["format"] == 5


def test_a_newer_image_is_refused_by_name_and_the_older_one_runs(tmp_path):
    machine = boot(FIXTURES / "first", tmp_path / "state")
    list(Slots(machine.storage).save(json.dumps({"format": 99}).encode()))
    service = Service(machine)
    assert "has format 99, and this robot reads" in service.problem
    assert service.controller.config["name"] == "first"


def test_a_newer_file_or_recording_is_refused_by_name(outbid, tmp_path):
    for name, old, command in [
        ("robot.toml", b"format = 1", "check"),
        ("run.mcap", b'"format":1', "tail"),
    ]:
        data = (FIXTURES / "first" / name).read_bytes()
        (tmp_path / name).write_bytes(data.replace(old, old[:-1] + b"9", 1))
        status, _, err = outbid(command, tmp_path / name)
        assert status == 2 and "format 9" in err and "Upgrade" in err
