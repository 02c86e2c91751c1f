import json
import random
from itertools import groupby

import pytest

from host_tools.config.scenario import load_scenario
from host_tools.link.client import Refused
from host_tools.link.flash import flash, roll_back, upload
from onboard import Behavior, behaviors, catalog, percepts
from onboard.service.launcher import Setup
from onboard.service.rehearsal import rehearse
from onboard.service.slots import digest_of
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
        (image(percepts={"pose": {"kind": "../service", "choices": []}}), "service"),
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


def test_a_flash_loads_one_part_of_its_config_in_a_slice(monkeypatch):
    slices = [[]]

    def importing(name, *rest):
        if all(name not in earlier for earlier in slices):
            slices[-1].append(name)
        return __import__(name, *rest)

    goals = [goal("wander"), goal("go_to", arguments={"at": [1, 0]})]
    config = load_scenario("demo").config | {"goals": goals}
    for module in (catalog, behaviors, percepts):
        monkeypatch.setattr(module, "__import__", importing, raising=False)
    for _ in rehearse(Setup(config, {}, None)):
        slices.append([])
    assert max(map(len, slices)) == 1
    parts = {name.rpartition(".")[2] for names in slices for name in names}
    assert {"pose", "obstacles", "navigation", "wander", "go_to"} <= parts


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
        opened = desk.open_devices
        desk.open_devices = lambda config: 1 / 0 if config["name"] == "bad" else opened(config)
    elif trouble == "controller":
        config["mutexes"]["camera"]["limit"] = "wide"
        config["goals"] = [goal("camera_sweep")]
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
    desk.service.controller.robot.pose.lost = "its scans do not fit the map"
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


def commit(link, trial=0.5, **changes):
    """Start a trial that nobody confirms."""
    digest = upload(link, image("new", **changes), quiet)
    link.call("commit", digest=digest, trial=trial)
    return digest


def until(desk, phase):
    """Returns the seconds that it took."""
    began = desk.now
    while desk.service.flashing.phase != phase:
        assert desk.now < began + 20, f"it never came to {phase}"
        desk.run(0.02)
    return desk.now - began


def ending(desk):
    until(desk, "idle")
    report = desk.service.flashing.report()
    return report["outcome"], report["reason"]


def with_behavior(desk, act, **members):
    """The changes that give a config one goal, with this act()."""
    desk.installed["mine"] = {"mine": type("Mine", (Behavior,), {"act": act} | members)}
    return {"behaviors": ["mine"], "goals": [goal("mine")]}


def goals(link):
    return {row["name"]: row["state"] for row in link.call("goals")["goals"]}


def test_a_config_may_be_as_large_as_the_robot_takes_and_no_larger(desk):
    link = desk.connect()
    with pytest.raises(Refused, match=f"this robot takes {desk.largest_image}"):
        link.call("begin", digest="large", size=desk.largest_image + 1)
    assert link.call("begin", digest="large", size=desk.largest_image) == {"received": 0}


def test_an_upload_goes_on_where_it_stopped_and_another_starts_afresh(desk):
    link = desk.connect()
    for digest, size, received in [("a", 9, 0), ("a", 9, 3), ("a", 8, 0), ("b", 8, 0)]:
        assert link.call("begin", digest=digest, size=size) == {"received": received}
        link.call("chunk", b"abc", digest=digest, offset=0)
    assert desk.flash(link)["outcome"] == "kept"


def test_a_chunk_that_is_repeated_early_or_too_long_is_left_out(desk):
    link, digest = desk.connect(), digest_of(b"abcdef")
    link.call("begin", digest=digest, size=6)
    chunks = [(b"abc", 0), (b"abc", 0), (b"ef", 4), (b"defg", 3), (b"def", 3)]
    replies = [link.call("chunk", data, digest=digest, offset=offset) for data, offset in chunks]
    assert [reply["received"] for reply in replies] == [3, 3, 3, 3, 6]


