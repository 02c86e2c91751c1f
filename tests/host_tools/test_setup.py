"""From a fresh computer to a running robot: the service, the port's name, and Windows."""

import json
import re
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from host_tools import Bidder, InputError, Reporter
from host_tools.arguments import build_parser
from host_tools.cli import parse
from host_tools.link.address import address_of
from host_tools.link.options import settle_port
from tests.conftest import ROOT
from tests.missions import write_scenario
from tests.processes import Process

UNIT = "outbid-robot.service"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    for name in ("OUTBID_PORT", "OUTBID_KEY", "SUDO_USER"):
        monkeypatch.delenv(name, raising=False)


def settings(unit):
    return dict(re.findall(r"(?m)^(\w+)=(.*)", unit.read_text()))


def started_by(unit):
    return shlex.split(settings(unit)["ExecStart"].replace("%%", "%").replace("$$", "$"))


def test_the_units_own_line_starts_a_robot_that_needs_the_key(outbid, tmp_path):
    folder = tmp_path / 'my 100% "$HOME" é'
    assert outbid("service", "--dir", folder, "--listen", "127.0.0.1:0", "--state", "a b")[0] == 0
    with subprocess.Popen(started_by(folder / UNIT), cwd=folder, stdout=subprocess.PIPE) as robot:
        try:
            port = robot.stdout.readline().decode().strip().removeprefix("socket://")
            assert "needs a key" in outbid("status", "--port", port)[2]
            assert outbid("status", "--port", port, "--key-file", folder / "key")[0] == 0
        finally:
            robot.terminate()
    assert robot.returncode == 0 and (tmp_path / "a b/black_box").is_dir()


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="there is no systemd")
def test_systemd_finds_no_fault_with_the_unit(outbid, tmp_path):
    outbid("service", "--dir", "out", "--state", 'a %z "$b" \\c', "--precise")
    done = subprocess.run(["systemd-analyze", "verify", f"out/{UNIT}"], capture_output=True)
    assert done.returncode == 0 and UNIT.encode() not in done.stderr


def test_a_second_run_keeps_the_key_and_the_old_unit(outbid, tmp_path):
    key, unit = (tmp_path / ".config/outbid" / name for name in ("key", UNIT))
    told = outbid("service")[1]
    secret, first = key.read_text(), unit.read_text()
    assert key.stat().st_mode & 0o777 == 0o600 and secret.strip() not in told + first
    assert f".local:{key} " in told and f"{unit} /etc/systemd/system/" in told
    shipped, ours = settings(ROOT / "firmware" / UNIT), settings(unit)
    assert all(ours[name] == shipped[name] for name in ("KillMode", "LimitRTPRIO", "Restart"))
    assert "up to date" in outbid("service")[1]
    key.chmod(0o644)
    outbid("service", "--", "--precise", "--behaviors", "a", "--behaviors=b")
    assert {"--precise", str(tmp_path / "a"), str(tmp_path / "b")} < set(started_by(unit))
    outbid("service", "--baud", 9600)
    assert (key.read_text(), key.stat().st_mode & 0o777) == (secret, 0o600)
    assert Path(f"{unit}.1").read_text() == first and "--precise" in Path(f"{unit}.2").read_text()


@pytest.mark.parametrize(
    "words", [["--record", "r"], ["--listen", "x"], ["--state", "a\nUser=b"], ["--baud", "1"]]
)
def test_options_that_could_not_run_write_nothing(outbid, tmp_path, words):
    assert outbid("service", *words)[0] == 2 and not list(tmp_path.iterdir())


def test_a_bad_key_is_reported_and_left(outbid, tmp_path):
    (tmp_path / "key").write_text("abc")
    assert "at least" in outbid("service", "--dir", ".")[2]
    assert (tmp_path / "key").read_text() == "abc" and not (tmp_path / UNIT).exists()


def test_hosts_are_told_from_devices():
    for name in (
        "COM3",
        "com12:",
        r"\\.\COM10",
        r"C:\r\port",
        "C:/r",
        "c:12",
        "ttyUSB0",
        "./a.local",
    ):
        assert address_of(name) is None, name
    assert address_of("/dev/serial/by-path/pci-0000:00:14.0-usb-0:2") is None
    for host in ("pi.local", "localhost", "127.0.0.1", "::1", "[::1]"):
        assert address_of(host) == (host.strip("[]"), 7878)
    for host in ("pi", "pi.local", "computer", "127.0.0.1", "[::1]"):
        assert address_of(f"{host}:9") == address_of(f"socket://{host}:9") == (host.strip("[]"), 9)
    for name in ("pi:", ":9", "pi:0", "pi:70000", "pi:x", "[::1", "a..local", "http://pi:9"):
        with pytest.raises(InputError, match="host:port"):
            address_of(name)


