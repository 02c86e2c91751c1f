"""Shows where the user's own code raised an error, as Python would."""

import linecache
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any


def traceback_lines(event: Mapping[str, Any], with_source: bool = False) -> list[str]:
    """For a `raised` event. The source can be read only on the computer that ran it."""
    kind = event["kind"] if event["kind"] in ("behavior", "percept") else "code behind"
    lines = [f"the {kind} {event['name']} raised an error. Most recent call last:"]
    for file, line, function in event["traceback"]:
        lines.append(f'  File "{file}", line {line}, in {function}')
        if with_source:
            linecache.checkcache(file)
            lines.append(f"    {linecache.getline(file, line).strip()}".rstrip())
    return [*filter(None, lines), f"  {event['error']}"]


class ErrorLog:
    """A listener of the service."""

    def launched(self, controller: object) -> None:
        pass

    def ticked(self, snapshot: object, telemetry: Sequence[Mapping[str, Any]]) -> None:
        for message in telemetry:
            if message["topic"] == "raised":
                with suppress(OSError):  # A full log must not stop the robot's loop.
                    print(*traceback_lines(message, True), sep="\n", file=sys.stderr, flush=True)
