"""Percepts and sensors of the user's own."""

import json
import math
import re
import shutil
import subprocess
import sys

import pytest

from firmware.behavior_files import load_classes
from host_tools import InputError, Reporter, simulate
from host_tools.config.as_text import to_toml
from host_tools.config.robot import load_robot
from host_tools.files import SHIPPED, find
from host_tools.link import reporter
from host_tools.link.bidder import Bidder
from host_tools.link.flash import flash, image_of
from onboard import Behavior, Percept
from tests.conftest import ROOT
from tests.missions import Flight, go_to, write_scenario
from tests.processes import Process, eventually

PAGE = (ROOT / "docs/percepts.md").read_text()
PYTHON, TOML = (re.findall(rf"(?s)```{kind}\n(.*?)```", PAGE) for kind in ("python", "toml"))
BARE = """format = 1
name = "mine"
rate = 50
behaviors = ["mine.py"]
body = { radius = 0.17, max_speed = 0.4 }
mutexes.motor.kind = "drive"
"""


def rover_with(tmp_path, code, tables):
    (tmp_path / "mine.py").write_text(code)
    text = find("robot", "rover").read_text().replace("cone = 0.39", "cone = 0.39\ncapacity = 2")
    (tmp_path / "r.toml").write_text(f'behaviors = ["mine.py"]\n{text}\n{tables}')
    return tmp_path / "r.toml"


def install(desk, path):
    desk.installed["mine"] = load_classes(path.with_name("mine.py"), Behavior, Percept)
    link = desk.connect()
    return link, flash(link, image_of(load_robot(path).config), 0.5, len)


def test_the_manuals_percept_fails_over_feeds_a_formula_and_replays(outbid, tmp_path):
    rover_with(tmp_path, PYTHON[0], TOML[0])
    goals = [{"do": "sequence", "until": "gap.least < 1.0", "steps": [go_to("a", 2.7, 0)]}]
    faults = [{"sensor": "lidar", "mode": "off", "time": 1}]
    path = write_scenario(
        tmp_path, robot="r.toml", world={"size": [6, 6]}, goals=goals, faults=faults
    )
    status, out, _ = outbid("sim", path, "--record", tmp_path / "run.mcap", "--json")
    assert status == 0 and json.loads(out)["pose"][0] == pytest.approx(2.05, abs=0.1)
    told = outbid("tail", tmp_path / "run.mcap")[1]
    assert "gap is served by lidar" in told and "gap is served by sonar" in told
    assert outbid("replay", tmp_path / "run.mcap")[0] == 0
    assert outbid("verify", tmp_path / "run.mcap", "eventually gap.least < 1.1")[0] == 0


def test_a_percept_shows_in_status_and_in_remote_bids(desk, tmp_path):
    link, _ = install(desk, rover_with(tmp_path, PYTHON[0], TOML[0]))
    desk.physics.x = 14.0
    with Bidder("", "watcher", percepts=["gap"]) as bidder:
        assert bidder.abstain().percepts["gap"] is None
        desk.run(0.5)
        assert bidder.abstain().percepts["gap"]["least"] == pytest.approx(1, abs=0.05)
        values = link.call("status")["percepts"]["gap"]["values"]
    assert values["least"] == pytest.approx(1, abs=0.05)
    assert link.call("status")["behaviors"] == []


def test_fused_sensors_are_taken_together_and_importance_decides_who_gives_way(tmp_path):
    code = PYTHON[0] + "\n        self.names = {*self.names, sensor}\n    names = ()"
    tables = '[percepts.gap]\nimportance = {}\nchoices = [["lidar", "camera"]]'
    for importance, served in [(9, True), (-1, False)]:
        rover_with(
            tmp_path, code.replace('"ranger",', '"ranger", "camera"'), tables.format(importance)
        )
        goals = [{"do": "wait", "until": "gap.least < -1 or sees(red)"}]
        flight = Flight(write_scenario(tmp_path, robot="r.toml", goals=goals, duration=1))
        perception = flight.mission.controller.perception
        assert (perception.has("gap"), perception.has("blobs")) == (served, not served)
        assert not served or perception.feeds["gap"].percept.names == {"lidar", "camera"}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("mode", ["off", "garbage", "wrong", "slow", "delayed"])
