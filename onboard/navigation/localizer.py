"""Corrects the pose by matching scans to the map, and notices when the robot is lost."""

from math import cos, sin

from onboard.geometry import wrap
from onboard.navigation.matcher import Match
from onboard.sensing.beams import edge_of, mount_of, spacing_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from onboard.navigation.grid import Grid
    from onboard.percepts.pose import Pose
    from onboard.sensing.health import Health

_STEPS_PER_TRY = 20
_FEWEST = 12  # Echoes.
_POOR, _GOOD = 0.3, 0.55  # Qualities of a match.
_PATIENCE = 2.0  # Seconds of poor matches before the robot is lost.
_FLOOR, _TURN_FLOOR = 0.02**2, 0.01**2  # No match is better than the map.


class Localizer:
    def __init__(self, grid: "Grid", pose: "Pose", max_uncertainty: float) -> None:
        self._grid, self._pose, self._most = grid, pose, max_uncertainty
        self._match: Match | None = None
        self._work: Iterator[None] = iter(())
        self._poor = self._since = 0.0
        self._placings = 0

    def think(self, sensors: "Sequence[Health]", dt: float, steps: int) -> bool:
        """`sensors` serve the pose. Returns whether a match is still under way."""
        pose = self._pose
        self._since += dt
        if pose._placings != self._placings:  # What was being matched is from somewhere else.
            self._placings, self._match, self._poor = pose._placings, None, 0.0
        rangers = [sensor for sensor in sensors if sensor.spec["kind"] == "ranger"]
        if not rangers:
            self._poor = 0.0
        elif self._match is None and rangers[0].fresh and pose._is_anchored():
            self._begin(rangers[0])
        if self._match is not None:
            for _ in range(steps // _STEPS_PER_TRY + 1):
                if next(self._work, True):
                    self._apply(self._match)
                    self._match = None
                    break
        pose._lost = None
        if self._poor >= _PATIENCE:
            pose._lost = "its scans do not fit the map"
        elif pose.uncertainty > self._most and pose._is_anchored():
            pose._lost = f"its position is uncertain by over {self._most:g} m"
        return self._match is not None

    def _begin(self, sensor: "Health") -> None:
        spec, reading, pose, points = sensor.spec, sensor.reading or (), self._pose, []
        edge, spacing, (x, y) = edge_of(spec), spacing_of(spec), mount_of(spec)
        for beam in range(0, len(reading), max(1, len(reading) // 120)):
            if reading[beam] < spec["range"]:
                bearing = edge + (beam + 0.5) * spacing
                points.append((x + reading[beam] * cos(bearing), y + reading[beam] * sin(bearing)))
        if len(points) >= _FEWEST:
            doubt = min(self._poor, 1.0)  # After poor matches, look farther.
            variances = (
                pose._variance + _FLOOR + 0.04 * doubt,
                pose._theta_variance + _TURN_FLOOR + 0.02 * doubt,
            )
            self._match = Match(self._grid, points, (pose.x, pose.y, pose.theta), variances)
            self._work = self._match.work()

    def _apply(self, match: Match) -> None:
        pose, passed, self._since = self._pose, min(self._since, 0.5), 0.0
        if match.quality < (_GOOD if self._poor else _POOR):
            self._poor += 0.0 if self._grid.blank else passed  # A blank map has little to fit.
            return
        self._poor = 0.0
        # The robot has driven on since the scan. That stretch turns with the correction.
        turn, dx, dy = (
            match.pose[2] - match.prior[2],
            pose.x - match.prior[0],
            pose.y - match.prior[1],
        )
        pose.x = match.pose[0] + dx * cos(turn) - dy * sin(turn)
        pose.y = match.pose[1] + dx * sin(turn) + dy * cos(turn)
        pose.theta = wrap(pose.theta + turn)
        pose._variance = max(_FLOOR, 1 / (1 / pose._variance + match.information))
        pose._theta_variance = _TURN_FLOOR
        pose._drift = min(pose._drift, 3 * pose.uncertainty)