def test_a_config_that_differs_from_its_digest_is_refused(desk):
    link, digest = desk.ready(), digest_of(image("new"))
    link.call("begin", digest=digest, size=len(image("new")))
    link.call("chunk", image("now"), digest=digest, offset=0)
    link.call("commit", digest=digest)
    assert (*ending(desk), desk.name) == ("refused", "the config did not arrive whole", "old")


def test_a_digest_is_as_documented():
    assert digest_of(b"abc") == "ba7816bf8f01cfea"


@pytest.mark.parametrize("op", ["chunk", "commit", "confirm", "test"])
def test_a_step_of_another_flash_or_out_of_turn_is_refused(desk, op):
    link = desk.connect()
    upload(link, image("new"), quiet)
    with pytest.raises(Refused, match="overtaken"):
        link.call(op, digest="another")
    digest = commit(link)
    until(desk, "trial")
    with pytest.raises(Refused, match="overtaken"):
        link.call(op, digest=digest)


def test_no_flash_or_rollback_can_begin_during_a_trial(desk):
    link = desk.ready()
    desk.flash(link, "current")
    digest = commit(link)
    until(desk, "trial")
    for op in ("begin", "rollback"):
        with pytest.raises(Refused, match="another config is being tried"):
            link.call(op, digest="another", size=1)
    report = link.call("ping")["flash"]
    assert report == {"phase": "trial", "digest": digest, "outcome": None, "reason": None}


def test_an_upload_that_is_lent_to_a_test_keeps_flashes_out_until_it_ends(desk):
    link = desk.ready()
    link.call("test", digest=upload(link, image("tested"), quiet))
    with pytest.raises(Refused, match="tried or tested"):
        desk.flash(link, "new")
    link.call("step", end=True)
    assert (ending(desk)[0], desk.name) == ("reverted", "old")


@pytest.mark.parametrize("op", ["begin", "chunk"])
def test_an_upload_is_dropped_after_a_minute_of_silence(desk, op):
    link = desk.connect()
    link.call("begin", digest="slow", size=9)
    desk.run(5)
    link.call(op, digest="slow", size=9)
    desk.run(59)
    assert link.call("ping")["flash"]["phase"] == "receiving"
    desk.run(2)
    assert ending(desk) == ("refused", "the upload was abandoned")


def test_a_robot_that_was_sent_nothing_reports_no_flash(desk):
    desk.run(61)
    report = desk.connect().call("ping")["flash"]
    assert report == {"phase": "idle", "digest": None, "outcome": None, "reason": None}


def test_a_watcher_is_told_the_phases_before_the_switch_and_the_outcome(desk):
    link, watcher = desk.ready(), desk.connect()
    watcher.call("watch", topics=["flash"])
    desk.flash(link, "new")
    told = list(iter(watcher.follow(["flash"]).__next__, None))
    phases = ["receiving", "verifying", "stopping", "trial", "passed", "saving", "idle"]
    assert list(dict.fromkeys(message["phase"] for message in told)) == phases
    assert told[-1]["outcome"] == "kept"


def test_a_trial_lasts_as_long_as_asked_and_then_waits_ten_seconds_for_the_host(desk):
    commit(desk.ready(), trial=1.5)
    until(desk, "trial")
    assert until(desk, "passed") == pytest.approx(1.5, abs=0.1)
    assert until(desk, "stopping") == pytest.approx(10, abs=0.1)
    assert ending(desk) == ("reverted", "the host did not confirm it")


def test_even_a_trial_of_no_time_runs_three_ticks(desk):
    link, ticks = desk.ready(), iter([1, 1, 0])
    changes = with_behavior(desk, lambda self, robot: 1 / next(ticks))
    assert "ZeroDivisionError" in desk.flash(link, "new", trial=0, **changes)["reason"]


