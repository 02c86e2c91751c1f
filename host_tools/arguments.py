"""Every command and flag of `outbid`."""

import math
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from firmware.keys import VARIABLE
from firmware.team_options import add_team_options

Command = Callable[[str, str, str], ArgumentParser]  # From a name, its module and a summary.
TARGETS = ["cpython", "micropython"]
_SHIPPED = "a path, or a shipped name"


def _between(kind: type, least: float, most: float = math.inf) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        if not least <= (value := kind(text)) <= most:
            raise ArgumentTypeError(
                f"must be at least {least:g}" if value < least else f"must be at most {most:g}"
            )
        return value

    convert.__name__ = "number"
    return convert


def _subcommands(parser: ArgumentParser, destination: str) -> Command:
    commands = parser.add_subparsers(dest=destination, metavar=destination.upper(), required=True)

    def command(name: str, module: str, summary: str) -> ArgumentParser:
        # An abbreviation that works today would break when a like-named flag is added.
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.set_defaults(module=module)
        return sub

    return command


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="outbid",
        description="Simulate, flash, command and explain a robot. Try: outbid demo",
        epilog=(
            "Exit status: 0 success, 1 the mission or a test failed,"
            " 2 bad input, 3 the link failed."
        ),
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"outbid {version('outbid')}")
    command = _subcommands(parser, "command")
    _simulating(command)
    _configuring(command)
    _commanding(command)
    _reviewing(command)
    _on_hardware(command)
    return parser


def _json(sub: ArgumentParser) -> None:
    sub.add_argument("--json", action="store_true", help="print only JSON, one object per line")


def _core(sub: ArgumentParser) -> None:
    sub.add_argument("--core", choices=["c", "python"], help="the C kernels, or their twins")


def _key(add: Callable[..., object]) -> None:
    add("--key-file", metavar="FILE", type=Path, help=f"else the key is ${VARIABLE}, if set")


def _linked(sub: ArgumentParser, required: bool = True) -> ArgumentParser:
    add = sub.add_argument_group("link").add_argument
    add("--port", metavar="P", required=required, help="a serial device, host:port or name.local")
    add("--baud", metavar="N", type=_between(int, 300, 2e7), default=115200)
    add("--dtr", choices=["on", "off"], default="on")
    add("--rts", choices=["on", "off"], default="on")
    add(
        "--timeout",
        metavar="S",
        type=_between(float, 0.1, 3600),
        default=3.0,
        help="seconds to wait for an answer",
    )
    _key(add)
    return sub


def _flying(sub: ArgumentParser, report: Path | None = None) -> None:
    add = sub.add_argument
    _json(sub)
    add("--verbose", action="store_true", help="tell of every decision")
    add("--trace", metavar="CSV", type=Path, help="write the true pose at every tick")
    add("--report", metavar="HTML", type=Path, default=report, help="write a report")
    add("--record", metavar="MCAP", type=Path, help="write a recording")
    add("--seed", metavar="N", type=int, help="in place of the scenario's seed")


def _simulating(command: Command) -> None:
    demo = command("demo", "sim", "run the showcase mission and write a report")
    demo.set_defaults(scenario=None)
    init = command("init", "init", "write a starter robot, scenario, behavior and test")
    init.add_argument("folder", metavar="DIR", type=Path)
    check = command("check", "check", "validate robot and scenario files")
    check.add_argument("files", metavar="FILE", nargs="+", help=_SHIPPED)
    plan = command("plan", "plan", "show a file's branching plans, and their chance of success")
    plan.add_argument("file", metavar="FILE", help="a robot or scenario: " + _SHIPPED)
    plan.add_argument("name", metavar="NAME", nargs="?", help="one plan; else all of them")
    _json(plan)
    sim = command("sim", "sim", "run a scenario in the simulator")
    sim.add_argument("scenario", metavar="SCENARIO", help=_SHIPPED)
    for sub, report in ((demo, Path("outbid-demo.html")), (sim, None)):
        _flying(sub, report)
        _core(sub)
        sub.add_argument(
            "--save-map", metavar="YAML", type=Path, help="write the robot's map at the end"
        )
        sub.add_argument(
            "--drivers", action="store_true", help="through the real drivers, on emulated devices"
        )

    add = command(
        "virtual", "virtual", "run a simulated robot in real time, on a port"
    ).add_argument
    add("scenario", metavar="SCENARIO", help=_SHIPPED)
    add("--state", metavar="DIR", type=Path, required=True, help="config slots and the black box")
    add("--target", choices=TARGETS, default="cpython", help="the interpreter that it runs on")
    add("--behaviors", metavar="DIR", type=Path, action="append", default=[], help="installed ones")
    add("--accept-code", action="store_true", help="run the Python files that come with a flash")
    add("--listen", metavar="[HOST:]PORT", help="also serve TCP; port 0 picks a free one")
    add("--record", metavar="MCAP", type=Path, help="record the whole run")
    _key(add)
    add_team_options(add)


