"""What behaviors can ask of the map. An answer is None until it has been worked out."""

from onboard.geometry import length
from onboard.kernels import ffi
from onboard.navigation.blockage import Blockage
from onboard.navigation.cells import FELT, FREE, SEEN, WALL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from onboard.navigation.grid import Grid
    from onboard.navigation.localizer import Localizer
    from onboard.navigation.path_lengths import PathLengths
    from onboard.navigation.routes import Point, Routes
    from onboard.robot import Robot

_FARTHEST, _SHORT_OF = 20.0, 1.0  # Metres to a wall that is worth a detour, and left before it.


class Atlas:
    def __init__(
        self,
        grid: "Grid",
        routes: "Routes",
        lengths: "PathLengths",
        robot: "Robot",
        localizer: "Localizer",
    ) -> None:
        self.blank = grid.blank
        self.drawing = False  # A ranger whose beams are narrow enough for mapping is in use.
        self._grid, self._routes, self._lengths, self._robot = grid, routes, lengths, robot
        self._belief = localizer.belief
        self._bare: bytearray | None = None  # The costs of a given map, with nothing added.
        self._steps = 0

    def note_bare(self, steps: int) -> None:
        """Call it once the costs are ready, before any obstacle has changed them."""
        self._steps = steps
        cost = ffi.buffer(self._grid.cost) if self._grid.core == "c" else self._grid.cost
        self._bare = None if self.blank else bytearray(cost)

    def blockage(self, point: "Sequence[float]", tolerance: float) -> Blockage:
        """Begins to work out what closes the way there."""
        robot = self._robot
        ends = ((robot.pose.x, robot.pose.y), point)
        return Blockage(self._grid, self._bare, robot.radius, ends, tolerance, self._steps)

    def path_to(
        self, point: "Sequence[float] | None", tolerance: float = 0.2
    ) -> "list[Point] | None":
        """The next few metres of the way: None while planning, and empty if there is none.

        With no point, the way to the nearest unknown place. Only the motor's holder should ask.
        """
        return self._routes.path_to(point, tolerance)

    def distance_to(self, point: "Sequence[float]") -> "float | None":
        """The length of the way there: None at first, and infinite if there is none."""
        return self._lengths.from_robot(point, (self._robot.pose.x, self._robot.pose.y))

    def distance_between(self, start: "Sequence[float]", end: "Sequence[float]") -> "float | None":
        return self._lengths.between(start, end)

    def clearance_at(self, point: "Sequence[float]") -> float:
        """Metres to the nearest obstacle on the map, up to 0.3 more than the robot's radius."""
        return self._grid.clearance_at(point)

    def short_cut(self, path: "list[Point]") -> "Point":
        """The farthest point ahead that a straight line reaches with no less room than the path."""
        pose = self._robot.pose
        return self._grid.short_cut(path, pose.x, pose.y, self._robot.radius)

    def block(self, point: "Sequence[float]") -> None:
        """Mark an obstacle that the rangers do not see."""
        grid, cell = self._grid, self._grid.cell_at(point)
        if cell is not None and grid.state[cell] == FREE:
            grid.change(cell % grid.width, cell // grid.width, FELT)

    def forget_obstacles(
        self, felt: bool = True, keep: "Point | None" = None, within: float = 0.0
    ) -> None:
        """They may have gone while out of sight. What was seen `within` metres of `keep` stays.

        On a blank map, what was seen is the map, and stays.
        """
        grid = self._grid
        for state in (() if grid.blank else (SEEN,)) + ((FELT,) if felt else ()):
            cell = grid.state.find(bytes([state]))
            while cell >= 0:
                x, y = grid.center(cell)
                if state == FELT or keep is None or length(x - keep[0], y - keep[1]) > within:
                    grid.evidence[cell] = 0
                    grid.change(cell % grid.width, cell // grid.width, FREE)
                cell = grid.state.find(bytes([state]), cell + 1)
        self._routes.forget()

    def vantage(self) -> "Point | None":
        """A place to head for, from which a wall would show what the pose is least sure of."""
        grid, pose, (_, _, c, s) = self._grid, self._robot.pose, self._belief.axes()
        for i in range(1, int(_FARTHEST / grid.resolution)):
            for way in (i * grid.resolution, -i * grid.resolution):
                cell = grid.cell_at((pose.x + way * c, pose.y + way * s))
                if cell is not None and grid.state[cell] == WALL:
                    way *= max(0.0, 1 - _SHORT_OF / abs(way))
                    return (pose.x + way * c, pose.y + way * s) if way else None
        return None

    def is_overrun(self) -> bool:
        """Whether free space reaches the map's edge, so that there may be more beyond it."""
        state, width = self._grid.state, self._grid.width
        sides = (range(0, len(state), width), range(width - 1, len(state), width))
        rows = (range(width), range(len(state) - width, len(state)))
        return any(state[cell] == FREE for cells in sides + rows for cell in cells)
