"""The map as the robot lives with it: kept up to date, localized in, and planned on.

The work is done after each tick, in a fixed number of steps, so that runs repeat.
"""

from binascii import hexlify
from math import atan2

from onboard.capability import Capability
from onboard.geometry import length
from onboard.navigation.atlas import Atlas
from onboard.navigation.cells import WALL, unpack_runs
from onboard.navigation.grid import OPEN, TILE
from onboard.navigation.localizer import Localizer
from onboard.navigation.path_lengths import PathLengths
from onboard.navigation.routes import Routes
from onboard.navigation.stored_maps import StoredMaps
from onboard.preloads import modules_of
from onboard.sensing.beams import mount_of
from onboard.sensing.scan import scan_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Mapping, Sequence
    from typing import Any

    from onboard.capability import Answer, Request
    from onboard.config import MapSpec
    from onboard.controller import Controller
    from onboard.navigation.alibi import Alibi
    from onboard.navigation.find_itself import Seeker
    from onboard.navigation.grid import Grid
    from onboard.navigation.landmarks import Landmarks
    from onboard.sensing.health import Health

_STEPS_PER_TILE = 100  # About what renewing one costs.
_SIGHT, _SURVEY = 3.0, 5.0  # Metres within which scans change a given map, and a blank one.
_WALL_SLACK = 0.15  # An echo this near a mapped wall is that wall.
_BUMP_GAP, _BUMP_ASIDE = 0.03, 0.6  # Where a bump is marked: metres off, and radians for one side.
_PAGE = 2048  # Cells in one reply.