def _configuring(command: Command) -> None:
    flash = _linked(command("flash", "flash", "give a robot a new config"))
    flash.add_argument("robot", metavar="ROBOT", help=_SHIPPED)
    flash.add_argument("--dry-run", action="store_true", help="only show what would change")
    flash.add_argument("--force", action="store_true", help="even if it runs this config already")
    rollback = _linked(command("rollback", "flash", "go back to the config before"))
    for sub in (flash, rollback):
        seconds = _between(float, 0, 3600)
        sub.add_argument("--trial", metavar="S", type=seconds, default=2.0, help="seconds on trial")
    status = _linked(command("status", "status", "show what a robot runs, and how it is"))
    status.add_argument("--config", action="store_true", help="print its config, as a robot file")
    _json(status)


def _commanding(command: Command) -> None:
    action = _subcommands(command("goal", "goal", "add, list or cancel goals"), "action")
    add = _linked(action("add", "goal", "add a goal, such as: go_to at=3,1.5 name=kitchen"))
    add.add_argument("behavior", metavar="BEHAVIOR")
    add.add_argument("settings", metavar="KEY=VALUE", nargs="*")
    _json(_linked(action("list", "goal", "list the goals, and why each is waiting")))
    _linked(action("cancel", "goal", "cancel a goal")).add_argument("name", metavar="NAME")
    extend = _linked(action("extend", "goal", "give an inspect or share goal more places"))
    extend.add_argument("name", metavar="NAME")
    extend.add_argument("places", metavar="[X,Y]", nargs="+", help="or the name of a place")
    pose = _linked(command("pose", "map", "tell a robot where it is"))
    pose.add_argument("where", metavar="WHERE", nargs="+", help="X Y THETA, or PLACE [THETA]")
    place = _linked(command("place", "place", "name a place, in the robot file"), False)
    place.add_argument("name", metavar="NAME")
    place.add_argument("where", metavar="N", nargs="*", help="X Y [THETA]; else the robot's pose")
    place.add_argument("--robot", metavar="FILE", help="else the file that was last flashed")
    saving = _linked(command("map", "map", "save a robot's map"))
    saving.add_argument("output", metavar="YAML", type=Path)
    which = saving.add_mutually_exclusive_group().add_argument
    which("--erase", action="store_true", help="then have the robot draw a new one")
    which("--aside", action="store_true", help="the drawn map that it keeps but does not use")
    _linked(command("stop", "stop", "latch the emergency stop"))
    _linked(command("resume", "stop", "release the emergency stop"))
    drive = _linked(command("drive", "drive", "drive from the keyboard")).add_argument
    drive("--speed", metavar="M/S", type=_between(float, 0, 10), default=0.25)
    drive("--turn", metavar="RAD/S", type=_between(float, 0, 20), default=1.0)
    drive("--priority", metavar="N", type=int, default=50)
    drive("--name", default="drive", help="of its goal")