def test_the_command_line_wins_over_the_environment(monkeypatch):
    def port(line):
        settle_port(options := parse(line.split()))
        return options.port

    monkeypatch.setenv("OUTBID_PORT", "COM9")
    for line in ("stop", "goal list", "map m", "tail", "survey --map m", "hil s", "deploy r"):
        assert (port(line), port(line + " --port COM1")) == ("COM9", "COM1")
    for line in ("tail f", "survey f --map m", "hil s --target cpython", "deploy r --output d"):
        assert port(line) is None
    monkeypatch.setenv("OUTBID_PORT", "pi:x")
    with pytest.raises(InputError, match="OUTBID_PORT"):
        port("stop")
    monkeypatch.setenv("OUTBID_PORT", "")
    with pytest.raises(SystemExit):
        port("stop")
    with pytest.raises(InputError, match="OUTBID_PORT"):
        Reporter(None, "gps")


def commands(parser, words=()):
    groups = [action.choices for action in parser._actions if isinstance(action.choices, dict)]
    if not groups:
        yield " ".join(words), parser
    for name, command in groups[0].items() if groups else ():
        yield from commands(command, (*words, name))


# Arguments, then the exit status or what it says. A command that is not here gets guessed ones.
ON_WINDOWS = {
    "sim": ("s.toml --record r.mcap --report r.html --trace r.csv", "status 0"),
    "init": ("new\u2603", "status 0"),
    "check": ("s.toml", "status 0"),
    "stop": ("", "status 0"),
    "resume": ("", "status 0"),
    "flash": ("rover --force --trial 0", "status 0"),
    "rollback": ("--trial 0", "status 0"),
    "status": ("", "status 0"),
    "goal add": ("wait seconds=99 name=w\u2603", "status [02]"),
    "goal list": ("", "status 0"),
    "tail": ("--count 1 --record t.mcap", "status 0"),
    "log": ("-o log", "status 0"),
    "replay": ("r.mcap", "status 0"),
    "report": ("r.mcap", "status 0"),
    "export": ("r.mcap -o copy.mcap", "status 0"),
    "virtual": ("s.toml --state state", "another robot is using"),
    "deploy": ("pico --output board --source", "status 0"),
    "hil": ("s.toml --target cpython", "Linux"),
    "tail --live": ("", "Linux"),
    "virtual --target micropython": ("s.toml --state other", "Linux"),
    "drive": ("", "Linux"),
    "emulate": ("create2_room --dir d", "Linux"),
    "service": ("", "Linux"),
}
GUESSES = {"SCENARIO": "s.toml", "ROBOT": "rover", "FILE": "r.mcap", "YAML": "m.yaml"}


def guessed(parser):
    needed = [a for a in parser._actions if a.required and a.dest != "port"]
    return [w for a in needed for w in (*a.option_strings[:1], GUESSES.get(a.metavar, "1"))]


@pytest.mark.slow
def test_on_windows_every_command_works_or_says_what_it_needs(tmp_path, monkeypatch):
    write_scenario(tmp_path, goals=[{"do": "wait", "seconds": 0.2}]).rename("s.toml")
    (tmp_path / "state/black_box").mkdir(parents=True)
    (cut := tmp_path / "state/black_box/00000001.mcap").write_bytes(b"")
    parsers = dict(commands(build_parser()))
    runs = [(["host_tools.cli", f"{n} {a}".split(), 60], s) for n, (a, s) in ON_WINDOWS.items()]
    runs += [
        (["host_tools.cli", [*name.split(), *guessed(parser)], 2], r"status \d")
        for name, parser in parsers.items()
        if name not in ON_WINDOWS
    ]
    runs += [(["host_tools.cli", [*name.split(), "--help"], 60], "status 0") for name in parsers]
    runs += [(["firmware.linux.main", ["--listen", "127.0.0.1:0"], 2], "need Linux")]
    robot = Process("tests.as_windows", "virtual", "s.toml", "--state", "state")
    try:
        assert robot.port.startswith("socket://127.0.0.1:")
        monkeypatch.setenv("OUTBID_PORT", robot.port.removeprefix("socket://"))
        with Bidder(None, "remote") as bidder:
            assert not bidder.abstain().won
        told = subprocess.run(
            [sys.executable, "-m", "tests.as_windows", "--each", json.dumps([r for r, _ in runs])],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        ).stdout.decode("cp1252")
    finally:
        ended = robot.kill(signal.SIGINT)
    assert "Traceback" not in told and "Windows refuses" not in told, told[-3000:]
    for (run, expected), text in zip(runs, told.split("\n@@\n")[1:], strict=True):
        assert re.search(expected, text), (run, text)
    assert ended == 0 and not cut.exists()
