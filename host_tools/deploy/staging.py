"""Gathers the files that one robot needs on a MicroPython board."""

import ast
import shutil
import subprocess
import sysconfig
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from firmware.drivers import CLASSES
from firmware.sources import digest_of_file
from host_tools.config.robot import RobotFile
from host_tools.deploy.linking import link
from host_tools.deploy.modules import imports, loaded_with, own_modules
from host_tools.deploy.names import Names
from host_tools.files import InputError
from onboard.behaviors import NAMES, built_in
from onboard.catalog import CAPABILITIES

MARK = "# Written by outbid deploy."
_MAIN = "firmware.board.main"
_TWINS = ("onboard.sensing.allocator_twin", "onboard.arbitration.auction_twin")
_OUTPUT_PINS = ("left_forward", "left_backward", "right_forward", "right_backward")


def _imports(tree: ast.AST) -> Iterator[str]:
    for node in imports(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif node.module:
            yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))


def _always_loaded(config: Mapping[str, Any]) -> list[str]:
    return loaded_with(
        _MAIN,
        *_TWINS,
        *["onboard.percepts.points_twin"] * ("obstacles" in config["percepts"]),
        *(f"onboard.percepts.{percept['kind']}" for percept in config["percepts"].values()),
        *(f"firmware.drivers.{device['driver']}" for device in config["devices"].values()),
        *(f"onboard.behaviors.{name}" for goal in config["goals"] for name in goal["do"]),
    )


def _named_by(config: Mapping[str, Any]) -> Iterator[str]:
    """Modules that are imported by name. Any behavior that fits may be added as a goal later."""
    yield from (f"onboard.percepts.{percept['kind']}" for percept in config["percepts"].values())
    yield from ("onboard." + path.rpartition(".")[0] for path, _, _ in CAPABILITIES)
    drivers = (device["driver"] for device in config["devices"].values())
    yield from (f"firmware.drivers.{driver}" for driver in drivers if driver in CLASSES)
    yield from (f"onboard.missions.{name}" for name in ("composition", "choose", "advise"))
    yield from ["onboard.missions.ration"] * ("obstacles" in config["percepts"])
    yield from ["onboard.missions.decide"] * ("tasks" in config)
    yield from ["onboard.missions.plan"] * ("plans" in config)
    named = {name for goal in config["goals"] for name in goal["do"]}
    for name in NAMES:
        kind = built_in(name)
        if name in named or (
            {*kind.mutexes} <= {*config["mutexes"]} and {*kind.percepts} <= {*config["percepts"]}
        ):
            yield f"onboard.behaviors.{name}"


def _needs(robot: RobotFile) -> tuple[set[str], list[Path]]:
    """Outbid's modules, and the user's files."""
    modules, files = set(), [*robot.behavior_files, *robot.driver_files]
    pending = [_MAIN, *_named_by(robot.config)]
    pending += [module for file in files for module in _imports(ast.parse(file.read_bytes()))]
    while pending:
        module = pending.pop()
        neighbor = next((p for f in files if (p := f.with_name(f"{module}.py")).is_file()), None)
        if module in own_modules() and module not in modules:
            modules.add(module)
            pending += [*_imports(own_modules()[module]), module.rpartition(".")[0] or module]
        elif neighbor and neighbor.name not in [file.name for file in files]:
            files.append(neighbor)
            pending += _imports(ast.parse(neighbor.read_bytes()))
    return modules, files


@lru_cache(maxsize=4)  # Each mission of a run of tests wants the same again.
def _library(
    modules: tuple[str, ...], linked: tuple[str, ...], others: tuple[str, ...]
) -> list[tuple[Path, bytes]]:
    return list(link(modules, Names(others, linked)))


def _write_library(
    folder: Path, modules: Iterable[str], linked: list[str], beside: Iterable[Path]
) -> list[Path]:
    others = tuple(file.read_text("utf-8", errors="replace") for file in beside)
    library = _library(tuple(modules), tuple(linked), others)
    files = {folder / place: text for place, text in library}
    for path, text in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text)
    return [path for path in files if path.suffix == ".py"]


def stage_sources(folder: Path, beside: Iterable[Path]) -> None:
    """All of Outbid that a board can run, as `stage` would hand it to the compiler."""
    _write_library(folder, own_modules(), loaded_with(_MAIN, *_TWINS), beside)


def _without_launcher(compiler: str) -> str:
    """pip's `mpy-cross` starts Python to start the compiler, which takes far longer than a file."""
    package = find_spec("mpy_cross")
    if package and package.origin and Path(compiler).parent == Path(sysconfig.get_path("scripts")):
        return shutil.which("mpy-cross", path=Path(package.origin).parent) or compiler
    return compiler


def _compile(compiler: str, target: Path, source: Path | None) -> None:
    """Outbid's own modules lose their file names and line numbers. A user's `source` keeps them."""
    flags = ["-s", source.name] if source else ["-O3", "-s", "outbid"]
    done = subprocess.run([compiler, *flags, target], capture_output=True, text=True)
    if done.returncode:
        reason = " ".join(done.stderr.split()[4:])
        raise InputError(f"{source or target.name}: MicroPython cannot compile it: {reason}")
    target.unlink()


def stage(
    robot: RobotFile,
    folder: Path,
    compiler: str | None,
    key: bytes | None,
    beside: Iterable[Path] = (),
) -> None:
    """Fill an empty folder with the board's file system. `beside` is other code that will run."""
    modules, files = _needs(robot)
    for name in ("behaviors", "state"):
        (folder / name).mkdir(parents=True)
    # A board that compiles for itself holds a whole file's tree at once, so its files stay small.
    linked = _always_loaded(robot.config) if compiler else []
    library = _write_library(folder / "lib", sorted(modules), linked, [*beside, *files])
    targets: dict[Path, Path | None] = dict.fromkeys(library)
    for file in files:
        (target := folder / "behaviors" / file.name).write_bytes(file.read_bytes())
        targets[target] = file
        if compiler:  # So that the board can say what it was compiled from.
            target.with_suffix(".sum").write_text(digest_of_file(file) or "")
    if compiler:
        compiler = _without_launcher(compiler)
        for target, source in targets.items():
            _compile(compiler, target, source)
    if key:
        (folder / "state/key").write_bytes(key)
    devices = robot.config["devices"].values()
    pins = [
        device[name]
        for device in devices
        if device["driver"] == "h_bridge"
        for name in _OUTPUT_PINS
    ]
    quiet = "".join(f"Pin({number}, Pin.IN, Pin.PULL_DOWN)\n" for number in pins)
    (folder / "boot.py").write_text(
        f"{MARK} It holds the motors off from the start.\nfrom machine import Pin\n\n{quiet}"
    )
    (folder / "main.py").write_text(f"{MARK}\nfrom firmware.board.main import main\n\nmain()\n")
