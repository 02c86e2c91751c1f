"""What the controller decided and why, queued for whoever listens."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Event = dict[str, Any]

_ROOM = 4096


class Events:
    def __init__(self, now_ms: int) -> None:
        self.now_ms = now_ms  # Runs on across a change of config, unlike the robot's.
        self.dropped = 0
        self._queue: list[Event] = []

    def emit(self, topic: str, **fields: object) -> None:
        if len(self._queue) >= _ROOM:
            self.dropped += 1
            return
        fields["topic"] = topic
        fields["ms"] = self.now_ms
        self._queue.append(fields)

    def drain(self) -> "list[Event]":
        queue, self._queue = self._queue, []
        return queue


def describe(error: BaseException) -> str:
    return str(error) if type(error) is OSError else f"{type(error).__name__}: {error}"
