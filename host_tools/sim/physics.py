"""The true state of the robot and of everything around it."""

import math
import random
from collections.abc import Sequence

import numpy as np

from host_tools.config.world import Thing, World
from host_tools.maps.walls import Floats
from host_tools.sim.charger import reaches
from host_tools.sim.people import Crowd
from onboard.config import Config
from onboard.geometry import clamp, wrap
from onboard.sensing.traction import half_track_of

_LONGEST_STEP = 0.02  # Seconds.
_PAN_SPEED = 3.0
_JAW_TIME = 0.4  # Seconds to open or close.
_JAW_REACH, _JAW_GRASP = 0.1, 0.08  # Metres from the robot's edge, and from the jaws' middle.
_PARTED = 0.015  # Metres of gap at which a touch is over.
_COURTESY = 0.25  # Metres from the robot at which a moving object waits.


class Disc:
    """One of the world's objects, where it is now."""

    def __init__(self, thing: Thing) -> None:
        self.thing = thing
        self.x, self.y = thing.at
        self._stops = [*thing.route, thing.at] if thing.route else []

    def walk(self, dt: float, robot: "Physics") -> None:
        if not self._stops:
            return
        x, y = self._stops[0]
        left, step = math.hypot(x - self.x, y - self.y), self.thing.speed * dt
        if left > step:
            x, y = self.x + (x - self.x) * step / left, self.y + (y - self.y) * step / left
        for body in (robot, *robot.mates):
            apart = math.hypot(x - body.x, y - body.y)
            too_near = apart < body.radius + self.thing.radius + _COURTESY
            if too_near and apart < math.hypot(self.x - body.x, self.y - body.y):
                return
        self.x, self.y = x, y
        if left <= step:
            self._stops.append(self._stops.pop(0))