def test_the_line_follower_falls_back_on_infrared(tmp_path, mode, seed):
    shutil.copy(SHIPPED / "scenarios/line_floor.py", tmp_path)
    text = find("scenario", "line").read_text().replace('"off"', f'"{mode}"')
    (tmp_path / "s.toml").write_text(text)
    flight = Flight(tmp_path / "s.toml", seed)
    assert flight.summary["passed"] and flight.summary["pose"][0] == pytest.approx(3.95, abs=0.05)
    assert [event["sensors"] for event in flight.find("percept")][-1] == ["infrared"]
    assert max(abs(y - 0.25 * math.sin(1.5 * x)) for _, x, y, *_ in flight.track) < 0.03
    assert mode != "wrong" or "outside its view" in flight.find("sensor")[0]["fault"]


def test_a_pose_and_obstacles_of_the_users_own_take_go_to_round_a_wall(tmp_path):
    (tmp_path / "mine.py").write_text("\n".join(PYTHON[2:4]))
    (tmp_path / "r.toml").write_text(BARE + "\n".join(TOML[3:5]))
    (tmp_path / "world.py").write_text(
        "def tracker(truth): return truth.x, truth.y, truth.theta\n"
        "def depth(truth): return [truth.range_to((i - 20) * 0.07, 3) for i in range(41)]"
    )
    options = {"readings": {"tracker": "world.py:tracker", "depth": "world.py:depth"}}
    options["world"] = {"size": [8, 8], "walls": [[1.5, -0.6, 1.5, 0.6]], "withhold": "start"}
    options["world"]["start"], options["truth"] = [-1, 0.1, 0], {"track": 1.2}
    summary = simulate(
        write_scenario(tmp_path, robot="r.toml", goals=[go_to("a", 3, 0)], **options)
    )
    assert summary["passed"] and summary["distance"] > 4.1


def test_obstacles_that_are_never_told_what_is_seen_stop_the_robot(tmp_path):
    code = "from onboard.percepts.obstacles import Obstacles as Base\nclass Obstacles(Base):\n"
    code += " def setup(self, config): pass\n def take(self, sensor, reading): self.points = []"
    rover_with(tmp_path, code, "")
    flight = Flight(write_scenario(tmp_path, robot="r.toml", goals=[go_to("a", 3, 0)], duration=2))
    assert flight.summary["distance"] == 0 and "Call see()" in flight.goals["a"]["reason"]


@pytest.mark.parametrize(
    ("code", "tables", "cause"),
    [
        (PYTHON[0], '[percepts.gaps]\nchoices = ["lidar"]', 'Did you mean "gap"'),
        (PYTHON[0], '[percepts.gap]\nchoices = ["imu"]', "cannot serve gap"),
        (PYTHON[0], TOML[0] + "wide = 1", 'no option "wide"'),
        (PYTHON[0], TOML[0] + '[monitors.m]\nholds = "always gap.most > 1"', '"gap.least"'),
        (PYTHON[0].replace('("ranger",)', '"ranger"'), "", "a tuple of the kinds"),
        (PYTHON[0].replace("Gap", "Pose"), "", "a subclass of onboard.percepts.pose.Pose"),
        (PYTHON[0], '[sensors.eye]\nkind = "line"\nrate = 5', "must be one of"),
    ],
    ids=lambda value: value[-12:],
)
def test_a_mistake_is_named_with_its_line(outbid, tmp_path, code, tables, cause):
    status, _, err = outbid("check", rover_with(tmp_path, code, tables))
    assert status == 2 and cause in err and re.search(r"\.(toml|py):\d+: ", err)


def test_a_config_with_a_percept_prints_as_the_file_that_made_it(tmp_path):
    for name in ("tracer", "greeter"):
        config = load_robot(find("robot", name)).config
        shutil.copy(SHIPPED / f"robots/{name}.py", tmp_path)
        (tmp_path / "again.toml").write_text(to_toml(config))
        assert load_robot(tmp_path / "again.toml").config == config and config["format"] == 3


