"""Lists and fetches the parts of a running robot's black box."""

import time
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from firmware.recording.black_box import part_name
from firmware.recording.lending import LARGEST_PAGE, LARGEST_REPLY
from host_tools.link.client import Client, Refused
from host_tools.link.port import LinkError

_SLOW_DISK = 30.0  # Seconds that the robot may be busy with one request.
_MOST_PARTS = 10_000  # Far more than a robot keeps.
_SLOW_LINE, _SMALL_REPLY = 0.1, 1024  # Seconds for a full reply, and bytes to ask for instead.


@dataclass(frozen=True)
class Part:
    number: int
    size: int  # Bytes, when it was listed. The last part is still growing.
    began: float | None  # Seconds since 1970 on the robot's clock, if it has a message yet.
    ended: float  # When it was last written to.

    @property
    def name(self) -> str:
        return part_name(self.number)


def list_parts(client: Client) -> list[Part]:
    """The oldest first."""
    parts: list[Part] = []
    try:
        while rows := _ask(client, "parts", offset=parts[-1].number + 1 if parts else 0)["parts"]:
            parts += [Part(int(r["part"]), int(r["size"]), r["began"], r["ended"]) for r in rows]
            if len({part.number for part in parts}) < len(parts) or len(parts) > _MOST_PARTS:
                raise LinkError("the robot's list of its black box has no end. Restart it")
    except Refused as error:
        if "has no command" not in str(error):
            raise
        cure = "Upgrade it, or copy the black_box folder from its state folder"
        raise Refused(f"this robot's Outbid is too old to send a black box. {cure}") from error
    return parts


def fetch_part(client: Client, part: Part, offset: int = 0) -> Iterator[bytes]:
    """Its pages. They end early if the robot has deleted it to make room."""
    is_slow = client.port.seconds_for(LARGEST_REPLY) > _SLOW_LINE
    size = _SMALL_REPLY if is_slow else LARGEST_REPLY
    while offset < part.size:
        reply = _ask(client, "part", part=part.number, offset=offset, size=size)
        try:
            page = zlib.decompressobj().decompress(reply.get("data", b""), LARGEST_PAGE)
        except zlib.error as error:
            raise LinkError(f"the robot sent a damaged page of {part.name}") from error
        if not page:
            return
        offset += len(page)
        yield page


def _ask(client: Client, op: str, **fields: int) -> dict[str, Any]:
    deadline = time.monotonic() + _SLOW_DISK
    while (reply := client.call(op, **fields)).get("busy"):
        if time.monotonic() > deadline:
            raise LinkError("the robot's disk does not answer")
    return reply
