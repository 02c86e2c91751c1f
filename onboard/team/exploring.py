"""Exploring together: it shares the map, and claims a frontier that teammates will not see.

It is attached by the first `explore` goal of a robot with a team. Each hello then has `explore`
while that goal has the motor: its frontier and the metres to it, or [] for no claim.
"""

from math import cos, sin

from onboard.capability import Capability
from onboard.geometry import apart, length
from onboard.navigation.cells import FELT, FREE
from onboard.navigation.routes import WAY_OUT
from onboard.parameters import check_numbers
from onboard.team.frontiers import Frontiers
from onboard.team.shared_map import SharedMap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Mapping
    from typing import Any

    from onboard.controller import Controller
    from onboard.navigation.navigation import Navigation
    from onboard.sensing.health import Health
    from onboard.team.frontiers import Claim, Point
    from onboard.team.team import Team

ENVELOPE = 120  # Bytes that a message takes on the air besides its tiles.
_CHOOSING_MS, _SEEKING_MS = 700, 150  # Between choices: with a frontier, and with none.
_REVIEW_MS = 600  # Between passes over the tiles that have changed.
_IDLE_MS = 500  # Without the motor, after which it gives up its claim.
_EXHAUSTED_MS = 3000
_LEAD = 1.0  # Metres by which the robot with the higher id must be nearer, to choose first.
_SLACK, _MOST_LAG = 0.15, 1.0  # Metres round a teammate that are it, and seconds it is reckoned on.
_STEPS_PER_TILE, _STEPS_PER_CELL = 2000, 12  # What reviewing one costs, and entering one.
_RECHECK_MS = 500  # Between looks at what may have settled or moved on.
_MOST_FELT = 64  # Cells that are looked at then.


