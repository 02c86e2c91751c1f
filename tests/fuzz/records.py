"""Indexed recordings, black boxes and their fetching. A result or a clear refusal each time."""

import contextlib
import io
import json
import shutil
import zlib
from functools import cache
from types import SimpleNamespace
from unittest.mock import patch

from firmware.recording.mcap import Message, Reader, Writer
from host_tools.cli import main
from host_tools.commands import log
from host_tools.files import InputError
from host_tools.recordings.reading import blaming
from host_tools.view.playback import Playback
from tests.fuzz.mutations import reshape, spoil_bytes
from tests.fuzz.seeds import DRAWING, MISSIONS, write_run

_MOST_CALLS = 2000  # For a black box that takes a dozen.


@cache
def _recording(folder, kind, seed=1):
    robot = MISSIONS[kind] | (DRAWING if kind == "routes" else {})
    path, file = write_run(folder, robot, duration=1.2), folder / "whole.mcap"
    main(["sim", str(path), "--seed", str(seed), "--record", str(file)])
    return file.read_bytes()


def spoiled_recording(dice, data):
    """Its bytes; or one message, in a file whose chunks, checksums and indexes are sound."""
    if dice.random() < 0.25:
        return spoil_bytes(dice, data)
    messages, file = list(Reader(io.BytesIO(data))), io.BytesIO()
    topic = dice.choice(sorted({message.topic for message in messages}))
    i = dice.choice([i for i, message in enumerate(messages) if message.topic == topic])
    text = json.dumps(reshape(dice, json.loads(messages[i].data)))
    time_ns = dice.choice([*[messages[i].time_ns] * 8, 0, 2**64 - 1])
    messages[i], writer = Message(topic, messages[i].schema, time_ns, text.encode()), Writer(file)
    for message in messages:
        writer.write(message)
    writer.finish()
    return file.getvalue()


def _spoiled_path(dice, folder):
    """A recording, or a black box with it among its parts."""
    whole = _recording(folder, dice.choice(["routes", "routes", "shares", "rations", "plans"]))
    (box := folder / "box").mkdir(exist_ok=True)
    (box / "00000001.mcap").write_bytes(whole)
    (box / "00000003.mcap").write_bytes(spoiled_recording(dice, whole))
    return dice.choice([box, box / "00000003.mcap", box / "00000003.mcap"])


def indexed_recordings(dice, folder):
    command, *more = dice.choice(
        [
            ["tail"],
            ["replay"],
            ["report", "-o", folder / "r.html"],
            ["export", "-o", folder / "r.mcap"],
            ["survey", "--map", folder / "m.yaml"],
        ]
    )
    return main([command, *map(str, [_spoiled_path(dice, folder), *more])]) != 2


def playbacks(dice, folder):
    """What `outbid view` has opened, it must be able to show at every moment."""
    path = _spoiled_path(dice, folder)
    try:
        with blaming(path):
            playback = Playback(path, folder / "robot.toml")
    except InputError:
        return False
    for ms in range(0, 4000, 100):
        json.dumps(playback.frame(ms))
    return True


def fits(dice, folder):
    files = [_recording(folder, "modules", seed) for seed in (1, 2)]
    files[i] = spoiled_recording(dice, files[(i := dice.randrange(2))])
    given = []
    for state, data in zip(("wide", "tight"), files, strict=True):
        (folder / state).write_bytes(data)
        given += ["--given", state, str(folder / state)]
    return main(["fit", "feel", *given, *dice.choice([[], ["--json"], ["--first"]])]) == 0


class _Lender:
    """In the place of a client: a robot with two parts, and one kind of reply that is odd."""

    robot, port = "robot", SimpleNamespace(seconds_for=lambda size: 0, name="the mock")

    def __init__(self, dice, data):
        self._dice, self._data, self._calls = dice, data, 0
        self._odd = dice.choice(["list", "list", "list", "echo", "page", "bytes"])

    def call(self, op, offset, **fields):
        dice, self._calls = self._dice, self._calls + 1
        assert self._calls < _MOST_CALLS, "it asks for ever"
        if op == "parts":
            row = {"size": len(self._data), "began": 1.8e9, "ended": 1.8e9 + 9}
            rows = [row | {"part": n} for n in (1, 2) if n >= offset or self._odd == "echo"]
            is_odd = self._odd == "list" and not offset
            return reshape(dice, {"parts": rows}) if is_odd else {"parts": rows}
        page = self._data[offset : offset + 9000]
        packed = zlib.compress(spoil_bytes(dice, page) if self._odd == "page" else page)
        return {"data": spoil_bytes(dice, packed) if self._odd == "bytes" else packed}


def black_boxes(dice, folder):
    shutil.rmtree(out := folder / "out", ignore_errors=True)
    when = dice.choice([[], [], ["--last", "1h"], ["--since", "2020-01-01"], ["--json"]])
    for _ in range(dice.choice([1, 2])):  # The second goes on from what the first has left.
        robot = contextlib.nullcontext(_Lender(dice, _recording(folder, "plans")))
        with patch.object(log, "connect", return_value=robot):
            status = main(["log", "--port", str(folder / "mock"), "-o", str(out), *when])
    return status == 0


SLOW = TARGETS = [indexed_recordings, playbacks, fits, black_boxes]
