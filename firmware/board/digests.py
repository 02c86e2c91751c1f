"""Tells the host which version of a file the board has. It is loaded only when that asks."""

import os

from onboard.service.slots import digest_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any


def report_file(folders: "Sequence[str]", name: str) -> "dict[str, Any]":
    """A compiled file has its source's digest beside it. Without that, nothing is claimed."""
    for folder in folders:
        present = os.listdir(folder)
        if name in present:  # MicroPython prefers it to a compiled one.
            with open(folder + "/" + name, "rb") as source:
                return {"installed": digest_of(source.read().replace(b"\r\n", b"\n"))}
        if name[:-2] + "mpy" in present:
            if name[:-2] + "sum" not in present:
                return {}
            with open(folder + "/" + name[:-2] + "sum") as digest:
                return {"installed": digest.read()}
    return {} if "/" in name else {"installed": None}
