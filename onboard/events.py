"""What the controller decided and why, queued for whoever listens."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    Event = dict[str, Any]
    Frame = tuple[str, int, str]  # A file, a line and a function.

_ROOM = 4096


class Events:
    def __init__(self, now_ms: int) -> None:
        self.now_ms = now_ms  # Runs on across a change of config, unlike the robot's.
        self._dropped = 0
        self._queue: list[Event] = []

    def emit(self, topic: str, **fields: object) -> None:
        if len(self._queue) >= _ROOM:
            self._dropped += 1
            return
        fields["topic"] = topic
        fields["ms"] = self.now_ms
        self._queue.append(fields)

    def relay(self, event: "Event") -> None:
        """One that a controller somewhere else has emitted."""
        self._queue.append(event)

    def drain(self) -> "list[Event]":
        queue, self._queue = self._queue, []
        if self._dropped:
            queue.append({"topic": "dropped", "ms": self.now_ms, "count": self._dropped})
            self._dropped = 0
        return queue


class Relayed(OSError):
    """What a driver raised earlier, with the frames that it passed then."""

    frames: "Sequence[Frame]" = ()


def describe(error: BaseException) -> str:
    return str(error) if type(error) in (OSError, Relayed) else f"{type(error).__name__}: {error}"
