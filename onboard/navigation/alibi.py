"""Clears a lidar whose echoes all leapt away because the robot was set down in a larger room.

A lidar that is covered, tilted or reads too far shows no place that is on the map.
"""

from onboard.navigation.finder import Finder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard.navigation.grid import Grid
    from onboard.navigation.landmarks import Landmarks
    from onboard.robot import Robot
    from onboard.sensing.health import Health

_AS_MAPPED = 0.12  # The most loss of a scan that clears it.
_ZERO = (0.0, 0.0, 0.0)


class Alibi:
    def __init__(self, grid: "Grid", landmarks: "Landmarks", robot: "Robot") -> None:
        self._landmarks, self._robot = landmarks, robot
        self._finder = Finder(grid, landmarks, robot.radius)

    def holds(self, lidar: "Health", steps: int) -> bool:
        """Call it after each tick, until it does."""
        if lidar.fresh:
            outline = self._landmarks.outline_of(lidar, 0, 0.0, 0.0, 0.0)
            self._finder.see(_ZERO, outline, self._robot.now_ms)
        self._finder.found = None  # Where it is does not matter here.
        self._finder.think(steps)
        return self._finder.least_loss < _AS_MAPPED
