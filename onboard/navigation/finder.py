"""Finds the robot on the whole map.

Each round sweeps the map with the newest scan, and holds every lead against the scans before it.
Places that look alike stay rivals until one has fitted clearly better than all the others.
"""

from onboard.geometry import length
from onboard.navigation.frames import are_near, moved, step_between
from onboard.navigation.matcher import Match
from onboard.navigation.sweep import LEADS, Sweep
from onboard.navigation.tracker import FEWEST

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator
    from typing import Any

    from onboard.navigation.frames import Frame
    from onboard.navigation.grid import Grid
    from onboard.navigation.landmarks import Landmarks

    View = tuple[Frame, Any]  # Where by odometry a scan was made, and its outline.

_VIEWS, _NEW_PLACE, _NEW_WAY = 12, 0.5, 0.7  # Those kept, and metres or radians between them.
_SLICE, _LOOKUPS = 500, 60  # Steps of the sweep at a time, and what it does for each.
_REACH, _SPREAD = 0.3, 0.05  # By which a lead, or one carried to the next view, may be off.
_VEERS = (0.0, 0.14, -0.14, 0.28, -0.28)  # Radians that odometry may miss between two views.
_VEER, _FOLLOWED = 0.25, 0.2  # The most per metre or radian, and a loss that needs no second try.
_BAD_LUCK = 0.4  # Loss by which the true place may fall behind over its first few views.
_SAME, _SAME_WAY = 0.35, 0.25
_FITS = 0.45  # The most loss per view at the true place.
_PROOF, _PROOF_PER_VIEW = 0.13, 0.05  # And with few views, which an unmapped place may share.
_CHANGED = 0.2  # More loss than the views before had: the newest was made somewhere else.
# By which the true place must beat a rival: loss, and a share of its own per view.
_LEAD, _LEAD_SHARE = 0.2, 1.0
_CROWD = LEADS // 3  # So many alike leads suggest more, for which there was no room.
_KEPT = 8  # Rivals that go on to the next round, even if its sweep misses them.
_REST_MS = 4000  # Between rounds, while the robot stands.


class Finder:
    def __init__(self, grid: "Grid", landmarks: "Landmarks", radius: float) -> None:
        self.found: tuple[Frame, Frame] | None = None  # By odometry, and on the map.
        self.rivals: list[tuple[Frame, Frame]] | None = None  # The same, after each round.
        self.least_loss = 1.0  # Of the last round's scan, anywhere on the map.
        self._landmarks, self._sweep = landmarks, Sweep(grid, radius)
        self._views: list[View] = []
        self._newest: View | None = None
        self._seen_ms = 0
        self._has_news = False
        self._work = self._rounds()

    def see(self, odometry: "Frame", outline: "Any", now_ms: int) -> None:
        self._newest = (odometry, outline)
        if self._views and are_near(self._views[-1][0], odometry, _NEW_PLACE, _NEW_WAY):
            if now_ms - self._seen_ms < _REST_MS:
                return
            self._views.pop()  # People may have moved, or carried it on.
        self._views = self._views[1 - _VIEWS :] + [(odometry, outline)]
        self._seen_ms, self._has_news = now_ms, True

    def think(self, steps: int) -> None:
        while steps > 0 and self.found is None:
            steps -= next(self._work) or steps

    def _rounds(self) -> "Iterator[int]":
        while True:
            while not self._has_news:
                yield 0
            self._has_news, views, kernel = False, list(self._views), self._sweep.kernel
            leads = [moved(at, step_between(was, views[-1][0])) for was, at in self.rivals or ()]
            if kernel.begin_sweep(views[-1][1]) >= FEWEST:
                while not kernel.go_on(_SLICE * _LOOKUPS):
                    yield _SLICE
                leads += self._sweep.poses()
            yield _SLICE
            yield from self._weigh(leads, views)

    def _weigh(self, leads: "list[Frame]", views: "list[View]") -> "Iterator[int]":
        matches: list[tuple[float, int, Match]] = []
        for lead in leads:
            match = Match(self._landmarks, views[-1][1], lead)
            yield from match.work(_REACH, _SPREAD, 6)
            matches.append((match.loss, len(matches), match))
        places: list[Match] = []
        totals: list[tuple[float, int]] = []
        limit = 2 * _FITS * len(views)  # Past which a place is neither the answer nor its rival.
        for _, _, match in sorted(matches):
            if not any(are_near(match.pose, other.pose, _SAME, _SAME_WAY) for other in places):
                total = yield from self._trace_back(match, views, limit)
                totals.append((total, len(places)))
                places.append(match)
                limit = min(limit, total + _lead_over(total, len(views)))
            yield 20
        totals.sort()
        self.least_loss = places[0].loss if places and places[0].fitting > 0.5 else 1.0
        if not totals or totals[0][0] > _FITS * len(views):
            self.rivals = []
            del self._views[: len(self._views) // 2]  # It may have been carried meanwhile.
            return
        best = places[totals[0][1]]
        rivals = [(views[-1][0], places[i].pose) for total, i in totals if total < limit]
        self.rivals, loss = rivals[:_KEPT], totals[0][0] / len(views)
        alike = sum(1 for match in places if match.loss < best.loss + _LEAD / 2)
        is_proven = loss < _PROOF + _PROOF_PER_VIEW * len(views) and best.axes[1]
        if len(rivals) == 1 and alike < _CROWD and is_proven:
            yield from self._confirm(rivals[0], min(_FITS, loss + _CHANGED))

    def _confirm(self, place: "tuple[Frame, Frame]", most_loss: float) -> "Iterator[int]":
        """A round takes seconds, in which the robot may have been driven or carried on."""
        assert self._newest is not None
        odometry, outline = self._newest
        match = yield from self._follow(place[1], step_between(place[0], odometry), outline)
        if match.loss < most_loss and match.echoes >= FEWEST and match.axes[1]:
            self.found = (odometry, match.pose)

    def _trace_back(
        self, match: Match, views: "list[View]", limit: float
    ) -> "Generator[int, None, float]":
        total, pose = match.loss, match.pose
        for i in range(len(views) - 2, -1, -1):
            if total >= min(limit, _BAD_LUCK + limit * (1 - (i + 1) / len(views))):
                return max(total, limit)
            step = step_between(views[i + 1][0], views[i][0])
            earlier = yield from self._follow(pose, step, views[i][1])
            total, pose = total + earlier.loss, earlier.pose
        return total

    def _follow(
        self, pose: "Frame", step: "Frame", outline: "Any"
    ) -> "Generator[int, None, Match]":
        """The best match for a scan that was made a step of odometry away."""
        tried: list[tuple[float, int, Match]] = []
        for veer in _VEERS:
            if abs(veer) > _VEER * (length(step[0], step[1]) + abs(step[2])):
                break
            x, y, theta = moved((pose[0], pose[1], pose[2] + veer / 2), step)
            match = Match(self._landmarks, outline, (x, y, theta + veer / 2))
            yield from match.work(_REACH, 2 * _SPREAD, 7)
            tried.append((match.loss, len(tried), match))
            if match.loss < _FOLLOWED:
                break
        return min(tried)[2]


def _lead_over(total: float, views: int) -> float:
    """Chance differences grow with the root of the number of views."""
    lead: float = _LEAD + _LEAD_SHARE * total / views**0.5
    return lead
