"""What the controller decided and why, queued for whoever listens."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Event = dict[str, Any]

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

    def drain(self) -> "list[Event]":
        queue, self._queue = self._queue, []
        if self._dropped:
            queue.append({"topic": "dropped", "ms": self.now_ms, "count": self._dropped})
            self._dropped = 0
        return queue


def origin(error: BaseException) -> str:
    """The last line of a user's file that it passed, where the interpreter tells."""
    place, trace = "", getattr(error, "__traceback__", None)
    while trace is not None:
        names = trace.tb_frame.f_globals
        if names.get("__name__", "").startswith("outbid_behaviors_"):
            place = f" at {names['__file__'].split('/')[-1]}:{trace.tb_lineno}"
        trace = trace.tb_next
    return place


def describe(error: BaseException) -> str:
    return str(error) if type(error) is OSError else f"{type(error).__name__}: {error}"
