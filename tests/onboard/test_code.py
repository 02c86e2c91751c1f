"""Code that travels with the config, and the check of installed code where it does not."""

import itertools
import json
import shutil
from contextlib import nullcontext, suppress

import pytest

from firmware.board.digests import report_file
from firmware.linux.flashed_code import run_flashed
from firmware.linux.machine import LinuxMachine
from firmware.linux.main import main
from firmware.linux.user_code import UserCode
from firmware.sources import MAX_BYTES, digest_of_file, text_of, with_neighbors
from host_tools.commands import flash as command
from host_tools.config.robot import load_robot
from host_tools.link.client import Refused
from host_tools.link.code import with_code
from host_tools.link.flash import flash, image_of, upload
from onboard.service.rare_commands import RareCommands
from onboard.service.service import Service
from onboard.service.slots import Slots
from tests.desk import image
from tests.on_board.storage import MemoryStorage, PowerCut, finish
from tests.onboard.test_slots import TEARS

ROBOT = """format = 1
name = "{name}"
rate = 10
body = {{ radius = 0.1, max_speed = 0.3 }}
behaviors = ["mine.py"]
drivers = ["gyro.py"]
mutexes.motor.kind = "drive"
goals = [{{ do = "{do}" }}]
"""
MINE = """import near
from onboard import Behavior
class Mine(Behavior):
    mutexes, version = ("motor",), near.VERSION
    def act(self, robot):
        near.work()
"""
GYRO = """from firmware.drivers import Driver
class Gyro(Driver):
    kinds, version = ("imu",), {}
"""


class Bench:
    """The user's folder, and a robot with an empty one of its own."""

    def __init__(self, desk, outbid, folder):
        self.desk, self.outbid = desk, outbid
        self.laptop, self.installed = folder / "laptop", folder / "installed"
        self.laptop.mkdir()
        self.installed.mkdir()
        desk.files = lambda fields: desk.user_code.report(fields, desk.library)
        self.write(1)

    def write(self, version, name="r", work="pass", do="mine"):
        (self.laptop / "robot.toml").write_text(ROBOT.format(name=name, do=do))
        (self.laptop / "mine.py").write_text(MINE)
        (self.laptop / "near.py").write_text(f"VERSION = {version}\ndef work():\n    {work}\n")
        (self.laptop / "gyro.py").write_text(GYRO.format(version))

    def image(self):
        robot = load_robot(self.laptop / "robot.toml")
        return image_of(with_code(robot.config, robot))

    def install(self):
        shutil.copytree(self.laptop, self.installed, dirs_exist_ok=True)

    def start(self, accept_code):
        self.desk.user_code = UserCode([self.installed], accept_code)
        self.desk.cables.clear()
        self.desk.reboot()
        self.link = self.desk.connect()

    def flash(self, *options):
        return self.outbid(
            "flash", self.laptop / "robot.toml", "--port", "P", "--trial", 0.3, *options
        )

    def runs(self):
        """The config's name, and the versions of its behavior and its driver."""
        library = self.desk.service.launcher.setup.library
        assert library is self.desk.library
        return self.desk.name, library["mine"].version, library.drivers["gyro"].version


@pytest.fixture
def bench(desk, outbid, tmp_path, monkeypatch):
    bench = Bench(desk, outbid, tmp_path)
    monkeypatch.setattr(command, "connect", lambda options: nullcontext(bench.link))
    return bench


def test_code_alone_is_a_change_and_comes_back_with_its_slot(bench):
    bench.start(True)
    assert "+ gyro.py\n+ mine.py\n+ near.py\n" in bench.flash()[1]
    assert "already runs" in bench.flash()[1]
    bench.write(2)
    assert bench.flash()[1].startswith("~ gyro.py\n~ near.py\n")
    for version in (2, 1, 2):
        assert bench.runs() == ("r", version, version)
        bench.start(True)
        assert bench.runs() == ("r", version, version)
        assert bench.outbid("rollback", "--port", "P", "--trial", 0)[0] == 0
    assert not list(bench.installed.iterdir())


@pytest.mark.parametrize("accept_code", [True, False])
def test_a_failed_trial_names_the_line_and_brings_all_the_old_code_back(bench, accept_code):
    bench.start(accept_code)
    bench.install()
    bench.flash()
    bench.write(2, work="1 / 0")
    bench.install()
    status, _, err = bench.flash()
    assert status == 1 and "in work() at near.py:3" in err
    assert bench.runs() == ("r", 1, 1)


