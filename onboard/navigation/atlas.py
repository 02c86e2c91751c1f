"""The map as the robot lives with it: kept up to date, localized in, and planned on.

Behaviors ask questions, and get None until the answer has been worked out. The work is done in
`_think`, after each tick, in a fixed number of steps, so that runs repeat.
"""

from binascii import hexlify
from math import atan2, cos, sin

from onboard.geometry import length
from onboard.navigation.cells import FELT, FREE, SEEN, pack_runs, runs_of
from onboard.navigation.grid import EASY, TILE, Grid
from onboard.navigation.localizer import Localizer
from onboard.navigation.path_lengths import PathLengths
from onboard.navigation.planner import FRONTIER, LENGTH, START, STRAIGHT, Search
from onboard.sensing.beams import edge_of, mount_of, spacing_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any

    from onboard.events import Events
    from onboard.sensing.health import Health
    from onboard.sensing.perception import Perception

    Point = tuple[float, float]

_STEPS_PER_TILE = 100  # About what renewing one costs.
_SIGHT, _SURVEY = 3.0, 5.0  # Metres within which scans change a given map, and a blank one.
_KEPT_MS = 1500  # How long a path is followed without being planned again.
_WALL_SLACK = 0.15  # An echo this near a mapped wall is that wall.


class Atlas:
    def __init__(
        self,
        config: "Mapping[str, Any]",
        perception: "Perception",
        events: "Events",
        core: "str | None",
    ) -> None:
        self._grid = grid = Grid(config["map"], config["body"]["radius"], core)
        self.blank = grid.blank
        self._steps: int = config["map"]["steps"]
        self._perception, self._events = perception, events
        self._robot, self._pose = perception.robot, perception.robot.pose
        self._localizer = Localizer(grid, self._pose, config["map"]["max_uncertainty"])
        self._lengths = PathLengths(grid, core)
        self._search = Search(grid.width, grid.height, grid.cost, grid.state, core)
        self._ready = False  # Every tile has been inflated once.
        self._tile = 0
        self._goal: int | None = None  # What the search is aimed at.
        self._wanted: tuple[Point | None, float] | None = None  # In this tick.
        self._job: tuple[Point | None, float] | None = None  # Begun, and not yet answered.
        # By target: the path, its length, and where and when it was planned. With these, goals
        # that take turns at the motor each still drive.
        self._paths: dict[Point | None, tuple[list[Point], float, Point, int]] = {}
        self._traced: tuple[Sequence[int], list[Point]] = ((), [])  # Cells, and their centers.
        self.drawing = False  # A ranger whose beams are narrow enough for mapping is in use.

    def path_to(
        self, point: "Sequence[float] | None", tolerance: float = 0.2
    ) -> "list[Point] | None":
        """The next few metres of the way: None while planning, and empty if there is none.

        With no point, the way to the nearest unknown place. Only the motor's holder should ask.
        """
        target = None if point is None else (point[0], point[1])
        self._wanted = (target, tolerance)
        if target not in self._paths:
            return None
        path, _, where, when = self._paths[target]
        is_fresh = self._robot.now_ms - when < _KEPT_MS and self._pose.distance_to(where) < 0.4
        return path if is_fresh else None

    def distance_to(self, point: "Sequence[float]") -> "float | None":
        """The length of the way there: None at first, and infinite if there is none."""
        return self._lengths.from_robot(point, (self._pose.x, self._pose.y))

    def distance_between(self, start: "Sequence[float]", end: "Sequence[float]") -> "float | None":
        return self._lengths.between(start, end)

    def clearance_at(self, point: "Sequence[float]") -> float:
        """Metres to the nearest obstacle on the map, up to 0.3 more than the robot's radius."""
        grid, cell = self._grid, self._grid.cell_at(point)
        return 0.0 if cell is None or not grid.cost[cell] else grid.metres(grid.gap[cell])

    def block(self, point: "Sequence[float]") -> None:
        """Mark an obstacle that the rangers do not see."""
        grid, cell = self._grid, self._grid.cell_at(point)
        if cell is not None and grid.state[cell] == FREE:
            grid.change(cell % grid.width, cell // grid.width, FELT)

    def forget_obstacles(self) -> None:
        """They may have gone while out of sight.

        On a blank map, what was seen is the map, and stays.
        """
        grid = self._grid
        for state in (FELT,) if grid.blank else (SEEN, FELT):
            cell = grid.state.find(bytes([state]))
            while cell >= 0:
                grid.evidence[cell] = 0
                grid.change(cell % grid.width, cell // grid.width, FREE)
                cell = grid.state.find(bytes([state]), cell)
        self._paths = {}

    def is_overrun(self) -> bool:
        """Whether free space reaches the map's edge, so that there may be more beyond it."""
        state, width = self._grid.state, self._grid.width
        sides = (range(0, len(state), width), range(width - 1, len(state), width))
        rows = (range(width), range(len(state) - width, len(state)))
        return any(state[cell] == FREE for cells in sides + rows for cell in cells)

    def _page(self, offset: int) -> "dict[str, Any]":
        """Some of its cells, for the link."""
        grid, cells = self._grid, self._grid.state[offset : offset + 2048]
        page = {key: getattr(grid, key) for key in ("width", "height", "resolution", "origin")}
        return dict(page, count=len(cells), runs=hexlify(pack_runs(runs_of(cells))).decode())

    def _think(self) -> None:
        perception, pose = self._perception, self._pose
        steps = self._renew_tiles(self._steps)
        rangers = perception.feeds["obstacles"].sensors if perception.has("obstacles") else []
        rangers = [sensor for sensor in rangers if not sensor.spec["cone"]]  # Those wall up doors.
        self.drawing = bool(rangers)
        if not self._ready:
            return
        sensors = perception.feeds["pose"].sensors
        matching = self._localizer.think(sensors, self._robot.dt, self._steps)
        if not perception.has("pose"):
            return
        for sensor in rangers:
            if sensor.fresh and not matching:  # A match is using the grid's scan.
                self._observe(sensor)
        if perception.has("contact") and self._robot.contact.pressed:
            contact = self._robot.contact
            self.block(
                pose.point_at(self._robot.radius + 0.03, 0.6 * (contact.left - contact.right))
            )
        self._lengths.think(self._plan(steps), (pose.x, pose.y))

    def _renew_tiles(self, steps: int) -> int:
        """With up to half of the steps. Returns the rest."""
        grid, spare = self._grid, steps // 2 if self._ready else 0
        while steps > spare:
            tile = grid.stale.find(b"\1", self._tile)
            tile = self._tile = grid.stale.find(b"\1") if tile < 0 else tile
            if tile < 0:
                self._ready, self._tile = True, 0
                break
            steps -= _STEPS_PER_TILE
            changed = grid.kernel.inflate(tile, not self._ready)
            if self._goal is not None and (changed or self._goal == FRONTIER):
                x, y = tile % grid.columns * TILE, tile // grid.columns * TILE
                self._search.kernel.touch(
                    x, y, min(x + TILE, grid.width), min(y + TILE, grid.height)
                )
        return max(1, steps)

    def _observe(self, sensor: "Health") -> None:
        grid, pose, spec, reading = self._grid, self._pose, sensor.spec, sensor.reading or ()
        ahead, left = mount_of(spec)
        mount = pose.point_at(length(ahead, left), atan2(left, ahead))
        here = grid.cell_at(mount)
        if here is None:
            return
        sight = min(_SURVEY if grid.blank else _SIGHT, spec["range"] * 0.999)
        stride = (len(reading) - 1) // (grid.room if grid.blank else grid.room // 3) + 1
        beams = range(self._robot.now_ms // 100 % stride, len(reading), stride)
        hits = [beam for beam in beams if reading[beam] < sight]
        x, y = grid.place(mount)
        xs, ys, size, theta = grid.xs, grid.ys, grid.resolution, pose.theta
        edge, spacing = edge_of(spec), spacing_of(spec)
        for i, beam in enumerate(hits + [beam for beam in beams if reading[beam] >= sight]):
            reach = (reading[beam] if i < len(hits) else sight) / size + 0.35
            angle = theta + (edge + (beam + 0.5) * spacing)
            xs[i], ys[i] = x + reach * cos(angle), y + reach * sin(angle)
        apart = 0 if grid.blank else min(254, int((_WALL_SLACK + grid.resolution / 2) / grid.unit))
        grid.kernel.observe(here % grid.width, here // grid.width, len(beams), len(hits), apart)

    def _plan(self, steps: int) -> int:
        grid, search = self._grid, self._search
        self._job, self._wanted = self._job or self._wanted, None
        if self._job is None:
            return steps
        target, tolerance = self._job
        goal = FRONTIER if target is None else grid.open_cell_near(target, 0.7 * tolerance)
        start = grid.open_cell_near((self._pose.x, self._pose.y), self._robot.radius + 0.15)
        if goal is None or start is None:
            self._answer(target, [], float("inf"))
            return steps
        if goal != self._goal:
            self._goal = goal
            search.memory[START] = start
            search.kernel.aim(goal, EASY)
        left: int = search.kernel.search(start, steps)
        count = min(search.kernel.trace(start), search.path_room) if left else 0
        if count:
            if search.path[:count] != self._traced[0]:
                cells = search.path[:count]
                self._traced = (cells, [grid.center(cell) for cell in cells])
            self._answer(
                target, list(self._traced[1]), search.memory[LENGTH] / STRAIGHT * grid.resolution
            )
        elif left:
            self._job = None
            # With tiles still to renew, or before the first scans, no way is not yet the truth.
            if grid.stale.find(b"\1") < 0 and (not grid.blank or grid.state[start] == FREE):
                self._answer(target, [], float("inf"))
        return left

    def _answer(self, target: "Point | None", path: "list[Point]", metres: float) -> None:
        now_ms, here = self._robot.now_ms, (self._pose.x, self._pose.y)
        self._paths = {
            key: old for key, old in self._paths.items() if now_ms - old[3] < 4 * _KEPT_MS
        }
        before = self._paths[target][1] if target in self._paths else None
        self._job, self._paths[target] = None, (path, metres, here, now_ms)
        if target is None:
            return
        self._lengths.correct(target, here, metres)
        if before is None or (before != metres and abs(metres - before) > 1):
            length = round(metres, 2) if path else None
            self._events.emit("plan", to=list(target), length=length, again=before is not None)