class Physics:
    def __init__(
        self,
        world: World,
        config: Config,
        seed: int,
        carries: Sequence[tuple[float, Sequence[float]]] = (),
    ) -> None:
        self.world = world
        self._carries = list(carries)
        self.time = 0.0
        self.x, self.y, self.theta = world.start[0], world.start[1], wrap(world.start[2])
        self.speed = self.turn = 0.0  # Of the wheels, which may be slipping.
        self.rolled = self.spun = 0.0  # Their integrals.
        self.rotation = 0.0  # The body's true turning, unwrapped.
        self.distance = 0.0
        self.collisions = 0
        self.touching: float | None = None  # The direction of what the robot has run into.
        self.jammed = False  # The wheels cannot turn.
        self.pan = self.jaws = 0.0
        self.held: Disc | None = None
        self.battery = world.battery
        self.is_charging = False
        self.discs = [Disc(thing) for thing in world.things if not thing.time]
        self._coming = [Disc(thing) for thing in world.things if thing.time]
        self.crowd = Crowd(world.people.people if world.people else ())
        self.commands: dict[str, Sequence[float] | None] = {}  # By kind of actuator.
        self._random = random.Random(f"{seed} wheels")
        self._wear = [self._random.gauss(0, world.slip / 5) for _ in "lr"]
        self.mates: list[Physics] = []  # The other bodies of a team.
        self.rammed = 0  # The collisions that were with them.
        self._against: list[Physics] = []  # Those that it is touching.
        self._moves_things = True
        self.refit(config)

    def join(self, bodies: Sequence["Physics"]) -> None:
        """They share one set of objects, which the first of them moves."""
        self.mates = [body for body in bodies if body is not self]
        self.discs, self._moves_things = bodies[0].discs, self is bodies[0]

    def _gap_to(self, mate: "Physics", x: float, y: float) -> float:
        return math.hypot(mate.x - x, mate.y - y) - self.radius - mate.radius

    def pressed_from(self) -> float | None:
        """The direction of whatever touches the body."""
        if self.touching is None and self._against:
            return math.atan2(self._against[0].y - self.y, self._against[0].x - self.x)
        return self.crowd.touching if self.touching is None else self.touching

    def _meets_mate(self, x: float, y: float) -> bool:
        """A touch counts once, against the one whose move made it."""
        for mate in self.mates:
            if self._gap_to(mate, x, y) < 0:
                if mate not in self._against:
                    self.collisions, self.rammed = self.collisions + 1, self.rammed + 1
                    self._against.append(mate)
                    mate._against.append(self)
                return True
        for mate in [m for m in self._against if self._gap_to(m, x, y) > _PARTED]:
            self._against.remove(mate)
            mate._against.remove(self)
        return False

    def refit(self, config: Config) -> None:
        self._body = config["body"]
        self.radius: float = self._body["radius"]
        self._half_track = half_track_of(config)
        self._clear = 0.0  # The robot can move this far before the walls need another look.
        self._slid_to = (self.x, self.y)  # If it is elsewhere, it was carried.

    def advance(self, seconds: float) -> None:
        while self._carries and self._carries[0][0] <= self.time + 1e-9:
            x, y, theta = self._carries.pop(0)[1]
            self.x, self.y, self.theta, self.touching = x, y, wrap(theta), None
        if self._moves_things:
            self._come_and_go()
        steps = math.ceil(seconds / _LONGEST_STEP - 1e-9)
        for step in range(1, steps + 1):
            dt = seconds / steps
            self._drive(dt)
            if self.world.people:
                velocity = (self.speed * math.cos(self.theta), self.speed * math.sin(self.theta))
                now, here = self.time + step * dt, (self.x, self.y)
                self.collisions += self.crowd.advance(now, here, velocity, self.radius)
            self._work_servos(dt)
            self._use_battery(dt)
            for disc in self.discs if self._moves_things else ():
                if disc.thing.route and not self._is_held(disc):
                    disc.walk(dt, self)

    def _is_held(self, disc: Disc) -> bool:
        return any(body.held is disc for body in (self, *self.mates))

    def _come_and_go(self) -> None:
        for disc in list(self._coming):
            apart = min(math.hypot(disc.x - b.x, disc.y - b.y) for b in (self, *self.mates))
            gap = apart - self.radius - disc.thing.radius
            if self.time >= disc.thing.time and gap > _COURTESY:
                self._coming.remove(disc)
                self.discs.append(disc)
        self.discs[:] = [disc for disc in self.discs if self.time < (disc.thing.until or math.inf)]

    def _obeyed(self) -> Sequence[float]:
        """What is left of the command, once the dead band has had its share."""
        command = self.commands.get("drive")
        if not command or self.battery <= 0 or self.jammed:
            return 0.0, 0.0
        asked = [command[0] + side * command[1] * self._half_track for side in (-1, 1)]
        left, right = (0.0 if abs(v) < self.world.truth.deadband else v for v in asked)
        if [left, right] == asked:
            return command[:2]  # A third value is for a base that can dock by itself.
        return (left + right) / 2, (right - left) / (2 * self._half_track)

    def _drive(self, dt: float) -> None:
        truth, body, (speed, turn) = self.world.truth, self._body, self._obeyed()
        gain = 1 - math.exp(-dt / truth.lag) if truth.lag else 1.0
        self.speed += clamp((speed - self.speed) * gain, truth.brakes * body["max_accel"] * dt)
        self.turn += clamp((turn - self.turn) * gain, truth.brakes * body["max_turn_accel"] * dt)
        if speed == turn == 0 and abs(self.speed) + abs(self.turn) < 1e-3:
            self.speed = self.turn = 0.0  # Friction.
            return
        self.rolled += self.speed * dt
        self.spun += self.turn * dt
        slip = self.world.slip * math.sqrt(_LONGEST_STEP / dt)
        left, right = (
            (self.speed + side * self.turn * self.radius) * dt * self._random.gauss(1 + wear, slip)
            for side, wear in zip((-1, 1), self._wear, strict=True)
        )
        travel, rotation = (left + right) / 2, (right - left) / (2 * self.radius)
        travel = clamp(travel, body["max_speed"] * dt) * truth.wheel
        rotation *= truth.wheel / truth.track
        heading = self.theta + rotation / 2
        self.theta = wrap(self.theta + rotation)
        self.rotation += rotation
        pieces = math.ceil(abs(travel) / (self.radius / 2))  # So as not to jump a thin wall.
        for _ in range(pieces):
            self._slide(travel / pieces, heading)

    def _slide(self, travel: float, heading: float) -> None:
        x, y = self.x + travel * math.cos(heading), self.y + travel * math.sin(heading)
        gap, direction = math.inf, 0.0
        self._clear -= abs(travel)
        if self._clear < 0.05 or self._slid_to != (self.x, self.y):
            gap, direction = self.world.walls.nearest(x, y, self.radius + 1)
            self._clear = gap = gap - self.radius
        for disc in self.discs:
            apart = math.hypot(disc.x - x, disc.y - y) - disc.thing.radius - self.radius
            if apart < gap and not disc.thing.portable:
                gap, direction = apart, math.atan2(disc.y - y, disc.x - x)
        if gap < 0:
            self.collisions += self.touching is None
            self.touching = direction
            return
        if self.crowd.bars((self.x, self.y), (x, y), self.radius) or (
            self.mates and self._meets_mate(x, y)
        ):
            return
        self.x, self.y = self._slid_to = x, y
        self.distance += abs(travel)
        if gap > _PARTED:
            self.touching = None

    def _work_servos(self, dt: float) -> None:
        if pan := self.commands.get("pan"):
            self.pan += clamp(pan[0] - self.pan, _PAN_SPEED * dt)
        was_closed = self.jaws > 0.8
        if jaws := self.commands.get("gripper"):
            self.jaws += clamp(max(0.0, jaws[0]) - self.jaws, dt / _JAW_TIME)
        reach = self.radius + _JAW_REACH
        x, y = self.x + reach * math.cos(self.theta), self.y + reach * math.sin(self.theta)
        if self.jaws <= 0.8:
            self.held = None
        elif not was_closed:
            within = (d for d in self.discs if math.hypot(d.x - x, d.y - y) <= _JAW_GRASP)
            self.held = next((d for d in within if d.thing.portable and not self._is_held(d)), None)
        if self.held is not None:
            self.held.x, self.held.y = x, y

    def _use_battery(self, dt: float) -> None:
        world = self.world
        parked = abs(self.speed) < 0.02
        self.is_charging = parked and reaches(world.charger, (self.x, self.y, self.theta))
        if self.is_charging:
            self.battery = min(1.0, self.battery + dt / world.charge_time)
        else:
            effort = 0.2 + 0.8 * abs(self.speed) / self._body["max_speed"]
            self.battery = max(0.0, self.battery - effort * dt / world.battery_life)

    def cast(
        self,
        first: float,
        step: float,
        count: int,
        reach: float,
        at: Sequence[float] = (0.0, 0.0),
        sound: bool = False,
        pose: Sequence[float] | None = None,
    ) -> Floats:
        """True ranges along a fan of rays of light, or of sound, from a place on the robot.

        `first` is measured from its heading. A `pose` stands in for the present one.
        """
        x0, y0, theta = pose or (self.x, self.y, self.theta)
        x0 += at[0] * math.cos(theta) - at[1] * math.sin(theta)
        y0 += at[0] * math.sin(theta) + at[1] * math.cos(theta)
        first += theta
        world = self.world
        walls, slant = (world.walls, world.truth.slant) if sound else (world.opaque, None)
        ranges = walls.cast(x0, y0, first, step, count, reach)
        walled = ranges.copy()
        seen = [d for d in self.discs if not (d.thing.low or d.thing.portable)]
        rounds = [(d.x - x0, d.y - y0, d.thing.radius) for d in seen]
        for x, y, radius in rounds + [(m.x - x0, m.y - y0, m.radius) for m in self.mates]:
            if math.hypot(x, y) < reach + radius:
                angles = first + step * np.arange(count)
                along = x * np.cos(angles) + y * np.sin(angles)
                inside = radius**2 - (x * x + y * y - along**2)
                hit = (along > 0) & (inside >= 0)
                ranges[hit] = np.minimum(ranges[hit], along[hit] - np.sqrt(inside[hit]))
        if self.crowd.present:
            self.crowd.shade(x0, y0, first, step, ranges)
        if slant is not None:
            glancing = walls.slants(x0, y0, first, step, walled) > slant
            ranges[glancing & (ranges == walled)] = reach
        return ranges

    def sight_of(self, disc: Disc) -> tuple[float, float]:
        """The bearing and distance of an object's center."""
        x, y = disc.x - self.x, disc.y - self.y
        return wrap(math.atan2(y, x) - self.theta), math.hypot(x, y)