class Exploring(Capability):
    def __init__(self, controller: "Controller") -> None:
        self._robot = controller.robot
        self._team: Team = controller.capability("team")
        self._navigation: Navigation = controller.capability("navigation")
        config: Any = controller.config
        self._steps: int = config["map"]["steps"]
        self._rate, self._coordinates = 0.0, False
        self._asked_ms = -_IDLE_MS
        self._send_ms = self._choose_ms = self._recheck_ms = self._review_ms = 0
        self._open()
        self._navigation.guest = self
        self._team.listen("cells", lambda sender, body: self._shared.hear(sender, body))

    def _open(self) -> None:
        grid = self._grid = self._navigation.grid
        self._shared, self._frontiers = SharedMap(grid, self._navigation.lasts), Frontiers(grid)
        self._choosing: Iterator[int] | None = None
        self._due = bytearray(len(grid.stale))  # The tiles to review.
        if grid.state.find(bytes([FREE])) >= 0:
            self._due = bytearray(b"\1" * len(grid.stale))
        self._tile = 0
        self._found_ms: int | None = None  # When it last knew of a frontier, or could not tell.
        self._unsettled: list[int] = []  # Tiles.
        self._felt: list[int] = []  # Cells where it was held up by a teammate.

    def target(self, coordinates: bool, rate: float) -> "Point | None":
        """The frontier to go to, or None if it knows of none. Ask at each tick of exploring."""
        was_away = self._robot.now_ms - self._asked_ms >= _IDLE_MS
        self._coordinates, self._rate, self._asked_ms = coordinates, rate, self._robot.now_ms
        best = self._frontiers.best
        if best is not None or (was_away and self._found_ms is not None):
            self._found_ms = self._robot.now_ms
        return None if best is None else best[0]

    def is_exhausted(self) -> bool:
        """No frontier is left that known space leads to.

        The planner would also try squeezes through unseen cells, but nobody can claim those, so
        the whole team would crowd behind the same piece of furniture.
        """
        return self._found_ms is not None and self._robot.now_ms - self._found_ms > _EXHAUSTED_MS

    def touch(self, tile: int) -> None:
        """The map has changed there."""
        if self._navigation.grid is self._grid:
            self._due[tile] = 1

    def sift(self, sensor: "Health", hits: int) -> int:
        """Puts teammates' echoes last among a scan's hits. Returns how many are left."""
        self._frontiers.measure(sensor.reading or (), sensor.spec["range"])
        grid = self._navigation.grid
        xs, ys = grid.xs, grid.ys
        for place, metres in self._bodies():
            if self._robot.pose.distance_to(place) > sensor.spec["range"]:
                continue
            (x, y), reach = grid.place(place), metres / grid.resolution
            for i in range(hits - 1, -1, -1):
                if -reach < xs[i] - x < reach and length(xs[i] - x, ys[i] - y) < reach:
                    hits -= 1
                    xs[i], ys[i], xs[hits], ys[hits] = xs[hits], ys[hits], xs[i], ys[i]
        return hits

    def think(self) -> None:
        if self._navigation.grid is not self._grid:  # It was erased.
            self._open()
        now_ms = self._robot.now_ms
        self._navigation.count_changes(self._shared.enter(self._steps // _STEPS_PER_CELL))
        if now_ms >= self._recheck_ms:
            self._recheck_ms = now_ms + _RECHECK_MS
            self._forget_teammates()
            if self._unsettled:
                self._due[self._unsettled.pop(0)] = 1
        self._review()
        if now_ms - self._asked_ms < _IDLE_MS:
            self._choose()
        else:
            self._choosing = self._frontiers.best = None
            self._team.extras.pop("explore", None)
        if now_ms >= self._send_ms and self._rate and self._said("explore"):
            body = self._shared.message()
            if body is not None:
                self._team.send("cells", **body)
                self._send_ms = now_ms + int(1000 * (len(body["tiles"]) + ENVELOPE) / self._rate)

    def _review(self) -> None:
        for _ in range(max(1, self._steps // _STEPS_PER_TILE)):
            tile = self._due.find(b"\1", self._tile)
            if tile < 0:
                if self._robot.now_ms >= self._review_ms and self._due.find(b"\1") >= 0:
                    self._tile, self._review_ms = 0, self._robot.now_ms + _REVIEW_MS
                return
            self._due[tile], self._tile = 0, tile + 1
            self._frontiers.review(tile)
            if not self._shared.review(tile) and tile not in self._unsettled:
                self._unsettled.append(tile)

    def _choose(self) -> None:
        robot, steps = self._robot, self._steps
        best = self._frontiers.best
        is_closed = best is not None and not self._frontiers.is_open(self._grid.cell_at(best[0]))
        if self._choosing is None and (is_closed or robot.now_ms >= self._choose_ms):
            self._choose_ms = robot.now_ms + (_CHOOSING_MS if best else _SEEKING_MS)
            start = self._grid.open_cell_near((robot.pose.x, robot.pose.y), robot.radius + WAY_OUT)
            if start is None:
                self._frontiers.best = None
            else:
                others = [place for place, _ in self._bodies()]
                self._choosing = self._frontiers.choose(start, self.claims(), others, steps // 2)
        while self._choosing is not None and steps > 0:
            taken = next(self._choosing, 0)
            steps, self._choosing = steps - taken, self._choosing if taken else None
        best = self._frontiers.best if self._coordinates else None
        claim = () if best is None else (best[0][0], best[0][1], best[1])
        self._team.extras["explore"] = [round(value, 1) for value in claim]

    def claims(self) -> "list[Claim]":
        """Those that it heeds. A robot that has fallen silent has none."""
        claims = []
        for other, value in self._said("explore") if self._coordinates else ():
            claim = _numbers(value, "x", "y", "metres")
            if claim:
                lead = _LEAD if self._team.id < other else -_LEAD
                claims.append(((claim[0], claim[1]), claim[2] + lead))
        return claims

    def _said(self, key: str) -> "list[tuple[int, Any]]":
        hellos = [(other, self._team.peers[other].hello) for other in self._team.alive()]
        return [(other, hello[key]) for other, hello in hellos if key in hello]

    def _bodies(self) -> "list[tuple[Point, float]]":
        """Where teammates are by now, and the metres within which an echo is theirs."""
        bodies = []
        for other, pose in self._said("pose"):
            peer = self._team.peers[other]
            values = _numbers(pose, "x", "y", "theta") + _numbers([peer.hello.get("speed")], "m/s")
            if len(values) == 4:
                x, y, theta, speed = values
                lag = min(_MOST_LAG, (self._robot.now_ms - peer.heard_ms) / 1000)
                way = max(-_MOST_LAG, min(_MOST_LAG, speed * lag))
                place = (x + way * cos(theta), y + way * sin(theta))
                bodies.append((place, self._robot.radius + _SLACK + abs(way) / 2))
        return bodies

    def _forget_teammates(self) -> None:
        """A stall leaves a mark on the map. One that a teammate caused goes when it does."""
        grid, bodies, felt = self._grid, self._bodies(), []
        cell = -1
        for _ in range(_MOST_FELT):
            cell = grid.state.find(bytes([FELT]), cell + 1)
            if cell < 0:
                break
            if any(apart(grid.center(cell), at) < reach + _SLACK for at, reach in bodies):
                felt.append(cell)
            elif cell in self._felt:
                grid.change(cell % grid.width, cell // grid.width, FREE)
        self._felt = felt

    def report(self) -> "Mapping[str, Any]":
        return {"frontier": self._team.extras.get("explore") or None}


def _numbers(value: object, *names: str) -> "tuple[float, ...]":
    """Empty if they are unsound."""
    try:
        return check_numbers(value, *names)
    except ValueError:
        return ()
