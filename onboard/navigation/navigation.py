"""The map as the robot lives with it: kept up to date, localized in, and planned on.

The work is done after each tick, in a fixed number of steps, so that runs repeat.
"""

from binascii import hexlify
from math import atan2

from onboard.capability import Capability
from onboard.geometry import length
from onboard.navigation.atlas import Atlas
from onboard.navigation.cells import pack_runs, runs_of
from onboard.navigation.grid import OPEN, Grid
from onboard.navigation.localizer import Localizer
from onboard.navigation.path_lengths import PathLengths
from onboard.navigation.routes import Routes
from onboard.sensing.beams import mount_of
from onboard.sensing.scan import scan_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard.capability import Answer, Request
    from onboard.controller import Controller
    from onboard.sensing.health import Health

_STEPS_PER_TILE = 100  # About what renewing one costs.
_SIGHT, _SURVEY = 3.0, 5.0  # Metres within which scans change a given map, and a blank one.
_WALL_SLACK = 0.15  # An echo this near a mapped wall is that wall.
_BUMP_GAP, _BUMP_ASIDE = 0.03, 0.6  # Where a bump is marked: metres off, and radians for one side.
_PAGE = 2048  # Cells in one reply.


class Navigation(Capability):
    def __init__(self, controller: "Controller") -> None:
        spec, robot, core = controller.config["map"], controller.robot, controller.core
        assert spec is not None
        self.grid = grid = Grid(spec, robot.radius, core)
        self._steps = spec["steps"]
        self._perception, self._robot = controller.perception, robot
        self._localizer = Localizer(grid, robot, spec["max_uncertainty"])
        self._lengths = PathLengths(grid, core)
        self._routes = Routes(grid, self._lengths, robot, controller.events, core)
        self._ready = False  # Every tile has been inflated once.
        self._tile = 0
        self._epoch = -1  # Of the perception, when the rest were noted.
        self._rangers: list[Health] = []  # That serve `obstacles`, and can draw.
        self._has_pose = self._has_contact = False
        robot.map = self._atlas = Atlas(grid, self._routes, self._lengths, robot)

    def answer(self, request: "Request") -> "Answer":
        """Some of its cells."""
        grid, offset = self.grid, request["offset"]
        cells = grid.state[offset : offset + _PAGE]
        page = {key: getattr(grid, key) for key in ("width", "height", "resolution", "origin")}
        page.update(count=len(cells), runs=hexlify(pack_runs(runs_of(cells))).decode())
        return lambda: page

    def think(self) -> None:
        perception, pose = self._perception, self._robot.pose
        steps = self._steps
        if not self._ready or self.grid.stale.find(b"\1") >= 0:
            steps = self._renew_tiles(steps)
        else:
            self._tile = 0
        if perception.epoch != self._epoch:
            self._note_percepts()
        if not self._ready:
            return
        sensors = perception.feeds["pose"].sensors
        matching = self._localizer.think(sensors, self._robot.dt, self._steps)
        if not self._has_pose:
            return
        for sensor in self._rangers:
            if sensor.fresh and not matching:  # A match is using the grid's scan.
                self._observe(sensor)
        if self._has_contact and self._robot.contact.pressed:
            contact = self._robot.contact
            self._atlas.block(
                pose.point_at(
                    self._robot.radius + _BUMP_GAP, _BUMP_ASIDE * (contact.left - contact.right)
                )
            )
        self._lengths.think(self._routes.plan(steps), (pose.x, pose.y))

    def _note_percepts(self) -> None:
        perception = self._perception
        rangers = perception.feeds["obstacles"].sensors if perception.has("obstacles") else []
        self._epoch, self._rangers = perception.epoch, [s for s in rangers if _is_sharp(s)]
        self._has_pose, self._has_contact = perception.has("pose"), perception.has("contact")
        self._atlas.drawing = bool(self._rangers)

    def _renew_tiles(self, steps: int) -> int:
        """With up to half of the steps. Returns the rest."""
        grid, spare = self.grid, steps // 2 if self._ready else 0
        while steps > spare:
            tile = grid.stale.find(b"\1", self._tile)
            tile = self._tile = grid.stale.find(b"\1") if tile < 0 else tile
            if tile < 0:
                self._ready, self._tile = True, 0
                break
            steps -= _STEPS_PER_TILE
            self._routes.touch(tile, grid.kernel.inflate(tile, not self._ready))
        return max(1, steps)

    def _observe(self, sensor: "Health") -> None:
        grid, pose, spec, reading = self.grid, self._robot.pose, sensor.spec, sensor.reading or ()
        ahead, left = mount_of(spec)
        mount = pose.point_at(length(ahead, left), atan2(left, ahead))
        here = grid.cell_at(mount)
        if here is None:
            return
        sight = min(_SURVEY if grid.blank else _SIGHT, spec["range"] * 0.999)
        stride = (len(reading) - 1) // (grid.room if grid.blank else grid.room // 3) + 1
        first, (x, y) = self._robot.now_ms // 100 % stride, grid.place(mount)
        scan, rays = scan_of(sensor, grid.core).tables, len(range(first, len(reading), stride))
        hits = grid.kernel.cast(scan, x, y, pose.theta, first, stride, sight)
        apart = (
            0 if grid.blank else min(OPEN - 1, int((_WALL_SLACK + grid.resolution / 2) / grid.unit))
        )
        grid.kernel.observe(here % grid.width, here // grid.width, rays, hits, apart)


def _is_sharp(sensor: "Health") -> bool:
    """A sonar's wide beams would wall up doors."""
    return sensor.spec["kind"] == "ranger" and not sensor.spec["cone"]