def test_a_trial_ends_at_its_first_failure_and_the_next_begins_clean(desk):
    link, phases = desk.ready(), set()
    desk.each_tick = lambda: phases.add(desk.service.flashing.phase)
    changes = with_behavior(desk, Crash.act)
    desk.installed["mine"]["second"] = Crash
    commit(link, 3600, **changes | {"goals": [goal("mine"), goal("second")]})
    assert ending(desk)[1].startswith("mine raised KeyError") and "passed" not in phases
    assert desk.flash(link, "new")["outcome"] == "kept"


@pytest.mark.parametrize("phase", ["trial", "passed"])
def test_a_driver_that_raises_before_the_confirmation_fails_the_trial(desk, phase):
    commit(desk.ready())
    until(desk, phase)

    class Jammed(dict):
        def __setitem__(self, kind, command):
            if kind == "pan":
                raise OSError("jammed")

    desk.physics.commands = Jammed()
    assert until(desk, "idle") < 1
    assert ending(desk) == ("reverted", "the driver of camera reports: jammed")


def test_a_behavior_that_merely_gives_up_does_not_fail_the_trial(desk):
    changes = with_behavior(desk, lambda self, robot: self.fail("the door is shut"))
    assert desk.flash(link := desk.ready(), "new", **changes)["outcome"] == "kept"
    assert goals(link) == {"mine": "failed"}


@pytest.mark.parametrize(
    ("trial", "slow", "outcome"),
    [(0.1, 3, "kept"), (0.16, 99, "reverted"), (2, 30, "kept"), (2, 60, "reverted")],
)
def test_a_trial_fails_if_most_of_its_ticks_overrun(desk, trial, slow, outcome):
    delays = iter([21_000] * slow)
    changes = with_behavior(desk, lambda self, robot: desk.clock.sleep_us(next(delays, 0)))
    report = desk.flash(desk.ready(), "new", trial=trial, **changes)
    assert report["outcome"] == outcome
    assert outcome == "kept" or "cannot keep up" in report["reason"]


def test_a_config_is_not_blamed_for_blindness_that_was_there_before_it(desk):
    desk.faults.append({"sensor": "bumper", "mode": "off", "time": 0, "until": None})
    link = desk.connect()
    for name in ("first", "second"):
        assert desk.flash(link, name, trial=1)["outcome"] == "kept"
    assert "bumper" in link.call("status")["faults"]


@pytest.mark.parametrize("wish", [(0.5, 0), (-0.5, 0), (0, 2), (0, -2)], ids=str)
def test_the_robot_comes_to_rest_before_the_trial_and_again_before_going_back(desk, wish):
    link, motion = desk.connect(), []
    changes = with_behavior(desk, lambda self, robot: robot.drive(*wish), mutexes=("motor",))
    desk.flash(link, "old", trial=1, **changes)
    desk.each_tick = lambda: motion.append(
        (desk.name, abs(desk.physics.speed) + abs(desk.physics.turn))
    )
    desk.run(0.6)
    commit(link, **changes)
    assert until(desk, "trial") < 0.7
    desk.run(1)
    desk.service.flashing.fail("on cue")
    assert ending(desk) == ("reverted", "on cue")
    spells = [[speed for _, speed in run] for _, run in groupby(motion, lambda each: each[0])]
    assert len(spells) == 3
    for speeds in spells[:2]:
        assert max(speeds) > 0.4 and speeds[-1] < 0.03


def test_a_robot_that_brakes_very_slowly_is_waited_for_five_seconds_at_most(desk):
    link = desk.ready()
    link.call("add", goal=FAR)
    desk.run(1)
    desk.service.controller.config["body"]["max_accel"] = 0.01
    commit(link)
    assert until(desk, "trial") == pytest.approx(5, abs=0.2)