def _reviewing(command: Command) -> None:
    tail = _linked(command("tail", "tail", "follow a robot's decisions, or a recording's"), False)
    add = tail.add_argument
    add(
        "file",
        metavar="FILE",
        nargs="?",
        type=Path,
        help="a recording or a black box, in place of --port",
    )
    _json(tail)
    add("--live", action="store_true", help="one screen, with a key that stops the robot")
    add("--topic", metavar="T[,T]", action="append", default=[], help="only these topics")
    add("--count", metavar="N", type=_between(int, 0, 1e15), help="stop after this many lines")
    add("--record", metavar="MCAP", type=Path, help="also write a recording")

    log = _linked(command("log", "log", "list a robot's black box by date and time, or fetch it"))
    add = log.add_argument
    add("-o", "--output", metavar="FOLDER", type=Path, help="fetch it, or bring it up to date")
    add("--since", metavar="TIME", help="such as 14:30, 'yesterday 2pm' or 2026-05-03")
    add("--until", metavar="TIME")
    add("--at", metavar="TIME", help="around this moment")
    add("--last", metavar="LENGTH", help="such as 90s, 10m or 2h")
    _json(log)

    view = command("view", "view", "see and command a robot in a browser")
    add = _linked(view, False).add_argument
    add("file", metavar="FILE", nargs="?", type=Path, help="a recording or a black box's folder")
    add("--robot", metavar="FILE", type=Path, help="the robot file that places are saved in")
    add("--no-browser", action="store_true", help="only print the page's address")

    survey = command("survey", "survey", "make a map from a log, closing its loops")
    add = _linked(survey, False).add_argument
    kinds = "a recording, a black box's folder or a CARMEN log, in place of --port"
    add("log", metavar="LOG", nargs="?", type=Path, help=kinds)
    add("--map", metavar="YAML", type=Path, required=True, help="write a ROS map")
    add("--poses", metavar="CSV", type=Path, help="write t,x,y,theta for every scan")

    replay = command("replay", "replay", "feed a recording's inputs through the controller")
    report = command("report", "report", "write the HTML report of a recording")
    export = command("export", "export", "write one topic of a recording as CSV")
    verify = command("verify", "verify", "check temporal formulas over a recording")
    for sub in (replay, report, export, verify):
        sub.add_argument(
            "file", metavar="FILE", type=Path, help="a recording, or a black box's folder"
        )
    verify.add_argument("formulas", metavar="FORMULA", nargs="+", help="such as 'always not stuck'")
    for sub in (replay, verify):
        sub.add_argument("--robot", metavar="ROBOT", help="in place of the recorded config")
        _json(sub)
    _core(replay)
    report.add_argument("-o", "--output", metavar="HTML", type=Path, help="else beside FILE")
    export.add_argument(
        "-o", "--output", metavar="CSV", type=Path, help="or an MCAP, to mend or upgrade one"
    )
    export.add_argument("--topic", default="pose", help="pose, state, event, tick, truth, ...")

    fit = command("fit", "fit", "work out a module's likelihoods from recordings")
    add = fit.add_argument
    add("name", metavar="MODULE", help="one of the robot's [modules]. Write it before --given")
    known = "a state, then the recordings in which it was true. Once for each state"
    add("--given", metavar=("STATE", "FILE"), nargs="+", action="append", required=True, help=known)
    extra = "added to every count; 1 unless given"
    add("--smoothing", metavar="N", type=_between(float, 0.001, 1000), default=1.0, help=extra)
    add("--first", action="store_true", help="count only the first report in each recording")
    _json(fit)


def _on_hardware(command: Command) -> None:
    _json(command("ports", "ports", "list the serial ports that may lead to a robot"))
    service = command("service", "service", "write a systemd unit and a key for outbid-robot")
    service.add_argument("--dir", metavar="DIR", type=Path, help="else ~/.config/outbid")
    service.epilog = "Every other option goes to outbid-robot, such as --serial or --state."
    add = command("deploy", "deploy", "install Outbid on a MicroPython board").add_argument
    add("robot", metavar="ROBOT", help=_SHIPPED)
    add("--port", metavar="P", help="the board's serial device")
    add("--output", metavar="DIR", type=Path, help="write the files here, in place of --port")
    add("--source", action="store_true", help="do not precompile")
    _key(add)
    add_team_options(add)
    bench = _linked(command("bench", "bench", "check the sensors and wheels of a robot on blocks"))
    bench.add_argument("--move", action="store_true", help="also turn each wheel, briefly")
    hil = _linked(command("hil", "hil", "run scenarios with the controller on a device"), False)
    hil.add_argument("scenarios", metavar="SCENARIO", nargs="+", help=_SHIPPED)
    hil.add_argument("--target", choices=TARGETS, help="a local process, in place of --port")
    hil.add_argument(
        "--real-time", action="store_true", help="on the device's clock, not in lock-step"
    )
    hil.add_argument("--junit", metavar="XML", type=Path, help="write JUnit results")
    _flying(hil)
    add = command("emulate", "emulate", "emulate a scenario's serial devices").add_argument
    add("scenario", metavar="SCENARIO", help=_SHIPPED)
    add("--dir", metavar="DIR", type=Path, required=True, help="gets a link to each device's port")