class Navigation(Capability):
    fence: "Callable[[Grid, int, int, int], None] | None" = None  # Closes cells of a renewed tile.
    guest: "Any" = None  # Who shares the map with a team: it has `touch` and `sift`.

    def __init__(self, controller: "Controller") -> None:
        self._controller, self._perception = controller, controller.perception
        self._robot = controller.robot
        self.has_team = bool(controller.config.get("team"))
        names = [name for choice, _ in self._perception.feeds["pose"].choices for name in choice]
        self._givers = [self._perception.health[name] for name in names]  # Of the pose.
        self._has_gps = any(sensor.spec["kind"] == "gps" for sensor in self._givers)
        self._stored = StoredMaps(controller, self._open)
        if self._stored.begin(self._has_gps):
            self._wake()

    def _open(self, spec: "MapSpec", grid: "Grid", landmarks: "Landmarks") -> None:
        controller, robot, core = self._controller, self._robot, self._controller.core
        self.grid, self._landmarks, self._steps = grid, landmarks, spec["steps"]
        self.localizer = Localizer(grid, landmarks, robot, spec, controller.events)
        self._seeker: Seeker | None = None
        self._alibi: Alibi | None = None
        self._may_search = spec.get("search", True)
        for module in modules_of("navigation", controller.config):
            __import__(module)
        self._lengths = PathLengths(grid, core)
        self._routes = Routes(grid, self._lengths, robot, controller.events, core)
        self._ready = False  # Every tile has been inflated once.
        self._tile = 0
        self._epoch = -1  # Of the perception, when the rest were noted.
        self._rangers: list[Health] = []  # That serve `obstacles`, and can draw.
        self._has_pose = self._has_contact = False
        robot.map = self._atlas = Atlas(grid, self._routes, self._lengths, robot, self.localizer)

    def _wake(self) -> None:
        """On a map from before a restart, or a robot that was lost, the start may not hold."""
        if self._has_gps or not any(_is_sharp(sensor) for sensor in self._givers):
            self._robot.pose.forget()  # Until a fix comes, or the operator's word.
        else:
            self.localizer.distrust_start()

    def _is_sure(self) -> bool:
        """Whether what it sees may go on the map."""
        pose = self._robot.pose
        return self.localizer.misfit.is_steady and not pose.lost and pose.is_anchored()

    def lasting_cells(self) -> bytearray:
        """Without what only passed by."""
        count = len(self.grid.state)
        return unpack_runs(self._landmarks.runs(0, count), count)

    def lasts(self, cell: int) -> bool:
        """Whether an obstacle has stood long enough to be no passer-by."""
        return self._landmarks.runs(cell, 1)[0] & 3 == WALL

    def count_changes(self, cells: int) -> None:
        """Those that a teammate has told of are worth saving too."""
        if self._stored.drawing is not None:
            self._stored.drawing.changes += cells

    def planned_path(self) -> "Sequence[Sequence[float]]":
        return self._routes.latest()

    def way_past(self, path: "Sequence[Sequence[float]]") -> "list[tuple[float, float]]":
        from onboard.navigation.onward import cells_onward

        search, end = self._routes.search_behind(path), self.grid.cell_at(path[-1])
        cells = () if search is None or end is None else cells_onward(search, end)
        return [self.grid.center(cell) for cell in cells]

    def report(self) -> "Mapping[str, Any]":
        return {"drawn": self._stored.report()}

    def answer(self, request: "Request") -> "Answer":
        """Some of its cells; or it forgets what it has drawn."""
        if request["op"] == "erase":
            return request.order("erase")
        grid, offset = self.grid, request["offset"]
        if request.fields.get("aside"):
            aside = self._stored.page_of_aside(offset)
            return lambda: aside
        page = {key: getattr(grid, key) for key in ("width", "height", "resolution", "origin")}
        page["count"] = max(0, min(_PAGE, len(grid.state) - offset))
        page.update(runs=hexlify(self._landmarks.runs(offset, _PAGE)).decode(), blank=grid.blank)
        return lambda: page

    def obey(self, order: "Sequence[Any]") -> None:
        if order[0] != "erase" or not self.grid.blank:
            raise ValueError("only a blank [map] that the robot draws on can be erased")
        controller, pose = self._controller, self._robot.pose
        if pose.lost or not pose.is_anchored():
            if self._has_gps:
                pose.forget()
            else:  # Where it stands defines the new map.
                pose.correct(*(controller.config["start"] or (0.0, 0.0, 0.0)))
        pose.lost = self.localizer.finder = None
        for goal in controller.agenda.goals:  # Their behaviors hold the old map.
            controller.pursuit.unlink(goal, "the map was erased")
        controller.roster.has_news = True
        self._stored.erase()

    def carry(self) -> "Mapping[str, Any]":
        return self._stored.carry(self._is_sure())

    def think(self) -> None:
        perception, pose, localizer = self._perception, self._robot.pose, self.localizer
        steps = self._steps
        if not self._ready or self.grid.stale.find(b"\1") >= 0:
            steps = self._renew_tiles(steps)
        else:
            self._tile = 0
        if perception.epoch != self._epoch:
            self._note_percepts()
        if not self._ready:
            return
        localizer.think(perception.feeds["pose"].sensors, self._steps)
        if localizer.finder is not None:
            self._seek()
        is_sure = self._is_sure()
        if is_sure:
            self._stored.save_in_time()
        if self._may_search and perception.witnesses is not None:
            self._vouch(perception.witnesses.accused)
        if not self._has_pose:
            return
        for sensor in self._rangers:
            if sensor.fresh and is_sure:
                self._observe(sensor)
        if self._has_contact and self._robot.contact.pressed:
            contact = self._robot.contact
            self._atlas.block(
                pose.point_at(
                    self._robot.radius + _BUMP_GAP, _BUMP_ASIDE * (contact.left - contact.right)
                )
            )
        self._lengths.think(self._routes.plan(steps), (pose.x, pose.y))

    def _seek(self) -> None:
        if self._seeker is None:
            from onboard.navigation.find_itself import Seeker

            self._seeker = Seeker(self._controller, self.localizer)
        self._seeker.think()

    def _vouch(self, accused: "dict[str, str]") -> None:
        """For a lidar whose echoes leapt away only because the robot was carried."""
        for name in sorted(accused):
            from onboard.sensing.witnesses import LEAPT  # Loaded, since someone is accused.

            sensor = self._perception.health.get(name)
            if sensor and _is_sharp(sensor) and accused[name] == LEAPT:
                from onboard.navigation.alibi import Alibi

                self._alibi = self._alibi or Alibi(self.grid, self._landmarks, self._robot)
                if self._alibi.holds(sensor, self._steps):
                    del accused[name]
                    break
                return
        self._alibi = None

    def _note_percepts(self) -> None:
        perception = self._perception
        rangers = perception.feeds["obstacles"].sensors if perception.has("obstacles") else []
        self._epoch, self._rangers = perception.epoch, [s for s in rangers if _is_sharp(s)]
        self._has_pose, self._has_contact = perception.has("pose"), perception.has("contact")
        self._atlas.drawing = bool(self._rangers)
        self.grid.allow_squeezes(self._atlas.drawing)

    def _renew_tiles(self, steps: int) -> int:
        """With up to half of the steps. Returns the rest."""
        grid, spare = self.grid, steps // 2 if self._ready else 0
        while steps > spare:
            tile = grid.stale.find(b"\1", self._tile)
            tile = self._tile = grid.stale.find(b"\1") if tile < 0 else tile
            if tile < 0:
                if not self._ready:
                    self._atlas.note_bare(self._steps)
                self._ready, self._tile = True, 0
                break
            steps -= _STEPS_PER_TILE
            has_changed = grid.kernel.inflate(tile, not self._ready)
            if self.fence is not None:
                self.fence(grid, tile % grid.columns * TILE, tile // grid.columns * TILE, TILE)
            self._routes.touch(tile, has_changed)
            if self.guest is not None and self._ready:
                self.guest.touch(tile)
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
        (sweep, seam), turn = self.localizer.spin.sweep, pose.turn / spec["rate"]
        hits = grid.kernel.cast(scan, x, y, pose.theta, first, stride, sight, sweep, seam, turn)
        people = self._controller.capabilities.get("people")
        if people and people.movers:  # They will be gone by the time that the robot gets there.
            hits = people.set_aside(grid, hits)
        if self.guest is not None:
            hits = self.guest.sift(sensor, hits)
        apart = (
            0 if grid.blank else min(OPEN - 1, int((_WALL_SLACK + grid.resolution / 2) / grid.unit))
        )
        changes = grid.kernel.observe(here % grid.width, here // grid.width, rays, hits, apart)
        if self._stored.drawing is not None:
            self.localizer.mark(sensor)
            self._stored.drawing.changes += changes
            self._stored.has_drawn = True


def _is_sharp(sensor: "Health") -> bool:
    """A sonar's wide beams would wall up doors."""
    return sensor.spec["kind"] == "ranger" and not sensor.spec["cone"]
