"""Gathers the files that one robot needs on a MicroPython board."""

import ast
import subprocess
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import firmware
import onboard
from firmware.drivers import CLASSES
from host_tools.config.robot import RobotFile
from host_tools.deploy.names import Names, module_of, own_modules
from host_tools.deploy.slimming import is_for_type_checkers, slim
from host_tools.files import InputError
from onboard.behaviors import NAMES, built_in
from onboard.catalog import CAPABILITIES

MARK = "# Written by outbid deploy."
_ROOTS = {package.__name__: Path(package.__path__[0]) for package in (onboard, firmware)}
_OUTPUT_PINS = ("left_forward", "left_backward", "right_forward", "right_backward")


def _source_of(module: str) -> Path | None:
    root, *parts = module.split(".")
    base = _ROOTS[root].joinpath(*parts) if root in _ROOTS else None
    options = (base / "__init__.py", base.with_suffix(".py")) if base else ()
    return next((path for path in options if path.is_file()), None)


def _imports(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom) and node.module:
        yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
    elif not is_for_type_checkers(node):
        for child in ast.iter_child_nodes(node):
            yield from _imports(child)


def _named_by(config: Mapping[str, Any]) -> Iterator[str]:
    """Modules that are imported by name. Any behavior that fits may be added as a goal later."""
    yield from (f"onboard.percepts.{percept['kind']}" for percept in config["percepts"].values())
    yield from ("onboard." + path.rpartition(".")[0] for path, _, _ in CAPABILITIES)
    drivers = (device["driver"] for device in config["devices"].values())
    yield from (f"firmware.drivers.{driver}" for driver in drivers if driver in CLASSES)
    yield from (f"onboard.missions.{name}" for name in ("composition", "choose"))
    yield from ["onboard.missions.decide"] * ("tasks" in config)
    named = {name for goal in config["goals"] for name in goal["do"]}
    for name in NAMES:
        kind = built_in(name)
        if name in named or (
            {*kind.mutexes} <= {*config["mutexes"]} and {*kind.percepts} <= {*config["percepts"]}
        ):
            yield f"onboard.behaviors.{name}"


def _sources(robot: RobotFile) -> dict[Path, Path]:
    """By where each goes on the board."""
    own = [*robot.behavior_files, *robot.driver_files]
    sources = {Path("behaviors", file.name): file for file in own}
    pending = ["firmware.board.main", *_named_by(robot.config)]
    pending += [module for file in own for module in _imports(ast.parse(file.read_bytes()))]
    while pending:
        module = pending.pop()
        neighbor = next(
            (path for file in own if (path := file.with_name(f"{module}.py")).is_file()), None
        )
        if source := _source_of(module):
            root = module.split(".")[0]
            place = Path("lib", root) / source.relative_to(_ROOTS[root])
        elif neighbor:
            source, place = neighbor, Path("behaviors", neighbor.name)
        else:
            continue
        if place not in sources:
            sources[place] = source
            pending += [
                *_imports(ast.parse(source.read_bytes())),
                module.rpartition(".")[0] or module,
            ]
    return sources


def _slimmed(source: Path, names: Names) -> bytes:
    module, text = module_of(source), source.read_text("utf-8")
    return (slim(text, module, names) if module in own_modules() else text).encode()


def names_beside(files: Iterable[Path]) -> Names:
    return Names(file.read_text("utf-8", errors="replace") for file in files)


def stage_sources(folder: Path, beside: Iterable[Path]) -> None:
    """All of Outbid that a board can run, as `stage` would hand it to the compiler."""
    names = names_beside(beside)
    for module in ("firmware", *own_modules()):
        if source := _source_of(module):
            target = folder / source.relative_to(_ROOTS[module.split(".")[0]].parent)
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(_slimmed(source, names))


def _install(source: Path, target: Path, compiler: str | None, names: Names | None) -> None:
    """Outbid's own modules lose their file names and line numbers. The user's keep theirs."""
    own = names is not None
    target.write_bytes(_slimmed(source, names) if names else source.read_bytes())
    if compiler is not None:
        flags = ["-O3", "-s", "outbid"] if own else ["-s", source.name]
        done = subprocess.run([compiler, *flags, target], capture_output=True, text=True)
        if done.returncode:
            raise InputError(
                f"{source}: MicroPython cannot compile it: {' '.join(done.stderr.split()[4:])}"
            )
        target.unlink()


def stage(
    robot: RobotFile,
    folder: Path,
    compiler: str | None,
    key: bytes | None,
    beside: Iterable[Path] = (),
) -> None:
    """Fill an empty folder with the board's file system. `beside` is other code that will run."""
    sources = _sources(robot)
    names = names_beside([*beside, *(s for place, s in sources.items() if place.parts[0] != "lib")])
    for name in ("behaviors", "state"):
        (folder / name).mkdir(parents=True)
    for place, source in sources.items():
        (folder / place).parent.mkdir(parents=True, exist_ok=True)
        _install(source, folder / place, compiler, names if place.parts[0] == "lib" else None)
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