ODD = """
import numpy
from onboard import Percept

class Odd(Percept):
    kinds = ("imu",)
    value = None
    word = "a"

    def take(self, sensor, reading):
        self.value, self.word = VALUE, 3
"""


@pytest.mark.parametrize(
    ("value", "shown"),
    [("numpy.float32(2)", 2), ("object()", None), ("float('nan')", None), ("'text'", "text")],
)
def test_whatever_a_percept_holds_harms_neither_the_link_nor_a_formula(
    desk, tmp_path, value, shown
):
    tables = '[percepts.odd]\nchoices = ["imu"]\nimportance = 9\n[monitors.m]\n'
    tables += 'holds = "always odd.value > 1 "'
    link, report = install(desk, rover_with(tmp_path, ODD.replace("VALUE", value), tables))
    status = link.call("status")
    assert report["outcome"] == "kept" and status["percepts"]["odd"]["values"]["value"] == shown
    assert status["violated"] == ([] if shown == 2 else ["m"])


def test_a_huge_value_is_cut_to_fit_a_frame(desk, tmp_path):
    tables = '[percepts.odd]\nchoices = ["imu"]\nimportance = 9\n[monitors.m]\n'
    code = ODD.replace("VALUE", "[['x' * 999] * 999] * 99")
    link, _ = install(desk, rover_with(tmp_path, code, tables + 'holds = "always odd.value > 1"'))
    assert 0 < len(link.call("status")["percepts"]["odd"]["values"]["value"][0]) < 64


FAULTY = """
from onboard import Behavior, Percept

def helper(broken):
    return 1 / (not broken)

class Gap(Percept):
    kinds = ("ranger",)
    least = 0

    def METHOD(self, *arguments):
        helper(True)

class Clumsy(Behavior):
    def act(self, robot):
        helper(True)
"""
NEEDS_GAP = '[[goals]]\ndo = "wait"\nuntil = "gap.least > 0"'


@pytest.mark.parametrize(
    "method", ["__init__", "setup", "reset", "move", "take", "reject", "doubt"]
)
def test_a_percept_that_raises_harms_only_itself_and_shows_its_traceback(outbid, tmp_path, method):
    rover_with(tmp_path, FAULTY.replace("METHOD", method), TOML[0] + NEEDS_GAP)
    path = write_scenario(tmp_path, robot="r.toml", goals=[go_to("a", 1, 0)], duration=5)
    out = outbid("sim", path)[1]
    assert "a is done" in out and out.count("the percept gap raised") == 1
    assert re.search(rf'mine.py", line 12, in {method}\n +helper\(True\)\n.*line 5, in helper', out)
    assert "gap raised ZeroDivisionError: division by zero in helper() at mine.py:5" in out
    assert "onboard/" not in out


def test_a_percept_that_raises_fails_a_trial_or_waits_for_resume(desk, tmp_path):
    path = rover_with(tmp_path, FAULTY.replace("METHOD", "take"), TOML[0] + NEEDS_GAP)
    assert "gap raised ZeroDivisionError" in install(desk, path)[1]["reason"]
    link, _ = install(desk, rover_with(tmp_path, FAULTY, TOML[0] + NEEDS_GAP))
    kind = desk.installed["mine"]["gap"]
    kind.take = kind.METHOD
    desk.run(1)
    del kind.take
    desk.run(5)
    assert "gap raised" in link.call("status")["percepts"]["gap"]["why"]
    link.call("resume")
    assert link.call("status")["percepts"]["gap"]["why"] is None


@pytest.mark.parametrize("command", [["sim"], ["hil", "--target", "micropython"]])
@pytest.mark.slow
def test_a_behaviors_traceback_names_each_of_its_functions(outbid, tmp_path, command, micropython):
    rover_with(tmp_path, FAULTY, "")
    out = outbid(*command, write_scenario(tmp_path, robot="r.toml", goals=[{"do": "clumsy"}]))[1]
    assert re.search(r'(?s)mine.py", line 16, in act.*mine.py", line 5, in helper', out)
    assert "in helper() at mine.py:5" in out and out.count("File ") == 2


