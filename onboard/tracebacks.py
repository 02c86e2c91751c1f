"""Where in the user's own code an error came from. It is loaded when there is one."""

import io
import sys

from onboard.events import Relayed, describe

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Container, Sequence
    from typing import Any

    from onboard.events import Events, Frame

_MOST = 12  # Frames. A board's link must be able to carry them.
_MISSING = "'Robot' object has no attribute '"  # As both interpreters put it.
_OURS = ("onboard", "firmware", "host_tools")


def frames_of(error: BaseException) -> "Sequence[Frame]":
    """From the first call into a user's file on, without Outbid's own. The innermost is last."""
    if isinstance(error, Relayed):
        return error.frames
    frames = _printed(error) if hasattr(sys, "print_exception") else _walked(error)
    return frames if len(frames) <= _MOST else frames[: _MOST // 2] + frames[-_MOST // 2 :]


def _walked(error: BaseException) -> "list[Frame]":
    frames: list[Frame] = []
    trace = error.__traceback__
    while trace is not None:
        module, code = trace.tb_frame.f_globals.get("__name__", ""), trace.tb_frame.f_code
        if module.startswith("outbid_behaviors_") or (frames and module.split(".")[0] not in _OURS):
            frames.append((code.co_filename, trace.tb_lineno, code.co_name))
        trace = trace.tb_next
    return frames


def _printed(error: BaseException) -> "list[Frame]":
    """MicroPython shows its frames only as text. Deployed, all of Outbid's are in "outbid"."""
    micropython: Any = sys
    text = io.StringIO()
    micropython.print_exception(error, text)
    frames = []
    for line in text.getvalue().split("\n"):
        parts = line.split('"')
        if line.startswith("  File ") and len(parts) == 3 and ", in " in parts[2]:
            folders, words = parts[1].split("/")[-3:-1], parts[2].split()
            is_joined = parts[1].split("/")[-1] in ("outbid", "_outbid.py")
            if not is_joined and not any(name in folders for name in _OURS):
                frames.append((parts[1], int(words[2][:-1]), words[-1]))
    return frames


def origin(error: BaseException, method: str) -> str:
    """Such as "in helper() at mine.py:12": the last place in the folder where the frames begin."""
    frames = frames_of(error)
    if not frames:
        return f"in {method}()"
    folder = frames[0][0].rpartition("/")[0]
    file, line, function = [each for each in frames if each[0].rpartition("/")[0] == folder][-1]
    return f"in {function}() at {file.split('/')[-1]}:{line}"


def explained(error: BaseException, percepts: "Container[str]") -> BaseException:
    """The error, with its cure if a behavior has asked the robot for what it lacks."""
    if not (isinstance(error, AttributeError) and str(error).startswith(_MISSING)):
        return error
    name = str(error)[len(_MISSING) : -1]
    cure = f"there is no robot.{name}"
    if name in percepts:
        cure = f"robot.{name} is not served. Name it in the class's percepts"
    relayed = Relayed("AttributeError: " + cure)
    relayed.frames = frames_of(error)
    return relayed


def tell(events: "Events", error: BaseException, kind: str, name: str) -> None:
    """`kind` is behavior, percept, sensor or mutex."""
    frames = [list(frame) for frame in frames_of(error)]
    events.emit("raised", kind=kind, name=name, error=describe(error)[:500], traceback=frames)
