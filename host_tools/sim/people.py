"""People who walk their recorded tracks, and give way to nobody."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from host_tools.config.tracks import Track
from host_tools.maps.walls import Floats

RADIUS = 0.2
_ENTRY = 0.25  # Metres from the robot. Whoever would appear nearer does so once they are clear.
_PARTED = 0.05  # Metres between the two at which a touch is over.
_DRIVING = 0.05  # m/s toward someone, above which a touch is the robot's doing.


class Person:
    def __init__(self, number: int, track: Track) -> None:
        self.number, self.track = number, track
        self.x = self.y = self.vx = self.vy = 0.0
        self.has_entered = False
        self.touch: Touch | None = None

    def walk_to(self, time: float) -> None:
        i = min(bisect_right(self.track, (time, math.inf)), len(self.track) - 1)
        (t0, x0, y0), (t1, x1, y1) = self.track[max(0, i - 1)], self.track[i]
        if t1 > t0:
            self.vx, self.vy = (x1 - x0) / (t1 - t0), (y1 - y0) / (t1 - t0)
        self.x, self.y = x0 + self.vx * (time - t0), y0 + self.vy * (time - t0)


@dataclass(frozen=True)
class Touch:
    time: float
    person: int
    is_collision: bool  # The robot drove into them.


class Crowd:
    """Only those who are on the scene cost any time."""

    def __init__(self, tracks: Sequence[Track]) -> None:
        self._coming = [Person(i, track) for i, track in enumerate(tracks)]
        self._coming.sort(key=lambda person: -person.track[0][0])
        self._walking: list[Person] = []
        self.present: list[Person] = []
        self.touches: list[Touch] = []
        self.touching: float | None = None  # The direction of someone who presses on the body.

    @property
    def contacts(self) -> int:
        return sum(not touch.is_collision for touch in self.touches)

    def advance(
        self, time: float, robot: Sequence[float], velocity: Sequence[float], radius: float
    ) -> int:
        """Returns how many people the robot has just driven into."""
        while self._coming and self._coming[-1].track[0][0] <= time:
            self._walking.append(self._coming.pop())
        self._walking = [person for person in self._walking if time <= person.track[-1][0]]
        collisions, self.touching = 0, None
        for person in self._walking:
            person.walk_to(time)
            x, y = person.x - robot[0], person.y - robot[1]
            apart = math.hypot(x, y)
            gap = apart - radius - RADIUS
            if not person.has_entered:
                person.has_entered = gap > _ENTRY
            elif gap > _PARTED:
                person.touch = None
            elif gap < 0:
                if apart > RADIUS:
                    self.touching = math.atan2(y, x)
                if person.touch is None:
                    pushing = (velocity[0] * x + velocity[1] * y) / (apart + 1e-9)
                    coming = -(person.vx * x + person.vy * y) / (apart + 1e-9)
                    is_collision = pushing > min(_DRIVING, max(0.0, coming))
                    person.touch = Touch(time, person.number, is_collision)
                    self.touches.append(person.touch)
                    collisions += is_collision
        self.present = [person for person in self._walking if person.has_entered]
        return collisions

    def bars(self, old: Sequence[float], new: Sequence[float], radius: float) -> bool:
        """The robot cannot push on into someone. It can always move away, or out from under."""
        for person in self.present:
            if person.touch:
                before, after = (math.dist((person.x, person.y), place) for place in (old, new))
                if RADIUS < after < min(before, radius + RADIUS):
                    return True
        return False

    def shade(self, x: float, y: float, first: float, step: float, ranges: Floats) -> None:
        """Shortens a fan of rays. One that starts inside someone does not see them."""
        places = np.array([(person.x - x, person.y - y) for person in self.present])
        squares = (places**2).sum(axis=1)
        seen = (squares > RADIUS**2) & (squares < (ranges.max() + RADIUS) ** 2)
        if seen.any():
            angles = first + step * np.arange(len(ranges))
            along = places[seen, :1] * np.cos(angles) + places[seen, 1:] * np.sin(angles)
            inside = RADIUS**2 - squares[seen, None] + along**2
            hits = np.where((along > 0) & (inside >= 0), along - np.sqrt(np.abs(inside)), np.inf)
            np.minimum(ranges, hits.min(axis=0), out=ranges)
