"""The messages of a job: this robot's stance, and the others' as last heard.

Each robot repeats its whole stance, and the version of each other robot's that it has heard. So a
lost or late message is only a delay. A robot that falls silent is left out.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any

    from onboard.team.ledger import Key, Ledger, Task

AWAY, THINKING, PASSING, BIDDING, HOLDING, GOING = range(6)  # One that is HOLDING has not set off.
QUICK_MS = 200  # Between repeats, while something is being settled.
BETTER_MS = 2000  # By which an offer must beat that of a holder who has not set off.
_RESTARTED_MS = 2000  # Of silence, after which a message that seems old is believed.
_ROOM = 760  # Bytes for this part of a message.
_LARGEST = 10**15  # Of a bid.


class Rival:
    """Another robot in the job, as last heard."""

    def __init__(self, robot: int, now_ms: int) -> None:
        self.id = robot
        self.heard_ms = self.agreed_ms = self.changed_ms = now_ms
        self.count = self.echo = self.sum = self.version = -1
        self.stance: Sequence[Any] = ()
        self.mode, self.score, self.offer_ms, self.inside = AWAY, 0, 0, -1
        self.key: Key = ()
        self.spot: Key = ()


class Stance:
    beat_ms, lease_ms = 400, 5000  # Between repeats; and of silence, for a robot to count as gone.

    def __init__(self, robot: int, ledger: "Ledger") -> None:
        self.id, self.ledger = robot, ledger
        self.rivals: list[Rival] = []  # Those that take part now, in order.
        self.mode, self.score = AWAY, 0
        self.task: Task | None = None  # That it bids for, or holds.
        self.offer_ms = 0  # In which it expects to have done that.
        self.spot: Key = (0, 0)  # That its bids count from.
        self.inside = -1  # The rule of the shared place that it is in.
        self.is_stirred = True  # Something has changed since its last step.
        self._heard: dict[int, Rival] = {}
        self._roll: list[Rival] = []  # The same, in order.
        self._seen: list[int] = []  # Versions, by robot.
        self._version = self._count = self._say_ms = self._news_ms = 0
        self._said: Sequence[Any] = ()

    def stand(
        self, mode: int, task: "Task | None" = None, score: int = 0, offer_ms: int = 0
    ) -> None:
        score = max(-_LARGEST, min(_LARGEST, score))
        if (mode, task, score) != (self.mode, self.task, self.score):
            self.mode, self.task, self.score, self.offer_ms = mode, task, score, offer_ms
            self._version, self.is_stirred = self._version % 999 + 1, True

    def better(self) -> "list[Rival]":
        """Those that bid higher, for any task."""
        mine = (self.score, -self.id)
        return [r for r in self.rivals if r.mode == BIDDING and (r.score, -r.id) > mine]

    def is_echoed_by(self, rival: Rival) -> bool:
        """Whether it has heard this very stance, and knows of the same visits."""
        return rival.echo == self._version and rival.sum == self.ledger.sum

    def call_roll(self, now_ms: int) -> "list[Rival]":
        """Returns those that have just fallen silent."""
        since_ms = now_ms - self.lease_ms
        silent = [rival for rival in self.rivals if rival.heard_ms < since_ms]
        self.rivals = [rival for rival in self._roll if rival.heard_ms >= since_ms and rival.mode]
        return silent

    def hear(self, sender: int, body: "Mapping[str, Any]", now_ms: int) -> None:
        rival = self._heard.get(sender)
        if rival is None or now_ms - rival.heard_ms > self.lease_ms:
            rival = self._heard[sender] = Rival(sender, now_ms)
            self._roll = [self._heard[robot] for robot in sorted(self._heard)]
            self._seen += [0] * (sender + 1 - len(self._seen))
        if body["sum"] != self.ledger.sum:
            self.ledger.merge(body["rows"], now_ms)
        self.is_stirred = self.is_stirred or self.mode == BIDDING or body["sum"] != rival.sum
        if body["count"] <= rival.count and now_ms - rival.heard_ms < _RESTARTED_MS:
            return  # A later one has overtaken it.
        seen, stance = body["seen"], body["stance"]
        rival.count, rival.sum, rival.heard_ms = body["count"], body["sum"], now_ms
        rival.echo = seen[self.id] if self.id < len(seen) else -1
        if rival.mode == AWAY or self.is_echoed_by(rival):
            rival.agreed_ms = now_ms
        if stance != rival.stance:
            version, rival.mode, key, rival.score, rival.offer_ms, spot, rival.inside = stance
            if rival.mode == BIDDING and version != rival.version and self.mode != AWAY:
                self._say_ms = 0  # It is waiting for the echo.
            rival.stance, rival.key, rival.spot = stance, tuple(key), tuple(spot)
            rival.version = self._seen[sender] = version
            rival.changed_ms, self.is_stirred = now_ms, True

    def say(self, now_ms: int) -> "dict[str, Any] | None":
        """What to tell the others now, if anything."""
        key = list(self.task.key) if self.task else []
        stance = [self._version, self.mode, key, self.score, self.offer_ms]
        stance += [list(self.spot), self.inside]
        is_old = self._said == (stance, self.ledger.sum)
        if is_old and (now_ms < self._say_ms or (self.mode == AWAY and not self.rivals)):
            return None
        if not self._said or self._said[1] != self.ledger.sum:
            self._news_ms = now_ms
        self._said, self._count = (stance, self.ledger.sum), self._count + 1
        body = {"count": self._count, "stance": stance, "seen": list(self._seen), "rows": []}
        body["sum"] = self.ledger.sum
        differs = any(rival.sum != self.ledger.sum for rival in self.rivals)
        if differs:
            is_brief = now_ms - self._news_ms < QUICK_MS  # The news may be all that they lack.
            body["rows"] = self.ledger.rows(_ROOM - len(str(body)), now_ms, is_brief)
        is_urgent = differs or self.mode in (THINKING, BIDDING)
        self._say_ms = now_ms + (QUICK_MS if is_urgent else self.beat_ms)
        return body


def outdoes(offer_ms: int, holder: "Rival | Stance") -> bool:
    return holder.mode == HOLDING and 0 < offer_ms < holder.offer_ms - BETTER_MS
