"""Loads the user's behaviors from a Python file, on CPython."""

import sys
import traceback
import types
from pathlib import Path

from onboard import Behavior
from onboard.arbitration.behavior import name_of
from onboard.events import describe


class BehaviorFileError(Exception):
    def __init__(self, line: int | None, cause: str) -> None:
        super().__init__(cause)
        self.line = line


def load_behaviors(path: Path) -> dict[str, type[Behavior]]:
    """Run the file, and return the behaviors that it defines under names without an underscore."""
    module = types.ModuleType(f"outbid_behaviors_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    sys.path.append(folder := str(path.parent.resolve()))  # It may import its neighbors.
    try:
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        if isinstance(error, SyntaxError) and error.filename == str(path):
            raise BehaviorFileError(error.lineno, f"SyntaxError: {error.msg}") from error
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        raise BehaviorFileError(lines[-1] if lines else None, describe(error)) from error
    finally:
        sys.path.remove(folder)
    return {
        name_of(kind): kind
        for kind in vars(module).values()
        if isinstance(kind, type) and issubclass(kind, Behavior)
        if kind.__module__ == module.__name__ and not kind.__name__.startswith("_")
    }
