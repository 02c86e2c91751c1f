"""The Python files that a robot file names, checked before anything runs on them."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from firmware.behavior_files import classes_of, is_module_name
from host_tools.config.goal_reader import GOAL_KEYS
from host_tools.config.python_files import run_python
from host_tools.config.table import MAX_NAMED, Table
from host_tools.files import at, relative
from onboard import Behavior, Percept
from onboard.arbitration.bids import TERMS
from onboard.parameters import names, parameters_of

Library = dict[str, type[Behavior]]


def read_behavior_files(robot: Table) -> tuple[list[Path], Library, dict[str, type[Percept]]]:
    """The files, and the behaviors and percepts in them."""
    files, found = read_python_files(robot, "behaviors", (Behavior, Percept), _flaw)
    behaviors = {name: kind for name, kind in found.items() if issubclass(kind, Behavior)}
    return files, behaviors, {name: kind for name, kind in found.items() if name not in behaviors}


def read_python_files(
    robot: Table, key: str, bases: tuple[type, ...], flaw_of: Callable[[Any], str | None]
) -> tuple[list[Path], dict[str, Any]]:
    paths: list[Path] = []
    library: dict[str, Any] = {}
    what = bases[0].__name__.lower()
    for i, written in enumerate(robot.get(key, names())):
        paths.append(path := relative(robot.path.parent, written))
        if not os.path.isfile(path):
            raise robot.error((key, i), f"there is no {what} file {path}")
        if not is_module_name(path.stem) or path.suffix != ".py":
            raise robot.error((key, i), "its name must end in .py, and not start with a dot")
        found = classes_of(run_python(path), *bases)
        if not found:
            wanted = " or ".join(base.__name__ for base in bases)
            raise robot.error((key, i), f"{path} defines no subclass of {wanted}")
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


def _percept_flaw(kind: type[Percept]) -> str | None:
    kinds = kind.kinds
    if not (isinstance(kinds, list | tuple) and kinds and all(isinstance(k, str) for k in kinds)):
        return 'needs a tuple of the kinds of sensor that it takes, such as kinds = ("ranger",)'
    if taken := parameters_of(kind).keys() & {
        "kind",
        "choices",
        "importance",
        "max_travel",
        *dir(Percept),
    }:
        return f'has a parameter "{min(taken)}", a name that percepts already use'
    return None


def _flaw(kind: type[Behavior] | type[Percept]) -> str | None:
    if not issubclass(kind, Behavior):
        return _percept_flaw(kind)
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
