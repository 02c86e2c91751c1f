"""The board's service on MicroPython for Unix, with its link on the console.

Arguments: the state and behavior folders; then, for a virtual robot, two pipes to its world.
"""

import json
import sys
from binascii import hexlify, unhexlify

from firmware.board.computer import Board, collect_garbage
from firmware.board.console import Console
from onboard.service.mailbox import Mailbox, deliver
from onboard.service.service import Service

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Mapping, Sequence
    from typing import Any

    from onboard.config import Config
    from onboard.service.machine import Devices, TeamLink, TeamPost


class VirtualRadio:
    """A board's post and its radio's UART in one. The world does the sending."""

    baud = 460_800

    def __init__(self, post: "TeamPost", ask: "Callable[[Mapping[str, Any]], Any]") -> None:
        self.own_id, self.secret, self._ask = post.own_id, post.secret, ask
        self.problem: str | None = None
        self._written = self._unread = b""

    def _call(self, verb: str, argument: object) -> "Any":
        reply = self._ask({"radio": [verb, argument]})
        if "error" in reply:
            raise ValueError(reply["error"])
        return reply

    def vet(self, team: "Mapping[str, Any]") -> None:
        self._call("vet", team)

    def connect(self, team: "Mapping[str, Any]") -> "TeamLink":
        from onboard.link.team_stream import StreamLink

        self._call("connect", team)
        return StreamLink(self)

    def write(self, data: bytes) -> int:
        self._written += data
        return len(data)

    def read(self, size: int) -> bytes:
        reply, self._written = self._call("trade", hexlify(self._written).decode()), b""
        data, self.problem = self._unread + unhexlify(reply["read"]), reply["problem"]
        self._unread = data[size : 9 * size]  # A UART's buffer overflows too.
        return data[:size]

    def close(self) -> None:
        self._call("close", None)


class VirtualBoard(Board):
    """Before each tick it trades its last commands for new readings, one JSON line each way."""

    def __init__(self, state: str, installed: str, pipes: "Sequence[str]") -> None:
        super().__init__(state, [installed, state + "/behaviors"])
        self.service: Service | None = None
        self._from, self._to = open(int(pipes[0])), open(int(pipes[1]), "w")  # noqa: SIM115
        self._mailboxes: dict[str, Mailbox] = {}
        self.start = self._ask({})["start"]

    def _ask(self, message: "Mapping[str, Any]") -> "Any":
        self._to.write(json.dumps(message) + "\n")
        return json.loads(self._from.readline())

    def open_devices(self, config: "Config") -> "Devices":
        self._ask({"config": config})
        self._mailboxes = {name: Mailbox() for name in config["sensors"]}
        return self._mailboxes, {}

    def team_post(self) -> "TeamPost":
        return VirtualRadio(super().team_post(), self._ask)

    def poll_devices(self) -> None:
        if self.service is not None:
            news = self._ask({"commands": self.service.controller.commands})
            deliver(self._mailboxes, news["readings"], news["ages"])
            self.service.loop.orders += news["orders"]


def main(arguments: "Sequence[str]") -> None:
    if len(arguments) > 2:
        board = VirtualBoard(arguments[0], arguments[1], arguments[2:])
        key = board.storage.read("key", 0, 256) or None
        service = board.service = Service(board, key, (), board.start)
    else:
        service = Service(Board(arguments[0], arguments[1:]))
    service.server.attach(Console(4096))
    service.add_chore(collect_garbage())
    while service.server.peers:
        service.step()
        service.wait()


if __name__ == "__main__":
    main(sys.argv[1:])
