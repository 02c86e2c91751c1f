"""Loads the user's behaviors, percepts and drivers from a Python file, on CPython."""

import importlib
import os
import sys
import types
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from onboard.events import describe
from onboard.parameters import name_of
from onboard.tracebacks import frames_of

PREFIX = "outbid_behaviors_"  # Of the modules. Tracebacks know the user's code by it.


class BehaviorFileError(Exception):
    def __init__(self, line: int | None, cause: str) -> None:
        super().__init__(cause)
        self.line = line


def run_file(path: Path) -> types.ModuleType:
    module = types.ModuleType(PREFIX + path.stem)
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    sys.path.append(folder := str(path.parent.resolve()))  # It may import its neighbors.
    known = set(sys.modules)
    importlib.invalidate_caches()
    # Cached bytecode would hide an edit of the same length, made within the same second.
    was_off, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        if isinstance(error, SyntaxError) and error.filename == str(path):
            raise BehaviorFileError(error.lineno, f"SyntaxError: {error.msg}") from error
        lines = [line for file, line, _ in frames_of(error) if file == str(path)]
        raise BehaviorFileError(lines[-1] if lines else None, describe(error)) from error
    finally:
        sys.dont_write_bytecode = was_off
        new = sys.modules.keys() - known
        neighbors = {name for name in new if "." not in name and _lies_in(folder, name)}
        sys.path.remove(folder)
        for name in new:  # So that the next load reads them afresh.
            if name.split(".")[0] in neighbors:
                del sys.modules[name]
    return module


def _lies_in(folder: str, name: str) -> bool:
    module = sys.modules[name]
    places = [getattr(module, "__file__", None) or "", *getattr(module, "__path__", ())]
    return folder in map(os.path.dirname, places)


def load_classes(path: Path, *bases: type) -> dict[str, Any]:
    """Run the file, and return its subclasses of these whose names start with no underscore."""
    return classes_of(run_file(path), *bases)


def classes_of(module: types.ModuleType, *bases: type) -> dict[str, Any]:
    return {
        name_of(kind): kind
        for kind in vars(module).values()
        if isinstance(kind, type) and issubclass(kind, bases)
        if kind.__module__ == module.__name__ and not kind.__name__.startswith("_")
    }


def is_module_name(name: object) -> bool:
    """Whether it names a file in a folder, and nothing outside of it."""
    return isinstance(name, str) and name[:1] not in ("", ".") and not set(name) & set("/\\:\0")


def find_installed(name: str, places: Sequence[Path]) -> Path | None:
    """A module's file. Each place is one installed file, or a folder of them."""
    for place in places if is_module_name(name) else ():
        path = place / f"{name}.py" if place.is_dir() else place
        if path.name == f"{name}.py" and path.is_file():
            return path
    return None


def load_installed(names: Iterable[str], places: Sequence[Path], *bases: type) -> dict[str, Any]:
    """The classes of the modules that a config names. Nothing outside these places can run."""
    library: dict[str, Any] = {}
    for name in names:
        if (path := find_installed(name, places)) is None:
            raise ValueError(f"{name}.py is not installed on the robot. Copy it into {places[-1]}")
        try:
            library |= load_classes(path, *bases)
        except BehaviorFileError as error:
            raise ValueError(f"{path}:{error.line}: {error}") from error
    return library