def test_the_old_configs_own_goals_come_back_with_it_and_go_with_it(desk):
    link = desk.connect()
    changes = with_behavior(desk, lambda self, robot: None)
    desk.flash(link, "old", **changes)
    link.call("add", goal=FAR)
    done = [goal("mine", "go_to", arguments={"at": [0, 0], "tolerance": 5})]
    commit(link, goals=done)
    until(desk, "passed")
    assert goals(link) == {"mine": "done", "far": "pending"}
    desk.service.flashing.fail("on cue")
    until(desk, "idle")
    assert goals(link) == {"mine": "pending", "far": "pending"}
    assert desk.flash(link, "new", goals=[])["reason"] is None
    assert goals(link) == {"far": "pending"}


def test_going_back_keeps_the_order_of_goals(desk):
    link = desk.ready()
    link.call("add", goal=FAR)
    link.call(
        "add", goal={"do": "go_to", "name": "home", "arguments": {"at": [0, 0]}, "after": "far"}
    )
    assert desk.flash(link, "new", **with_behavior(desk, Crash.act))["outcome"] == "reverted"
    assert link.call("goals")["goals"][-1]["why"] == "waiting on far"


def test_goals_that_did_not_carry_over_are_reported_briefly_and_once(desk):
    link, many = desk.ready(), [FAR | {"name": f"far{i}"} for i in range(12)]
    for each in many:
        link.call("add", goal=each)
    assert 100 < len(desk.flash(link, "new", goals=many)["reason"]) <= 400
    assert desk.flash(link, "newer")["reason"] is None


def test_an_order_refused_after_the_trial_is_not_taken_for_a_lost_goal(desk):
    digest = commit(link := desk.ready())
    until(desk, "passed")
    with pytest.raises(Refused):
        link.call("place", pose=[1])
    link.call("confirm", digest=digest)
    assert ending(desk) == ("kept", None)


def test_a_remote_bidders_mistake_does_not_fail_the_trial(desk):
    digest = commit(link := desk.ready())
    until(desk, "trial")
    link.call("join", name="laptop", mutexes=["motor"])
    now_ms = link.call("ping")["ms"]
    link.call("bid", name="laptop", at_ms=now_ms, values=[], commands={"motor": [0.1]})
    until(desk, "passed")
    assert goals(link)["laptop"] == "failed"
    link.call("confirm", digest=digest)
    assert ending(desk) == ("kept", None)


def test_a_rollback_writes_only_a_stamp(desk):
    link = desk.ready()
    desk.flash(link, "new")
    writes = desk.storage.writes
    assert roll_back(link, 0, quiet)["digest"] == digest_of(image("old"))
    assert desk.storage.writes == writes + 1


def test_there_is_no_going_back_from_the_first_config_or_when_none_starts(desk):
    link = desk.connect()
    for name in ("first", "second"):
        desk.flash(link, name, **with_behavior(desk, lambda self, robot: None))
        if name == "second":
            desk.installed.clear()
            desk.reboot()
            link.call("ping")
        with pytest.raises(Refused, match="no earlier config"):
            roll_back(link, 0, quiet)


def test_a_config_that_cannot_be_stored_says_so(desk):
    link = desk.ready()
    desk.storage.write = lambda *_: (_ for _ in ()).throw(MemoryError("no room"))
    assert desk.flash(link, "new")["reason"] == "it could not be stored: MemoryError: no room"
    assert desk.name == "old"


def test_a_goal_of_the_failed_config_does_not_finish_the_operators_of_that_name(desk):
    link = desk.ready()
    link.call("add", goal=FAR)
    desk.installed["mine"] = {"crash": Crash, "idle": Behavior}
    goals = [goal("far", "idle"), goal("crash", after=["far"])]
    assert desk.flash(link, "bad", behaviors=["mine"], goals=goals)["outcome"] == "reverted"
    assert desk.service.controller.agenda.find("far").state == "pending"


def test_only_a_goal_is_reported_as_lost_in_a_trial(desk):
    link = desk.ready()
    desk.each_tick = lambda: desk.service.loop.orders.append(("place", "nowhere"))
    assert desk.flash(link, "new")["reason"] is None
