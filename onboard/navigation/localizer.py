"""Keeps the pose on the map, notices when the robot is lost, and has it found again."""

from onboard.geometry import length
from onboard.navigation.belief import Belief
from onboard.navigation.drift import Drift
from onboard.navigation.frames import are_near, moved, step_between
from onboard.navigation.matcher import Match
from onboard.navigation.misfit import Misfit
from onboard.navigation.spin import Spin
from onboard.navigation.tracker import FEWEST, Tracker

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence
    from typing import Any

    from onboard.config import MapSpec
    from onboard.events import Events
    from onboard.navigation.finder import Finder
    from onboard.navigation.frames import Frame
    from onboard.navigation.grid import Grid
    from onboard.navigation.landmarks import Landmarks
    from onboard.robot import Robot
    from onboard.sensing.health import Health

_FLOOR, _FLOOR_SHARE, _TURN_FLOOR = (
    0.02,
    0.3,
    0.01,
)  # Metres, cells and radians: the map's own error.
_DISAGREEMENT = 0.4  # Metres more of that, per share of the echoes that come through its walls.
_RECKONING_MS = 200  # Between updates of the belief, while no scan comes.
_NOISY = 3  # Times the usual noise of odometry.
_SUSPECT = 0.3  # Metres of uncertainty meanwhile.
_FOUND, _FOUND_TURN = 0.08, 0.05  # The deviations of a pose that a search gives.
_MARK_MS, _MARK_METRES, _MARK_RADIANS = 450, 0.3, 0.3  # Between the scans that leave marks.
_SWING = 0.5  # Metres of driving that show as much that is new as a radian of turning.
_ZERO = (0.0, 0.0, 0.0)


