"""What this robot says to its teammates, and what it hears from them.

A message arrives as the order ("heard", sender, body), so that it is recorded and runs replay.
Whoever runs the loop takes what is to be sent from `outbox` after each tick. Any may be lost.
"""

from onboard.capability import Capability
from onboard.events import describe
from onboard.parameters import check_numbers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Mapping, Sequence
    from typing import Any

    from onboard.controller import Controller

    Body = Mapping[str, Any]  # Plain JSON, with its `kind`.

MOST_ROBOTS = 32
MOST_BYTES = 900  # Of a body as JSON.
SILENCE_MS = 3000  # After which a teammate counts as gone.
_HELLO_MS = 250
_MOST_WAITING = 32  # Messages. With no radio to take them, the oldest go.


class Peer:
    def __init__(self) -> None:
        self.heard_ms = 0
        self.hello: Body = {}  # Its last: `pose` as [x, y, theta] or None, `speed`, and `extras`.


class Team(Capability):
    def __init__(self, controller: "Controller") -> None:
        self.id: int = controller.config["team"]["id"]
        self.peers: dict[int, Peer] = {}
        self.outbox: list[Body] = []
        self.extras: dict[str, Any] = {}  # Small things that go with each hello.
        self.radio: Body | None = None  # The link's counts. Only for the status: not recorded.
        self._robot, self._perception = controller.robot, controller.perception
        self._listeners: dict[str, Callable[[int, Body], None]] = {}
        self._hello_ms = self._unsound = 0
        self._why = ""  # The last unsound message was refused.

    def send(self, kind: str, **fields: object) -> None:
        """To all the others."""
        self.outbox = self.outbox[1 - _MOST_WAITING :] + [dict(fields, kind=kind)]

    def listen(self, kind: str, listener: "Callable[[int, Body], None]") -> None:
        """It is given the sender and the body, and raises ValueError for one that is unsound."""
        self._listeners[kind] = listener

    def alive(self) -> "list[int]":
        """The others that have been heard lately, in order."""
        since_ms = self._robot.now_ms - SILENCE_MS
        return sorted(other for other in self.peers if self.peers[other].heard_ms > since_ms)

    def obey(self, order: "Sequence[Any]") -> None:
        try:
            self._hear(order[1], order[2])
        except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError) as error:
            # Whatever a listener trips over, a teammate must not be able to stop this robot.
            self._unsound, self._why = self._unsound + 1, describe(error)[:200]
            raise ValueError(self._why) from None

    def _hear(self, sender: int, body: "Body") -> None:
        if type(sender) is not int or not 0 <= sender < MOST_ROBOTS or sender == self.id:
            raise ValueError("this message is from no teammate")
        if not isinstance(body, dict) or not isinstance(body.get("kind"), str):
            raise ValueError("this message has no kind")
        if body["kind"] == "hello":
            body = dict(body, pose=body.get("pose"), speed=body.get("speed", 0.0))
            check_numbers([body["speed"]], "speed")
            if body["pose"] is not None:
                check_numbers(body["pose"], "x", "y", "theta")
        peer = self.peers.setdefault(sender, Peer())
        peer.heard_ms = self._robot.now_ms
        if body["kind"] in self._listeners:
            self._listeners[body["kind"]](sender, body)
        if body["kind"] == "hello":
            peer.hello = body

    def think(self) -> None:
        if self._robot.now_ms < self._hello_ms:
            return
        self._hello_ms, pose, speed = self._robot.now_ms + _HELLO_MS, None, 0.0
        if self._perception.has("pose"):
            own = self._robot.pose
            pose, speed = [round(v, 2) for v in (own.x, own.y, own.theta)], round(own.speed, 2)
        self.send("hello", pose=pose, speed=speed, **self.extras)

    def report(self) -> "Mapping[str, Any]":
        team = {"id": self.id, "alive": self.alive(), "radio": self.radio}
        return {"team": dict(team, unsound=self._unsound, why=self._why)}
