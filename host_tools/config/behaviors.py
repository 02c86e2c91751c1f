"""The Python files that a robot file names, checked before anything runs on them."""

import os
import re
from collections.abc import Callable
from pathlib import Path

from firmware.behavior_files import Base, BehaviorFileError, is_module_name, load_classes
from host_tools.config.goal_reader import GOAL_KEYS
from host_tools.config.table import MAX_NAMED, Table
from host_tools.files import at, relative
from onboard import Behavior
from onboard.arbitration.behavior import parameters_of
from onboard.arbitration.bids import TERMS
from onboard.parameters import names

Library = dict[str, type[Behavior]]


def read_behavior_files(robot: Table) -> tuple[list[Path], Library]:
    return read_python_files(robot, "behaviors", Behavior, _flaw)


def read_python_files(
    robot: Table, key: str, base: type[Base], flaw_of: Callable[[type[Base]], str | None]
) -> tuple[list[Path], dict[str, type[Base]]]:
    paths: list[Path] = []
    library: dict[str, type[Base]] = {}
    what = base.__name__.lower()
    for i, written in enumerate(robot.get(key, names())):
        paths.append(path := relative(robot.path.parent, written))
        if not os.path.isfile(path):
            raise robot.error((key, i), f"there is no {what} file {path}")
        if not is_module_name(path.stem) or path.suffix != ".py":
            raise robot.error((key, i), "its name must end in .py, and not start with a dot")
        try:
            found = load_classes(path, base)
        except BehaviorFileError as error:
            raise at(path, error.line, str(error)) from error
        if not found:
            raise robot.error((key, i), f"{path} defines no subclass of {base.__name__}")
        if len(library) + len(found) > MAX_NAMED:
            raise robot.error((key, i), f"a robot can have at most {MAX_NAMED} {what}s of its own")
        for name, kind in found.items():
            flaw = f'is a second {what} called "{name}"' if name in library else flaw_of(kind)
            if flaw:
                raise at(path, _line_of(path, kind), f"{kind.__name__} {flaw}")
        library |= found
    return paths, library


def _line_of(path: Path, kind: type) -> int | None:
    source = path.read_text("utf-8", errors="replace")
    found = re.search(rf"(?m)^ *class\s+{kind.__name__}\b", source)
    return source.count("\n", 0, found.start()) + 1 if found else None


def _flaw(kind: type[Behavior]) -> str | None:
    for attribute in ("mutexes", "percepts", "distances"):
        value = getattr(kind, attribute)
        if not isinstance(value, list | tuple) or not all(isinstance(v, str) for v in value):
            return f'needs a tuple of names for {attribute}, such as ("one",) with its comma'
    try:
        sound = all(isinstance(name, str) and scale > 0 for name, scale in kind.counters)
    except (TypeError, ValueError):
        sound = False
    if not sound:
        return 'needs (name, scale) pairs for counters, such as [("sightings", 100)]'
    if len(kind.distances) + len(kind.counters) >= TERMS:
        return f"has more than {TERMS - 1} distances and counters"
    for name in parameters_of(kind):
        if name in GOAL_KEYS or hasattr(Behavior, name):
            return f'has a parameter "{name}", a name that goals or behaviors already use'
    return None
