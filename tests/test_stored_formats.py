"""What earlier versions stored opens and runs. What later ones store is refused by name."""

import io
import json
import shutil
import zlib
from pathlib import Path
from types import SimpleNamespace

import pytest

from firmware.linux.machine import LinuxMachine
from firmware.recording.mcap import Reader
from host_tools import InputError, simulate
from host_tools.config.origin import as_written
from host_tools.config.place_names import places_for
from host_tools.config.robot import load_robot
from host_tools.config.scenario import load_scenario
from host_tools.files import SHIPPED, find
from host_tools.link.black_box import Part
from host_tools.link.fetching import fetch_into
from host_tools.maps.ros_map import load_map
from host_tools.maps.walls import Walls
from host_tools.sim.devices import SimulatedClock, simulated_devices
from host_tools.sim.physics import Physics
from onboard.navigation.cells import SEEN
from onboard.service.service import Service
from onboard.service.slots import Slots
from onboard.zones.mask import Mask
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


def test_a_stored_image_keeps_its_zones_and_places(tmp_path):
    (machine := boot(FIXTURES / "zones", tmp_path / "state")).storage.files.pop("accused_a")
    service = Service(machine)
    config = service.controller.config
    assert (service.problem, config["format"], config["people"]["avoid"]) == (None, 4, "predict")
    assert (config["places"]["desk"], config["own_points"]["watch"]) == (
        [0.3, 0, 0.3],
        {"spot": "point"},
    )
    mask = Mask(config["keep_out"])
    assert mask.holds(0.2, 1) and not mask.holds(0.6, 1) and mask.fences(0.5, 1)
    assert run(service, 80) == "done"
    assert config["keep_out"] == load_robot(FIXTURES / "zones/robot.toml").config["keep_out"]


def test_a_ranger_that_was_stored_as_distrusted_still_is(tmp_path):
    service = Service(boot(FIXTURES / "zones", tmp_path / "state"))
    run(service, 10)
    accused = service.controller.perception.witnesses.accused
    assert accused == {"lidar": "it misses an obstacle that sonar sees"}


def test_a_stored_team_member_does_the_whole_job_when_it_is_alone(outbid, tmp_path):
    service = Service(boot(FIXTURES / "team", tmp_path / "state"))
    assert (service.problem, service.controller.config["team"]["name"]) == (None, "pair")
    assert run(service, 300) == "done"
    assert "wins [0.4, 1]" in outbid("tail", FIXTURES / "team/run.robot1.mcap")[1]


def test_a_stored_image_with_a_doorway_and_timed_modules_decides(tmp_path):
    service = Service(boot(FIXTURES / "doors", tmp_path / "state"))
    config = service.controller.config
    assert (service.problem, config["format"], run(service, 40)) == (None, 5, "done")
    assert config["modules"]["estimator"]["sensor_time"] == {"lidar": 0.5}


def test_the_laptop_finds_the_file_that_it_flashed_and_the_place_saved_there(tmp_path, monkeypatch):
    folder = shutil.copytree(FIXTURES / "laptop", tmp_path / "laptop")
    [note] = (folder / "home/outbid/robots").iterdir()  # It holds a whole path.
    note.write_bytes(note.read_bytes().replace(b"/tmp/owner", bytes(tmp_path)))
    monkeypatch.setenv("XDG_STATE_HOME", str(folder / "home"))
    assert places_for({"name": "laptop"}) == {"the kitchen": [1.5, 0.25, 0.5]}


def test_a_surveyed_map_still_shows_its_room():
    grid = load_map(FIXTURES / "laptop/home.yaml")
    assert not grid.warnings
    assert Walls.of_map(grid, ()).bounds() == pytest.approx((-2, -1.5, 2, 1.5), abs=0.1)


def test_a_fetched_black_box_opens_and_knows_its_robot_and_its_unfinished_part(outbid, tmp_path):
    folder = shutil.copytree(FIXTURES / "laptop/fetched", tmp_path / "fetched")
    assert "trip is done" in outbid("tail", folder)[1]
    data = (folder / "00000001.mcap").read_bytes()
    began = next(m for m in Reader(io.BytesIO(data)) if m.topic != "/config").time_ns / 1e9
    parts = [Part(1, len(data), began, began), Part(2, 0, None, began)]
    client = SimpleNamespace(
        robot="another",
        port=SimpleNamespace(seconds_for=lambda size: 0),
        call=lambda op, part, offset, size: {"data": zlib.compress(data[offset : offset + size])},
    )
    with pytest.raises(InputError, match="another robot's"):
        fetch_into(folder, client, parts, parts)
    client.robot = "3b84b6dc67577388"
    assert fetch_into(folder, client, parts, parts) == len(data)  # Anew, since it was growing.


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


def test_an_image_with_only_a_monitor_has_format_2(tmp_path):
    (tmp_path / "r.toml").write_text('monitors.m.holds = "always not stuck"\n' + _BARE)
    assert load_robot(tmp_path / "r.toml").config["format"] == 2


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
