"""outbid tail"""

import json
import sys
from argparse import Namespace
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import islice
from typing import Any

from firmware.recording.black_box import RecordingFile
from firmware.recording.recorder import Recorder
from firmware.recording.schemas import EVENTS
from host_tools.files import InputError, at, suggest
from host_tools.link.client import Client
from host_tools.link.options import connect
from host_tools.link.port import LinkError
from host_tools.narration import narrate, stamp
from host_tools.recordings.reading import read_recording
from host_tools.state_text import describe_state
from host_tools.terminal import Screen, full_screen

_TOLD = (*EVENTS, "link", "state", "pose")
_TOPICS = (*_TOLD, "tick", "truth", "config", "scene", "summary", "gap")
_BREAKS = ("link", "dropped", "gap")  # Told whatever the topics.
_QUIET_MS = 2000  # After this long with nothing to tell, a line shows that the robot is alive.
_HELP = " space: EMERGENCY STOP   r: resume   q: quit "

Message = dict[str, Any]


def run(options: Namespace) -> int:
    topics = [topic for given in options.topic for topic in given.split(",")]
    for topic in topics:
        if topic not in (known := _TOPICS if options.file else _TOLD):
            raise InputError(f'there is no topic "{topic}" here. {suggest(topic, known)}')
    if (options.file is None) == (options.port is None):
        raise InputError("tail needs either --port or a recording, and not both")
    if options.file and (options.live or options.record):
        raise InputError("--live and --record need --port. To copy a recording, use outbid export")
    if options.file:
        _print(read_recording(options.file), topics, options)
        return 0
    with ExitStack() as stack:
        client = stack.enter_context(connect(options))
        stream = client.follow(() if options.record or options.live else topics)
        if options.record:
            stream = _recorded(stream, client, stack, options)
        try:
            if options.live:
                _show(stream, client, stack.enter_context(full_screen()), topics)
            else:
                _print(filter(None, stream), topics, options)
        except KeyboardInterrupt:
            pass  # That is how a tail ends.
    return 0


def _recorded(
    stream: Iterator[Message | None], client: Client, stack: ExitStack, options: Namespace
) -> Iterator[Message | None]:
    try:
        recorder = Recorder([stack.enter_context(RecordingFile(options.record)).put])
    except OSError as error:
        raise at(options.record, None, f"cannot be written: {error.strerror}") from error
    image, now_ms = client.read_config(), client.call("ping")["ms"]
    recorder.began_ns -= now_ms * 1_000_000
    recorder.write_config(json.loads(image) if image else {}, now_ms)
    offset_ms, last_ms = 0, now_ms
    for message in stream:
        if message is not None:
            if message["ms"] + offset_ms < last_ms and message["topic"] != "link":
                offset_ms = last_ms - message["ms"]  # A restarted robot counts from 0 again.
            last_ms = max(last_ms, message["ms"] + offset_ms)
            recorder.write(message | {"ms": last_ms})
        yield message
        if message and (
            message.get("outcome") in ("kept", "reverted") or message.get("state") == "restarted"
        ):
            try:
                recorder.write_config(json.loads(client.read_config() or "{}"), last_ms)
            except (LinkError, InputError) as error:
                print(f"warning: the new config is not in the recording: {error}", file=sys.stderr)


def _print(stream: Iterable[Message], topics: list[str], options: Namespace) -> None:
    chosen = (m for m in stream if m["topic"] in (topics or _TOLD) or m["topic"] in _BREAKS)
    texts = map(json.dumps, chosen) if options.json else _readable(chosen, topics)
    for text in islice(texts, options.count):
        print(text, flush=options.port is not None)


def _readable(stream: Iterable[Message], topics: list[str]) -> Iterator[str]:
    told_ms = None
    for message in stream:
        if message["topic"] == "gap" and message["state"] == "restarted":
            told_ms = None  # The new run's state is told in full.
        if message["topic"] == "state" and not topics and told_ms is None:
            yield from describe_state(message)
        elif (
            message["topic"] not in ("state", "pose")
            or topics
            or (message["topic"] == "state" and abs(message["ms"] - (told_ms or 0)) >= _QUIET_MS)
        ):
            yield stamp(message) + narrate(message)
        else:
            continue
        if told_ms is not None or message["topic"] == "state":
            told_ms = message["ms"]


def _show(
    stream: Iterator[Message | None], client: Client, screen: Screen, topics: list[str]
) -> None:
    client.patience = 1.0  # So that keys are read during an outage.
    state, place = ["waiting for the robot"], ""
    recent: deque[str] = deque(maxlen=100)
    for message in stream:
        for key in screen.typed():
            if key == "q":
                return
            if key in (" ", "s", "r"):
                try:
                    client.call("resume" if key == "r" else "stop")
                except LinkError as error:
                    recent.append(f"THE ORDER DID NOT GET THROUGH: {error}")
        if message is None:
            pass
        elif message["topic"] == "state":
            state = screen.wrapped(describe_state(message))
        elif message["topic"] == "pose":
            place = narrate(message)
        elif message["topic"] in (topics or _TOLD) or message["topic"] == "link":
            recent.extend((stamp(message) + narrate(message)).split("\n"))
            if message["topic"] == "link" and message["state"] == "lost":
                state = ["LINK LOST. Last known:", *state]
        room = max(3, screen.rows() - len(state) - 3)
        lines = [
            *state[: screen.rows() - room - 3],
            f"pose      {place}",
            "",
            *list(recent)[-room:],
        ]
        screen.draw(lines, _HELP)
