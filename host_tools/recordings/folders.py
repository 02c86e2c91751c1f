"""Reads the parts of a black box as one recording.

Its `ms` runs on across restarts, and leaves out the time for which the robot was off. Each message
also has `up_ms`, as the robot counted, and `clock`, in seconds since 1970, where that is known.
A `gap` message stands wherever the story breaks: its `state` is restarted, missing or cut.
"""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain, islice
from pathlib import Path
from typing import Any

from firmware.recording.black_box import parts_in
from firmware.recording.mcap import MAGIC, Message
from firmware.recording.recorder import Recorder
from host_tools.files import InputError, at
from host_tools.printable import printable
from host_tools.recordings.reading import blaming, read_messages, read_recording

_PAUSE_MS = 1000  # Stands for the time between two runs, which may be days.

Fields = dict[str, Any]


def parts_of(path: Path) -> list[Path]:
    """Of a black box or the state folder that holds one, the oldest first. A file is one part."""
    if not path.is_dir():
        return [path]
    if not (parts := parts_in(path) or parts_in(path / "black_box")):
        raise at(path, None, "this folder holds no black box, such as 00000001.mcap")
    return parts


@contextmanager
def skipping_damage(part: Path, warn: bool) -> Iterator[None]:
    """One bad part must not hide the others."""
    try:
        with blaming(part):
            yield
    except InputError as error:
        if warn:
            _warn(f"{error}. The rest of that file was skipped")


def read_joined(path: Path, warn: bool = True, also: tuple[str, ...] = ()) -> Iterator[Fields]:
    story = _Story(warn)
    if not path.is_dir():
        yield from story.tell(path, read_recording(path, warn, also))
        return
    for part in parts_of(path):
        story.enter(part)
        is_whole = False
        with skipping_damage(part, warn):
            has_ending = _has_ending(part)
            yield from story.tell(part, read_recording(part, warn and has_ending, also))
            is_whole = has_ending
        if not is_whole and story.last:
            reason = f"{part.name} was cut short, or was still being written"
            yield story.gap("cut", reason, story.last)
    if not story.last:
        raise at(path, None, "no part of this black box can be read")


def joined_messages(path: Path, warn: bool = True) -> Iterator[Message]:
    """The same, ready to be written to one file."""
    made: list[Message] = []
    recorder = Recorder([made.append])
    for fields in read_joined(path, warn):
        epoch_ms = round(fields["clock"] * 1000) - fields["ms"] if "clock" in fields else 0
        recorder.began_ns = epoch_ms * 1_000_000
        recorder.write(fields)
        yield from made
        made.clear()


def _warn(text: str) -> None:
    print(f"warning: {printable(text)}", file=sys.stderr)


def _has_ending(part: Path) -> bool:
    with suppress(OSError), part.open("rb") as file:
        file.seek(-len(MAGIC), 2)
        return file.read() == MAGIC
    return False


def _epoch_ms(part: Path) -> int:
    """The robot's clock when its `ms` was 0. In a simulated run that is 0."""
    if part.is_file():  # A pipe can be read only once.
        for message in read_messages(part, warn=False):
            with suppress(ValueError, TypeError, KeyError, RecursionError):
                if message.topic != "/config":  # That may be a copy of one from long before.
                    return message.time_ns // 1_000_000 - int(json.loads(message.data)["ms"])
    return 0


class _Story:
    def __init__(self, warn: bool) -> None:
        self.last: Fields = {}
        self._warn = warn
        self._config: Fields = {}  # As it was written.
        self._epoch_ms = self._shift_ms = self._up_ms = 0
        self._tick: int | None = None
        self._part: int | None = None
        self._absent = ""  # Parts before this one.

    def enter(self, part: Path) -> None:
        number = int(part.stem)
        if self._part is not None and number > self._part + 1:
            first, last = self._part + 1, number - 1
            which = f"part {last} is" if first == last else f"parts {first} to {last} are"
            self._absent = f"{which} not in the folder"
        self._part = number

    def gap(self, state: str, reason: str, when: Fields) -> Fields:
        if self._warn and state != "restarted":
            _warn(reason)
        times: Fields = {key: when[key] for key in ("ms", "up_ms", "clock") if key in when}
        return {"topic": "gap", **times, "state": state, "reason": reason}

    def tell(self, part: Path, messages: Iterator[Fields]) -> Iterator[Fields]:
        if not (head := list(islice(messages, 2))) or (len(head) == 1 and self.last):
            return
        config, up_ms, epoch_ms = head[0], head[-1]["ms"], _epoch_ms(part)
        is_restart = bool(self.last) and (epoch_ms != self._epoch_ms or up_ms < self._up_ms)
        is_repeat = config == self._config and not is_restart
        if is_restart:
            self._shift_ms, self._tick = self.last["ms"] + _PAUSE_MS - up_ms, None
        self._config, self._epoch_ms = config, epoch_ms
        if head[-1]["topic"] == "tick" and head[-1]["number"]:  # The run began in an earlier part.
            config = config | {"ms": up_ms}
        now = self._timed({"ms": up_ms})
        if self._absent and self.last:
            yield self.gap("missing", self._absent, now)
            self._tick = None
        self._absent = ""
        if is_restart:
            yield self.gap("restarted", "the robot has restarted", now)
            config = config | {"ms": up_ms}
        for fields in chain(() if is_repeat else [config], head[1:], messages):
            timed = self._timed(fields)
            if fields["topic"] == "config" and fields is not config:
                self._config = fields
            elif fields["topic"] == "tick":
                number = fields["number"]
                if self._tick is not None and number > self._tick + 1:
                    yield self.gap("missing", f"{number - self._tick - 1} ticks are missing", timed)
                self._tick = number
            self.last, self._up_ms = timed, fields["ms"]
            yield timed

    def _timed(self, fields: Fields) -> Fields:
        ms = fields["ms"]
        times = {"up_ms": ms} | ({"clock": (self._epoch_ms + ms) / 1000} if self._epoch_ms else {})
        return (
            fields | {k: fields.get(k, v) for k, v in times.items()} | {"ms": ms + self._shift_ms}
        )
