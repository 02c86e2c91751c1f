"""Rewrites any recording whole and indexed, with all that viewers can draw of it."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

from firmware.recording.views import (
    MAP,
    PATH,
    UNSOUND,
    VIEWER,
    Points,
    Sighted,
    ViewingWriter,
    planned_path,
)
from host_tools.files import InputError
from host_tools.recordings.reading import read_messages, read_recording
from host_tools.recordings.replay import Replay
from host_tools.recordings.sketch import Sketch
from onboard.controller import Controller


def upgrade(source: Path, file: IO[bytes]) -> None:
    next(read_recording(source, warn=False), None)  # It refuses what is foreign, or newer.
    kept: set[str] = set()  # The robot's own map and path are better than any made afterward.
    has_map = has_code = False
    for message in read_messages(source, warn=False):
        kept |= {message.topic} & {MAP, PATH}
        if message.topic == "/config":
            with suppress(*UNSOUND):
                config = json.loads(message.data)["config"]
                has_code = has_code or bool(config.get("behaviors"))
                has_map = has_map or bool(config.get("map"))
    # Copying a file should run nobody's code.
    paths = _replayed_paths(source) if has_map and not has_code and not kept else iter(())
    writer, sketch = ViewingWriter(file, left_out=sorted(kept)), Sketch()
    path: Points = ()
    for message in read_messages(source):
        if message.topic.startswith(VIEWER) and message.topic not in kept:
            continue
        if MAP not in kept:
            with suppress(*UNSOUND):
                sketch.take(message)
        if message.topic == "/tick":
            path = next(paths, ())
        elif message.topic == "/pose":
            message = Sighted(**vars(message), cells=sketch.cells, path=path)
        writer.write(message)
    writer.finish()


def _replayed_paths(source: Path) -> Iterator[Points]:
    """One for each tick, for as long as this Outbid decides as the recorded one did."""
    running: dict[str, Controller] = {}
    with suppress(InputError, *UNSOUND):
        for _ in Replay(source, None, None, lambda controller: running.update(now=controller)):
            yield planned_path(running["now"])