def test_a_cut_at_every_write_of_a_flash_with_code_leaves_the_old_pair_or_the_new(bench, desk):
    bench.start(True)
    for version, name in enumerate(("older", "old")):
        bench.write(version, name)
        bench.flash()
    bench.write(2, "new", work="pass  # " + "x" * 9000)
    before, new, found = desk.storage.files, bench.image(), set()
    for write, tear in ((n, tear) for n in itertools.count() for tear in TEARS):
        desk.storage = MemoryStorage(before)
        bench.start(True)
        desk.storage.cut = (desk.storage.writes + write, *tear)
        with suppress(PowerCut):
            assert flash(bench.link, new, 0, lambda text: None)["outcome"] == "kept"
            break
        desk.storage.cut = None
        bench.start(True)
        found.add(bench.runs())
    assert write >= 5 and found == {("old", 1, 1), ("new", 2, 2)}


def test_without_the_flag_every_wrong_file_is_named_and_force_does_not_help(bench):
    bench.start(False)
    bench.install()
    assert bench.flash()[0] == 0
    bench.write(2)
    (bench.installed / "mine.py").unlink()
    status, _, err = bench.flash("--force")
    for words in (
        "gyro.py differs",
        "mine.py is not installed",
        "near.py differs",
        "--accept-code",
    ):
        assert status == 2 and words in err
    bench.install()
    (bench.installed / "mine.py").write_bytes(MINE.replace("\n", "\r\n").encode())
    assert "~ near.py, as installed" in bench.flash()[1]
    assert bench.runs() == ("r", 2, 2) and "already runs" in bench.flash()[1]


def test_a_file_that_changes_during_a_flash_is_no_success(bench, desk):
    bench.start(False)
    bench.install()
    other = GYRO.format(9)
    desk.each_tick = lambda: (
        desk.service.flashing.phase == "receiving"
        and (bench.installed / "gyro.py").write_text(other)
    )
    status, _, err = bench.flash()
    assert status == 1 and "gyro.py changed during the flash" in err


def test_an_older_robot_gets_a_warning_and_no_code(bench, monkeypatch):
    monkeypatch.delattr(RareCommands, "_on_files")
    bench.start(False)
    bench.install()
    status, _, err = bench.flash()
    assert status == 0 and "cannot tell whether it has the same mine.py, near.py, gyro.py" in err
    assert "code" not in json.loads(bench.link.read_image())


def test_without_the_flag_no_code_runs_from_a_flash_a_test_or_a_slot(bench, desk, tmp_path):
    mark = tmp_path / "ran"
    data = image(behaviors=["mine"], code={"mine.py": f"open({str(mark)!r}, 'w').close()"})
    assert "takes no code" in flash(desk.ready(), data, 0, print)["reason"]
    bench.install()
    bench.start(False)
    assert "without --accept-code" in flash(bench.link, data, 0, print)["reason"]
    with pytest.raises(Refused, match="without --accept-code"):
        bench.link.call("test", digest=upload(bench.link, data, print))
    finish(desk.service.slots.save(data))
    bench.start(False)
    assert desk.name == "old" and "without --accept-code" in bench.link.call("status")["problem"]
    assert not mark.exists()
    bench.start(True)
    assert mark.exists()


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ({"../mine.py": ""}, "plain name"),
        ({"/mine.py": ""}, "plain name"),
        ({"mine.py": 3}, "plain name"),
        (None, "plain name"),
        ({"mine.py": "#" * (MAX_BYTES + 1)}, f"and {MAX_BYTES}"),
        ({}, "mine.py is not among"),
        ({"mine.py": "import near", "near.py": "\n("}, "near.py:2: SyntaxError"),
        ({"mine.py": "\n\nraise SystemExit"}, "mine.py:3: SystemExit"),
    ],
)
def test_bad_code_is_refused_with_its_place(tmp_path, code, cause):
    with pytest.raises(ValueError, match=cause):
        UserCode([tmp_path], True).load({"behaviors": ["mine"], "code": code}, "flash")


