"""outbid export"""

import csv
import re
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any

from firmware.recording.schemas import EVENTS
from host_tools.files import at, suggest
from host_tools.outputs import refuse_overlap, writing
from host_tools.printable import printable
from host_tools.recordings.folders import parts_of
from host_tools.recordings.reading import read_recording
from host_tools.recordings.upgrading import upgrade


def run(options: Namespace) -> int:
    refuse_overlap([options.output], [options.file, *parts_of(options.file)])
    if options.output and options.output.suffix.lower() == ".mcap":
        with writing(options.output, binary=True) as file:
            upgrade(options.file, file)
        return 0
    present: set[str] = set()
    columns = dict.fromkeys(["t"])
    for row in _rows(options, present, warn=False):
        columns.update(dict.fromkeys(row))
    if options.topic not in {*present, *EVENTS, "event", "pose"}:
        raise at(
            options.file,
            None,
            f'it has no topic "{options.topic}". {suggest(options.topic, present)}',
        )
    with writing(options.output) if options.output else nullcontext(sys.stdout) as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(map(_cell, columns))
        for row in _rows(options, present, warn=True):
            table.writerow(_cell(row.get(column)) for column in columns)
    return 0


def _rows(options: Namespace, present: set[str], warn: bool) -> Iterator[dict[str, Any]]:
    for message in read_recording(options.file, warn):
        present.add(topic := message["topic"])
        if topic == options.topic or (options.topic == "event" and topic in EVENTS):
            fields = {
                k: v
                for k, v in message.items()
                if k != "ms" and (k != "topic" or topic != options.topic)
            }
            yield {"t": message["ms"] / 1000, **dict(_flatten(fields, ""))}


def _flatten(value: Any, path: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _flatten(item, f"{path}.{key}" if path else str(key))
    else:
        yield path, value


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula. Some split cells at semicolons."""
    if not isinstance(value, str):
        return value
    return re.sub(r"""(^|;)(?=[\s"]*[-=+@\uff0b\uff0d\uff1d\uff20])""", r"\1'", printable(value))
