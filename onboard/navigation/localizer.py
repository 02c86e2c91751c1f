"""Corrects the pose by matching scans to the map, and notices when the robot is lost."""

from math import cos, sin

from onboard.navigation.matcher import Match
from onboard.percepts.pose import MATCHED, TURN_MATCHED
from onboard.sensing.scan import scan_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from onboard.navigation.grid import Grid
    from onboard.robot import Robot
    from onboard.sensing.health import Health

_STEPS_PER_TRY = 20
_FEWEST = 12  # Echoes.
_POOR, _GOOD = 0.3, 0.55  # Qualities of a match.
_PATIENCE = 2.0  # Seconds of poor matches before the robot is lost.
_SEARCH, _TURN_SEARCH = 0.04, 0.02  # Variances added, in full after a second of poor matches.
_LONGEST_GAP = 0.5  # Seconds that one poor match can count for.


class Localizer:
    def __init__(self, grid: "Grid", robot: "Robot", max_uncertainty: float) -> None:
        self._grid, self._robot, self._most = grid, robot, max_uncertainty
        self._match: Match | None = None
        self._work: Iterator[None] = iter(())
        self._poor = self._since = 0.0
        self._placings = 0
        self._sensors: Sequence[Health] = ()
        self._rangers: Sequence[Health] = ()  # Among those.

    def think(self, sensors: "Sequence[Health]", dt: float, steps: int) -> bool:
        """`sensors` serve the pose. Returns whether a match is still under way."""
        pose = self._robot.pose
        self._since += dt
        if pose.placings != self._placings:  # What was being matched is from somewhere else.
            self._placings, self._match, self._poor = pose.placings, None, 0.0
        if sensors is not self._sensors:
            self._sensors = sensors
            self._rangers = [sensor for sensor in sensors if sensor.spec["kind"] == "ranger"]
        if not self._rangers:
            self._poor = 0.0
        elif self._match is None and self._rangers[0].fresh and pose.is_anchored():
            self._begin(self._rangers[0])
        if self._match is not None:
            for _ in range(steps // _STEPS_PER_TRY + 1):
                if next(self._work, True):
                    self._apply(self._match)
                    self._match = None
                    break
        pose.lost = None
        if self._poor >= _PATIENCE:
            pose.lost = "its scans do not fit the map"
        elif pose.uncertainty > self._most and pose.is_anchored():
            pose.lost = f"its position is uncertain by over {self._most:g} m"
        return self._match is not None

    def _begin(self, sensor: "Health") -> None:
        grid, pose = self._grid, self._robot.pose
        count = grid.kernel.gather(scan_of(sensor, grid.core).tables)
        if count >= _FEWEST:
            doubt = min(self._poor, 1.0)  # After poor matches, look farther.
            variances = (
                pose.variance + MATCHED + _SEARCH * doubt,
                pose.theta_variance + TURN_MATCHED + _TURN_SEARCH * doubt,
            )
            self._match = Match(grid, count, (pose.x, pose.y, pose.theta), variances)
            self._work = self._match.work()

    def _apply(self, match: Match) -> None:
        pose, passed, self._since = self._robot.pose, min(self._since, _LONGEST_GAP), 0.0
        if match.quality < (_GOOD if self._poor else _POOR):
            self._poor += 0.0 if self._grid.blank else passed  # A blank map has little to fit.
            return
        self._poor = 0.0
        # The robot has driven on since the scan. That stretch turns with the correction.
        then, (x, y, theta) = match.prior, match.pose
        turn, dx, dy = theta - then[2], pose.x - then[0], pose.y - then[1]
        c, s = cos(turn), sin(turn)
        pose.take_match(x + dx * c - dy * s, y + dx * s + dy * c, turn, match.information)