def test_a_question_about_a_file_stays_in_the_folder(bench):
    bench.start(False)
    for name in ("../laptop/mine.py", str(bench.laptop / "mine.py"), "robot.toml", None):
        with pytest.raises(Refused, match="plain name"):
            bench.link.call("files", name=name, beside="mine")
    assert bench.link.call("files", name="mine.py", beside="../laptop/mine")["installed"] is None


def test_packages_circles_and_late_imports_travel(tmp_path):
    files = {
        "mine.py": "import json, kit.a, loose.c\ndef late():\n import ping\n return ping.pong.N",
        "kit/__init__.py": "",
        "kit/a.py": "from . import b\nfrom .b import Point",
        "kit/b.py": "import dataclasses\n@dataclasses.dataclass\nclass Point:\n x: 'int' = 4",
        "loose/c.py": "N = 5",
        "ping.py": "import pong",
        "pong.py": "import ping\nN = 6",
    }
    for name, text in (files | {"json.py": "1 / 0", "unused.py": "("}).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    found = {name: text_of(path) for name, path in with_neighbors(tmp_path / "mine.py").items()}
    assert found == files
    mine = run_flashed("mine", found, tmp_path / "elsewhere")
    assert (mine.kit.a.Point().x, mine.loose.c.N, mine.late()) == (4, 5, 6)


@pytest.mark.parametrize(
    ("do", "broken", "starts"),
    [
        ("wait", MINE + "(", True),
        ("mine", MINE + "(", False),
        ("wait", MINE + "class GoTo(", False),
        ("wait", "(", False),
    ],
)
def test_a_broken_installed_file_stops_only_the_slots_that_may_need_it(bench, do, broken, starts):
    config = json.loads(bench.image())
    del config["code"]
    arguments = {"seconds": 1} if do == "wait" else {}
    config["goals"] = [config["goals"][0] | {"do": [do], "arguments": arguments}]
    bench.write(2, "with code")
    for data in (bench.image(), image_of(config)):
        finish(Slots(bench.desk.storage).save(data))
    bench.install()
    (bench.installed / "mine.py").write_text(broken)
    bench.start(True)
    status = bench.link.call("status")
    assert status["name"] == ("r" if starts else "with code")
    assert "mine.py:" in status["problem"] and "SyntaxError" in status["problem"]


def test_a_flashed_driver_is_the_one_that_opens(bench, tmp_path):
    config = json.loads(bench.image()) | {"devices": {"g": {"driver": "gyro"}}}
    machine = LinuxMachine(tmp_path / "state", [], accept_code=True)
    finish(Slots(machine.storage).save(image_of(config)))
    assert Service(machine).problem is None
    assert machine._rack.devices["g"].driver.version == 1


@pytest.mark.parametrize("link", [("--serial", "absent"), ("--listen", "0.0.0.0:0")])
def test_beyond_loopback_the_flag_needs_a_key(tmp_path, capsys, monkeypatch, link):
    monkeypatch.delenv("OUTBID_KEY", raising=False)
    assert main(["--accept-code", "--state", str(tmp_path), *link]) == 2
    assert "Set a key" in capsys.readouterr().err


def test_a_board_knows_a_source_and_what_a_file_was_compiled_from(tmp_path):
    for name, text in {"a.py": "1\r\n", "b.mpy": "", "b.sum": "feed", "c.mpy": ""}.items():
        (tmp_path / name).write_bytes(text.encode())
    found = [report_file([str(tmp_path)], f"{n}.py").get("installed", "?") for n in "abcd"]
    assert found == [digest_of_file(tmp_path / "a.py"), "feed", "?", None]


def test_a_virtual_robot_takes_code_and_its_recording_replays_on_a_copy(
    outbid, virtual, tmp_path, monkeypatch
):
    outbid("init", mine := tmp_path / "mine")
    robot = virtual("--accept-code", "--record", recording := tmp_path / "run.mcap")
    assert outbid("flash", mine / "robot.toml", "--trial", 0, "--port", robot.port)[0] == 0
    assert '["behaviors.py"]' in outbid("status", "--config", "--port", robot.port)[1]
    robot.kill(15)
    status, _, err = outbid("replay", recording)
    assert status == 2 and "behaviors.py came with a flash" in err
    monkeypatch.chdir(mine)
    assert outbid("replay", recording)[0] == 0
