import json
import random

import pytest

from host_tools.link.client import Refused
from host_tools.link.flash import flash, roll_back
from onboard import Behavior
from onboard.flashing import digest_of
from tests.desk import image
from tests.on_board.storage import PowerCut
from tests.rig import goal

FAR = {"do": "go_to", "name": "far", "arguments": {"at": [12, 0]}}


def quiet(text):
    pass


def test_with_no_config_the_robot_waits_safely(desk):
    link = desk.connect()
    assert link.call("status")["name"] is None
    with pytest.raises(Refused, match="no config yet"):
        link.call("add", goal=FAR)
    with pytest.raises(Refused, match="no earlier config"):
        roll_back(link, 0, quiet)


def test_a_flash_is_read_back_survives_a_restart_and_rolls_back(desk):
    link = desk.ready()
    desk.flash(link, "new")
    desk.reboot()
    assert link.read_config() == image("new")
    for name in ("old", "new", "old"):
        assert roll_back(link, 0.1, quiet)["outcome"] == "kept"
        desk.reboot()
        assert link.call("status")["name"] == name


def test_the_switch_waits_for_rest_and_keeps_the_pose_and_the_operators_goals(desk):
    link = desk.ready()
    link.call("add", goal=FAR)
    desk.faults.append({"sensor": "gps", "mode": "off", "time": 0, "until": None})
    desk.run(3)
    speeds = {}
    desk.each_tick = lambda: speeds.setdefault(desk.name, desk.physics.speed)
    desk.flash(link, "new")
    assert speeds["old"] > 0.4 and abs(speeds["new"]) < 0.01
    assert desk.service.controller.robot.pose.x == pytest.approx(desk.physics.x, abs=0.15)
    desk.run(1)
    assert desk.speed > 0


