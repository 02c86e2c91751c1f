"""Reads recordings."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from firmware.recording.mcap import Message, Reader
from firmware.recording.recorder import FORMAT
from firmware.recording.views import VIEWER
from host_tools.files import InputError, at

MAX_VALUES = 2_000_000  # In one message. Parsed, each takes up to 110 bytes.


def _values_in(data: bytes) -> int:
    return sum(data.count(mark) for mark in (b",", b"[", b"{"))


def read_messages(path: Path, warn: bool = True) -> Iterator[Message]:
    if path.is_dir():
        from host_tools.recordings.folders import joined_messages

        yield from joined_messages(path, warn)
        return
    try:
        with path.open("rb") as file:
            for message in (reader := Reader(file)):
                if len(message.data) > MAX_VALUES and _values_in(message.data) > MAX_VALUES:
                    cause = f"a message on {message.topic[:40]!r} has over {MAX_VALUES:,} values"
                    raise ValueError(f"{cause}, which is more than any robot writes")
                yield message
    except (OSError, ValueError) as error:
        raise at(path, None, f"cannot be read: {getattr(error, 'strerror', error)}") from error
    if warn and not reader.whole:
        print(f"warning: {path} was cut short. All its whole records were read", file=sys.stderr)


def read_recording(
    path: Path, warn: bool = True, also: tuple[str, ...] = ()
) -> Iterator[dict[str, Any]]:
    """Every message, with its own "topic" and "ms", but for those that only viewers read.

    `also` names viewers' channels to keep. A folder is a black box: see folders.py.
    """
    if path.is_dir():
        from host_tools.recordings.folders import read_joined

        yield from read_joined(path, warn, also)
        return
    begun = False
    for message in read_messages(path, warn):
        if begun and message.topic.startswith(VIEWER) and message.topic not in also:
            continue
        try:
            fields = json.loads(message.data)
            sound = isinstance(fields["topic"], str) and isinstance(fields["ms"], int)
        except (ValueError, TypeError, KeyError, RecursionError):
            sound = False
        if not begun and not (sound and fields["topic"] == "config"):
            raise at(path, None, "this MCAP file is not an Outbid recording")
        if not sound:
            print(f"warning: {path} has a damaged message on {message.topic!r}", file=sys.stderr)
            continue
        if fields["topic"] == "config" and fields.get("format") not in range(1, FORMAT + 1):
            cause = (
                f"it has format {fields.get('format')}, and this Outbid reads {FORMAT}. Upgrade it"
            )
            raise at(path, None, cause)
        begun = True
        yield fields


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """A message that parses may still be damaged, and then anything that uses it can trip."""
    try:
        yield
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise at(path, None, f"it is damaged ({type(error).__name__}: {error})") from error
