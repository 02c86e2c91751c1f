"""Loads the user's behaviors, percepts and drivers on a board. A robot with none never loads it."""

import os
import sys

from onboard.parameters import name_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any


def classes_in(
    folders: "Sequence[str]", modules: "Sequence[str]", bases: "tuple[type, ...]"
) -> "dict[str, Any]":
    found = {}
    for name in modules:
        module = _load(folders, name)
        for key in dir(module):
            kind = getattr(module, key)
            is_wanted = isinstance(kind, type) and issubclass(kind, bases) and key[0] != "_"
            if is_wanted and kind.__module__ == name:
                found[name_of(kind)] = kind
    return found


def _load(folders: "Sequence[str]", name: str) -> object:
    for folder in folders:
        if "." not in name and any(name + end in os.listdir(folder) for end in (".py", ".mpy")):
            sys.path.insert(0, folder)
            try:
                return __import__(name)
            finally:
                sys.path.pop(0)
    raise ValueError(f"{name}.py is not installed on the board. Run outbid deploy")