def test_an_emergency_stop_outlasts_a_flash_and_a_restart(desk):
    link = desk.ready()
    link.call("stop")
    desk.flash(link, "new", goals=[FAR])
    desk.reboot()
    desk.run(2)
    assert desk.physics.distance == 0
    link.call("ping")
    link.call("resume")
    desk.run(1)
    desk.reboot()
    desk.run(2)
    assert desk.speed > 0


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (image(behaviors=["os"]), "os.py is not installed"),
        (image(goals=[goal("nonesuch")]), "no behavior"),
        (image(format=99), "format 99"),
        (image(rate=0), "rate must be"),
        (image(gate={"stop_zone": -5, "blind_speed": 0}), "stop_zone must be"),
        (image(percepts={"pose": {"kind": "../service"}}), "service"),
        (b"{}", "KeyError"),
        (b"\xff", "utf-8"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_config_that_cannot_start_is_refused_without_stopping_the_robot(desk, data, cause):
    link = desk.ready()
    link.call("add", goal=FAR)
    desk.run(2)
    desk.each_tick = lambda: desk.speed > 0.4 or pytest.fail("it slowed")
    report = flash(link, data, 0.5, quiet)
    assert (report["outcome"], desk.name) == ("refused", "old") and cause in report["reason"]


class Crash(Behavior):
    def act(self, robot):
        raise KeyError("oops")


@pytest.mark.parametrize("trouble", ["behavior", "blind", "device", "controller", "storage"])
def test_a_config_that_fails_its_trial_rolls_back_and_costs_nothing(desk, trouble):
    link = desk.ready()
    desk.flash(link, "current")
    link.call("add", goal=FAR)
    config = json.loads(image("bad"))
    if trouble == "behavior":
        desk.installed["mine"] = {"crash": Crash}
        config |= {"behaviors": ["mine"], "goals": [goal("crash")]}
    elif trouble == "blind":
        desk.faults += [{"sensor": "radar", "mode": "off", "time": 0, "until": None}]
        config["sensors"]["radar"] = config["sensors"]["lidar"]
        config["percepts"]["obstacles"]["choices"] = [[["radar"], 1]]
    elif trouble == "device":
        config["sensors"]["imu"]["kind"] = "unheard of"
    elif trouble == "controller":
        config["sensors"]["gps"]["noise"] = "much"
    else:
        desk.storage.write = lambda *_: (_ for _ in ()).throw(OSError("the disk is full"))
    report = flash(link, json.dumps(config).encode(), 1.0, quiet)
    assert (report["outcome"], desk.name) == ("reverted", "current") and report["reason"]
    desk.run(1)
    assert desk.speed > 0
    if trouble != "storage":
        roll_back(link, 0, quiet)
        assert desk.name == "old"


def test_without_a_confirmation_the_robot_goes_back_by_itself(desk):
    link = desk.ready()
    link.call("begin", digest=(digest := digest_of(image("new"))), size=len(image("new")))
    link.call("chunk", image("new"), digest=digest, offset=0)
    link.call("commit", digest=digest)
    desk.run(5)
    assert desk.name == "new"
    desk.run(10)
    assert desk.name == "old"


def test_a_stored_config_that_no_longer_starts_gives_way_to_the_one_before(desk):
    link = desk.ready()
    desk.installed["mine"] = {}
    desk.flash(link, "new", behaviors=["mine"])
    desk.installed.clear()
    desk.reboot()
    status = link.call("status")
    assert status["name"] == "old" and "mine.py is not installed" in status["problem"]


@pytest.mark.parametrize("write", range(3))
def test_a_flash_goes_on_after_a_power_cut(desk, write):
    link = desk.ready()
    desk.storage.cut = (desk.storage.writes + write, 0.5, b"\xff")
    run = desk.run

    def run_through_cuts(seconds):
        try:
            run(seconds)
        except PowerCut:
            desk.reboot()
            assert desk.name == "old"

    desk.run = run_through_cuts
    assert desk.flash(link, "new")["outcome"] == "kept"
    assert desk.storage.writes > desk.storage.cut[0] + 3


@pytest.mark.parametrize(("share", "seed"), [(0.01, 0), (0.01, 1), (0.01, 2), (0.1, 3)])
def test_flashing_survives_damaged_and_lost_frames_and_boot_text(desk, share, seed):
    link, rng, spoiled = desk.ready(), random.Random(seed), []

    def spoil(data):
        if not data or rng.random() >= share:
            return data
        spoiled.append(data)
        i = rng.randrange(len(data))
        return rng.choice([b"", data[:i] + bytes([data[i] ^ 4]) + data[i + 1 :], data[:i]])

    link.port.spoil = spoil
    link.port.up = link.port.down = (
        b"ets Jun  8 2016\r\nrst:0x1 (POWERON_RESET)\r\n\xc0\xdb\x00>>> "
    )
    assert desk.flash(link, "new", padding="x" * 150_000)["outcome"] == "kept"
    desk.reboot()
    assert desk.name == "new" and len(spoiled) >= 3


@pytest.mark.parametrize("seconds", [2, 15])
@pytest.mark.parametrize("phase", ["receiving", "verifying", "trial", "passed", "saving"])
def test_flashing_survives_a_cable_pull(desk, phase, seconds):
    link = desk.ready()

    def pull():
        if desk.service.flashing.phase == phase and not link.port.out_until:
            link.port.out_until = desk.now + seconds

    desk.each_tick = pull
    assert desk.flash(link, "new", padding="x" * 50_000)["outcome"] == "kept"
    desk.reboot()
    assert desk.name == "new" and link.port.out_until


def test_a_stop_during_a_flash_is_on_disk_at_every_moment(desk):
    link = desk.ready()
    link.call("stop")
    desk.run(0.1)
    writes = desk.storage.files["stopped"], desk.storage.writes
    desk.flash(link, "new")
    assert (desk.storage.files["stopped"], desk.storage.writes - 3) == writes


def test_going_back_does_not_repeat_what_was_done_on_trial(desk):
    link = desk.ready()
    link.call("add", goal={"do": "go_to", "name": "near", "arguments": {"at": [1.5, 0]}})
    link.call("add", goal=FAR | {"after": "near"})
    link.call("begin", digest=(digest := digest_of(image("new"))), size=len(image("new")))
    link.call("chunk", image("new"), digest=digest, offset=0)
    link.call("commit", digest=digest)
    desk.run(15)
    assert desk.name == "old"
    assert [row["name"] for row in link.call("goals")["goals"]] == ["escape", "far"]
    assert desk.flash(link, "new")["reason"] is None


def test_a_goal_that_cannot_carry_over_is_reported(desk):
    link = desk.ready()
    link.call("add", goal=FAR)
    assert 'already a goal called "far"' in desk.flash(link, "new", goals=[FAR])["reason"]


def test_a_flash_forgets_no_doubt(desk):
    link = desk.ready()
    desk.faults.append({"sensor": "gps", "mode": "off", "time": 0, "until": None})
    link.call("add", goal=FAR)
    desk.run(10)
    link.call("stop")
    before = desk.service.controller
    uncertainty = before.robot.pose.uncertainty
    before.perception.witnesses.accused["lidar"] = "it lies"
    desk.flash(link, "new")
    assert desk.service.controller.robot.pose.uncertainty >= uncertainty > 0.05
    assert link.call("status")["faults"]["lidar"] == "it lies"
    desk.service.controller.robot.pose._lost = "its scans do not fit the map"
    desk.flash(link, "newer", start=[0, 0, 0])
    desk.run(2)  # Until it gives up on the gps.
    assert "no start" in link.call("status")["percepts"]["pose"]["why"]


def test_a_failed_trial_brings_the_old_behaviors_back(desk):
    sound = type("Mine", (Behavior,), {"act": lambda self, robot: None})
    desk.installed["mine"] = {"mine": sound}
    options = {"behaviors": ["mine"], "goals": [goal("mine")]}
    desk.flash(link := desk.connect(), **options)
    desk.installed["mine"] = {"mine": type("Mine", (Behavior,), {"act": lambda *_: 1 / 0})}
    assert desk.flash(link, "new", **options)["outcome"] == "reverted"
    desk.run(1)
    assert link.call("goals")["goals"][0]["why"] == "running mine"
