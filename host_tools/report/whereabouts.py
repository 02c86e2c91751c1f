"""When the robot did not know where it was, and where its path breaks."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from host_tools.report.site import Point

_LOST = "the robot is lost: "  # How a percept's reason begins.
_LEAP = 0.4  # Metres beyond what it can have driven. Less is an ordinary correction.
_SILENCE_MS = 2000  # Without a pose. Nobody knows which way it went meanwhile.


@dataclass
class Spell:
    """Of having no pose."""

    begin_ms: int
    where: Point | None  # The last place before it.
    reason: str | None = None  # If it is known to have been lost.
    end_ms: int | None = None
    found: Point | None = None


class Whereabouts:
    def __init__(self) -> None:
        self.spells: list[Spell] = []
        self.leg = 0  # No line joins two legs.
        self._open: Spell | None = None
        self._last: tuple[int, Point] | None = None

    @property
    def is_lost(self) -> bool:
        return bool(self._open and self._open.reason)

    def hear(self, ms: int, message: Mapping[str, Any]) -> None:
        """Recordings from before the `lost` event say it only as the reason for having no pose."""
        match message:
            case {"topic": "lost", "reason": str(reason)}:
                self._lack(ms, reason)
            case {"topic": "percept", "reason": str(why)} | {
                "topic": "state",
                "percepts": {"pose": {"why": str(why)}},
            } if _LOST in why:
                self._lack(ms, why.partition(_LOST)[2].partition(". Set its")[0])
            case {"topic": "gap"} | {"topic": "link", "state": "lost" | "restarted"}:
                self._close(ms, None)
                self.leg, self._last = self.leg + 1, None

    def move(self, ms: int, place: Point | None, is_known: bool, top_speed: float) -> None:
        """A simulated run has a true `place` even while the robot does not know it."""
        if not is_known:
            self._lack(ms, None)
        elif self._open and ms > self._open.begin_ms:
            self.leg += (
                self.is_lost and self._last is not None and self._last[0] <= self._open.begin_ms
            )
            self._close(ms, place)
        if place is None:
            return
        if self._last:
            passed_ms = ms - self._last[0]
            reach = _LEAP + (top_speed * passed_ms / 1000 if passed_ms < _SILENCE_MS else 0)
            self.leg += math.dist(place, self._last[1]) > reach
        self._last = ms, place

    def _lack(self, ms: int, reason: str | None) -> None:
        if (
            reason
            and self._open
            and not self._open.reason
            and ms - self._open.begin_ms > _SILENCE_MS
        ):
            self._close(ms, None)
        if self._open is None:
            self._open = Spell(ms, self._last and self._last[1])
            self.spells.append(self._open)
        self._open.reason = self._open.reason or reason

    def _close(self, ms: int, found: Point | None) -> None:
        if self._open:
            self._open.end_ms, self._open.found, self._open = ms, found, None