class Localizer:
    def __init__(
        self,
        grid: "Grid",
        landmarks: "Landmarks",
        robot: "Robot",
        spec: "MapSpec",
        events: "Events",
    ) -> None:
        self.belief, self.spin = Belief(), Spin()
        self.finder: Finder | None = None  # While it searches.
        self.misfit = Misfit(grid.blank)
        self.turn = 0.0  # During the last scan.
        self.odometry: Frame = _ZERO  # Where dead reckoning alone has brought it.
        self._grid, self._landmarks, self._robot = grid, landmarks, robot
        self._most, self._may_search = spec["max_uncertainty"], spec.get("search", True)
        self._floor = max(_FLOOR, _FLOOR_SHARE * grid.resolution)
        self._tracker, self._drift = Tracker(landmarks, self.belief), Drift()
        self._sensors: Sequence[Health] = ()
        self._ranger: Health | None = None  # Among those.
        self._events, self._was_lost = events, False
        self._has_gps = False
        self._work: Iterator[int] | None = None
        self._placings = -1
        # The pose, when the odometry was last read from it.
        self._written: Frame = (robot.pose.x, robot.pose.y, robot.pose.theta)
        # The odometry and the time: of the belief, of the last scan, and of the last marks.
        self._believed: tuple[Frame, int] = (_ZERO, -_MARK_MS)
        self._scanned: tuple[Frame, int] = self._believed
        self._marked: tuple[Frame, int] = self._believed

    def think(self, sensors: "Sequence[Health]", steps: int) -> None:
        """`sensors` serve the pose."""
        pose, now_ms = self._robot.pose, self._robot.now_ms
        if sensors is not self._sensors:
            self._serve_with(sensors)
        if pose.placings != self._placings:
            self._placings = pose.placings
            self._start_afresh()
        ranger = self._ranger
        if ranger is not None and ranger.fresh and (self._work is None or self.finder):
            self._reckon()
            self._see(ranger)
        elif self._work is None and now_ms - self._believed[1] >= _RECKONING_MS:
            self._reckon()
            self._publish()
        while self._work is not None and steps > 0:
            steps -= next(self._work, 0) or self._finish()
        if self._work is not None and self._tracker.is_in_doubt and not self._has_gps:
            pose.variance = max(pose.variance, _SUSPECT**2)  # Its search can take a second.
        if self.finder is not None:
            self.finder.think(steps)
            if self.finder.found:
                self._settle(*self.finder.found)

    def distrust_start(self) -> None:
        """It may have been switched on elsewhere. Its start stands only if scans fit it well."""
        self._placings = self._robot.pose.placings
        self._start_afresh()
        self.misfit.distrust()
        self._publish()

    def mark(self, sensor: "Health") -> None:
        """Draw landmarks from a scan that did not serve the pose."""
        if sensor is not self._ranger and self._robot.now_ms - self._marked[1] >= _MARK_MS:
            pose, period = self._robot.pose, 1 / sensor.spec["rate"]
            self.turn = pose.turn * period
            outline = self._outline_of(sensor, self.spin.sweep, pose.speed * period)
            self._drift.metres = pose.uncertainty
            self._mark(outline, (pose.x, pose.y, pose.theta))

    def _serve_with(self, sensors: "Sequence[Health]") -> None:
        kinds = [sensor.spec["kind"] for sensor in sensors]
        if self._has_gps or not self._sensors:
            self._adopt_pose()
        self._sensors, self._has_gps = sensors, "gps" in kinds
        self._ranger = sensors[kinds.index("ranger")] if "ranger" in kinds else None
        self.belief.measure_with(kinds)
        if self._has_gps:
            self._start_afresh()

    def _adopt_pose(self) -> None:
        """Someone else has set it."""
        pose = self._robot.pose
        self._read_odometry()
        self.belief.place(self._written, pose.variance, pose.theta_variance)
        self._believed = (self.odometry, self._robot.now_ms)

    def _start_afresh(self) -> None:
        self._adopt_pose()
        self._work = self.finder = None
        self.misfit = Misfit(self._grid.blank)

    def _read_odometry(self) -> None:
        pose = self._robot.pose
        here = (pose.x, pose.y, pose.theta)
        self.odometry, self._written = moved(self.odometry, step_between(self._written, here)), here

    def _reckon(self) -> None:
        if self._has_gps:
            self._adopt_pose()
            return
        self._read_odometry()
        if self._work is None:  # Else the belief stays at the scan that is being matched.
            step = step_between(self._believed[0], self.odometry)
            self.belief.move(step)
            self._drift.move(length(step[0], step[1]), step[2])
            self._believed = (self.odometry, self._robot.now_ms)

    def _outline_of(self, sensor: "Health", sweep: "tuple[int, float]", travel: float) -> "Any":
        return self._landmarks.outline_of(sensor, sweep[0], sweep[1], travel, self.turn)

    def _see(self, ranger: "Health") -> None:
        now_ms = self._robot.now_ms
        step, passed = (
            step_between(self._scanned[0], self.odometry),
            (now_ms - self._scanned[1]) / 1000,
        )
        share = min(1.0, 1 / ranger.spec["rate"] / max(passed, 0.001))
        self._scanned, self.turn = (self.odometry, now_ms), step[2] * share
        outline = self._outline_of(ranger, self.spin.sweep, step[0] * share)
        if self.finder is not None:
            self.finder.see(self.odometry, outline, now_ms)
        has_left = self.finder is not None and self.misfit.has_left(self.odometry)
        if self._work is None and self._robot.pose.is_anchored() and not has_left:
            rival = self.spin.rival(self.turn) if self.misfit.is_steady else None
            other = rival and (rival, self._outline_of(ranger, rival, step[0] * share))
            self._work = self._track(outline, other, step, passed)
        else:
            self._publish()

    def _track(self, outline: "Any", rival: "Any", step: "Frame", passed: float) -> "Iterator[int]":
        misfit = self.misfit
        may_leap = not (misfit.is_lost() and (misfit.was_jolted() or self.finder))
        is_sure = max(self.belief.noise) < _NOISY
        match = yield from self._tracker.match(outline, may_leap)
        if match is not None and misfit.judge(match, self._believed[0], step, passed, is_sure):
            self._tracker.take(match, length(step[0], step[1]) + _SWING * abs(step[2]))
            if self._grid.blank:
                self._draw(match, outline)
        self._publish()
        if match is not None and rival and match.fitting > 0.5 and match.weight > 3 * FEWEST:
            x, y, theta = match.pose
            theta += self.turn * (abs(rival[0][0]) - abs(self.spin.sweep[0])) / 2
            other = Match(self._landmarks, rival[1], (x, y, theta))
            yield from other.work(0.15, abs(self.turn) / 2)
            self.spin.judge((other.weight - match.weight) / max(match.weight, other.weight, 1))

    def _finish(self) -> int:
        self._work = None
        return 0

    def _draw(self, match: Match, outline: "Any") -> None:
        self._drift.add(self.belief.deviation())
        if match.axes[1] and match.weight >= FEWEST:
            self._drift.meet(match.doubt)
        where, when_ms = self._marked
        has_moved = not are_near(where, self.odometry, _MARK_METRES, _MARK_RADIANS)
        if self._robot.now_ms - when_ms >= _MARK_MS or has_moved:
            self._mark(outline, self.belief.state)

    def _mark(self, outline: "Any", pose: "Frame") -> None:
        self._landmarks.kernel.mark(outline, pose[0], pose[1], pose[2], self._drift.code())
        self._marked = (self.odometry, self._robot.now_ms)

    def _settle(self, odometry: "Frame", found: "Frame") -> None:
        self._reckon()
        step, pose = step_between(odometry, self.odometry), self._robot.pose
        since = 1 + length(step[0], step[1]) + abs(step[2])
        pose.take_match(moved(found, step), _FOUND**2 * since, _FOUND_TURN**2 * since)
        self._written = (pose.x, pose.y, pose.theta)
        self._start_afresh()
        self._publish()

    def _publish(self) -> None:
        pose, belief = self._robot.pose, self.belief
        local = pose.uncertainty
        if pose.is_anchored() and not self._has_gps:
            self._read_odometry()
            floor = self._floor + _DISAGREEMENT * self._tracker.usual_through
            local = length(belief.deviation(), floor)
            stated = length(local, self._drift.metres) if self._grid.blank else local
            stated = stated if self.misfit.is_steady else max(stated, _SUSPECT)
            here = moved(belief.state, step_between(self._believed[0], self.odometry))
            pose.take_match(here, stated**2, belief.theta_variance() + _TURN_FLOOR**2)
            self._written = (pose.x, pose.y, pose.theta)
        pose.lost = None
        if self.misfit.is_lost():
            pose.lost = "its scans do not fit the map"
        elif pose.is_anchored() and local > self._most:
            pose.lost = f"its position is uncertain by over {self._most:g} m"
        # Where its own map has nothing to hold on to, a search of that map finds nothing either.
        is_adrift = pose.lost is not None and not self._grid.blank
        self._search(is_adrift or self.misfit.is_lost() or not pose.is_anchored())
        if self._was_lost != bool(pose.lost):
            self._was_lost = not self._was_lost
            self._events.emit("lost", reason=pose.lost)

    def _search(self, is_needed: bool) -> None:
        pose, ranger = self._robot.pose, self._ranger
        if not (is_needed and self._may_search and ranger and not ranger.spec["cone"]):
            self.finder = None
            return
        if self.finder is None:
            from onboard.navigation.finder import Finder

            self.finder = Finder(self._grid, self._landmarks, self._robot.radius)
        rivals = self.finder.rivals
        state = "it is searching the map"
        if rivals is not None:
            state = (
                "several places look like this one" if rivals else "no place looks like this one"
            )
        pose.lost = f"{pose.lost or 'it has no start'}, and {state}"