DRIVER = """
from firmware.drivers import Driver

class Shaky(Driver):
    kinds = ("imu",)
    waited = 0

    def poll(self, dt):
        self.waited += dt
        self.report("imu", [self.parse()])

    def parse(self):
        return float("oops") if self.waited > 0.2 and self.clock.ticks_us() else 0.0
"""


def test_a_drivers_traceback_is_in_the_services_log_and_in_tail_once(outbid, tmp_path):
    (tmp_path / "mine.py").write_text(DRIVER)
    text = BARE.replace("behaviors", "drivers").replace('mutexes.motor.kind = "drive"', "")
    text += 'devices.d.driver = "shaky"\nsensors.imu = { kind = "imu", rate = 50, device = "d" }'
    (tmp_path / "r.toml").write_text(text)
    options = ["--state", tmp_path / "s", "--listen", "127.0.0.1:0", "--behaviors", tmp_path]
    log = tmp_path / "log"
    with log.open("w") as file:
        robot = Process("firmware.linux.main", *options, "--record", tmp_path / "m", stderr=file)
    try:
        assert outbid("flash", tmp_path / "r.toml", "--port", robot.port)[0] == 0
    finally:
        robot.kill(15)
    for text in (log.read_text(), outbid("tail", tmp_path / "m")[1]):
        assert text.count("line 13, in parse") == text.count("line 10, in poll") == 1


def test_a_scenarios_function_that_raises_shows_its_traceback(outbid, tmp_path):
    (tmp_path / "f.py").write_text("def eye(truth):\n    return truth.colour")
    options = {"robot": "greeter", "goals": [{"do": "greet"}], "duration": 2}
    out = outbid("sim", write_scenario(tmp_path, readings={"detector": "f.py:eye"}, **options))[1]
    assert out.count('f.py", line 2, in eye') == 1
    for readings, cause in [({}, "nothing says what"), ({"detector": "f.py:eey"}, 'mean "eye"')]:
        assert cause in outbid("check", write_scenario(tmp_path, readings=readings, **options))[2]


def test_detections_from_another_process_steer_and_their_silence_fails_the_sensor(
    outbid, virtual, tmp_path
):
    url = virtual("--listen", "127.0.0.1:0", "--record", tmp_path / "m", scenario="greeting").line()

    def status():
        return json.loads(outbid("status", "--json", "--port", url)[1])

    assert eventually(lambda: "no reading" in status()["faults"].get("detector", ""))
    command = [sys.executable, SHIPPED / "robots/detector.py", url]
    with subprocess.Popen(command, stdin=subprocess.PIPE, text=True, bufsize=1) as detector:

        def turns_after(frame):
            print(frame, file=detector.stdin)
            return status()["turn"]

        assert eventually(lambda: turns_after("0.9 3 -0.5 1") < -0.2, 90)
    assert detector.returncode == 0
    assert eventually(lambda: "no reading" in status()["faults"].get("detector", ""))
    assert status()["turn"] == 0
    assert outbid("replay", tmp_path / "m")[0] == 0


def test_a_report_is_judged_like_any_reading(desk, monkeypatch, tmp_path):
    monkeypatch.setattr(reporter, "time", sys.modules["host_tools.link.client"].time)
    monkeypatch.setattr(reporter, "Port", lambda *_: desk.plug())
    shutil.copy(SHIPPED / "robots/greeter.py", tmp_path / "mine.py")
    text = find("robot", "greeter").read_text().replace("greeter.py", "mine.py")
    (tmp_path / "r.toml").write_text(text)
    link, _ = install(desk, tmp_path / "r.toml")
    with Reporter("", "detector") as source:
        assert source.report([]) is None and source.report([0.1, 2], age=0.5) is None
        assert "old" in source.report([0.1, 2], age=2)
        assert "half a detection" in source.report([0.1])
        assert "not finite" in source.report([0.1, math.inf])
    assert "not numbers" in link.call("report", name="detector", values=[[1], {}])["fault"]
    for name, values in [("nothing", []), ("detector", 3), ("detector", ["x"])]:
        with pytest.raises(InputError):
            link.call("report", name=name, values=values)
