"""The true state of the robot and of everything around it."""

import math
import random
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from host_tools.config.world import Thing, World
from host_tools.maps.walls import Floats
from onboard.geometry import clamp, wrap

_LONGEST_STEP = 0.02  # Seconds.
_MOTOR_LAG = 0.04  # Seconds: the time constant of the wheels' speed loop.
_TRACTION = 2.5  # What the motors can do, as a multiple of the robot file's acceleration limits.
_PAN_SPEED = 3.0
_JAW_TIME = 0.4  # Seconds to open or close.
_JAW_REACH, _JAW_GRASP = 0.1, 0.08  # Metres from the robot's edge, and from the jaws' middle.
_CHARGER_REACH = 0.3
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
        apart = math.hypot(x - robot.x, y - robot.y)
        too_near = apart < robot.radius + self.thing.radius + _COURTESY
        if too_near and apart < math.hypot(self.x - robot.x, self.y - robot.y):
            return
        self.x, self.y = x, y
        if left <= step:
            self._stops.append(self._stops.pop(0))


class Physics:
    def __init__(self, world: World, config: Mapping[str, Any], seed: int) -> None:
        self.world = world
        self.time = 0.0
        self.x, self.y, self.theta = world.start[0], world.start[1], wrap(world.start[2])
        self.speed = self.turn = 0.0  # Of the wheels, which may be slipping.
        self.rolled = self.spun = 0.0  # Their integrals.
        self.rotation = 0.0  # The body's true turning, unwrapped.
        self.distance = 0.0
        self.collisions = 0
        self.touching: float | None = None  # The direction of what the robot has run into.
        self.pan = self.jaws = 0.0
        self.held: Disc | None = None
        self.battery = world.battery
        self.discs = [Disc(thing) for thing in world.things if not thing.time]
        self._coming = [Disc(thing) for thing in world.things if thing.time]
        self.commands: dict[str, Sequence[float] | None] = {}  # By kind of actuator.
        self._random = random.Random(f"{seed} wheels")
        self._wear = [self._random.gauss(0, world.slip / 5) for _ in "lr"]
        self.refit(config["body"])

    def refit(self, body: Mapping[str, float]) -> None:
        self._body = body
        self.radius = body["radius"]
        self._clear = 0.0  # The robot can move this far before the walls need another look.

    def advance(self, seconds: float) -> None:
        self._come_and_go()
        steps = math.ceil(seconds / _LONGEST_STEP - 1e-9)
        for _ in range(steps):
            dt = seconds / steps
            self._drive(dt)
            self._work_servos(dt)
            self._use_battery(dt)
            for disc in self.discs:
                if disc is not self.held:
                    disc.walk(dt, self)

    def _come_and_go(self) -> None:
        for disc in list(self._coming):
            gap = math.hypot(disc.x - self.x, disc.y - self.y) - self.radius - disc.thing.radius
            if self.time >= disc.thing.time and gap > _COURTESY:
                self._coming.remove(disc)
                self.discs.append(disc)
        self.discs = [disc for disc in self.discs if self.time < (disc.thing.until or math.inf)]

    def _drive(self, dt: float) -> None:
        speed, turn = (self.battery > 0 and self.commands.get("drive")) or (0.0, 0.0)
        gain = 1 - math.exp(-dt / _MOTOR_LAG)
        self.speed += clamp((speed - self.speed) * gain, _TRACTION * self._body["max_accel"] * dt)
        self.turn += clamp((turn - self.turn) * gain, _TRACTION * self._body["max_turn_accel"] * dt)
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
        travel = clamp(travel, self._body["max_speed"] * dt)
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
        if self._clear < 0.05:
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
        self.x, self.y = x, y
        self.distance += abs(travel)
        if gap > 0.015:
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
            self.held = next((disc for disc in within if disc.thing.portable), None)
        if self.held is not None:
            self.held.x, self.held.y = x, y

    def _use_battery(self, dt: float) -> None:
        world = self.world
        parked = abs(self.speed) < 0.02
        if parked and world.charger and math.dist(world.charger, (self.x, self.y)) < _CHARGER_REACH:
            self.battery = min(1.0, self.battery + dt / world.charge_time)
        else:
            effort = 0.2 + 0.8 * abs(self.speed) / self._body["max_speed"]
            self.battery = max(0.0, self.battery - effort * dt / world.battery_life)

    def cast(self, first: float, step: float, count: int, reach: float) -> Floats:
        """True ranges along a fan of rays. `first` is measured from the robot's heading."""
        first += self.theta
        ranges = self.world.walls.cast(self.x, self.y, first, step, count, reach)
        for disc in self.discs:
            x, y, radius = disc.x - self.x, disc.y - self.y, disc.thing.radius
            if not (disc.thing.low or disc.thing.portable) and math.hypot(x, y) < reach + radius:
                angles = first + step * np.arange(count)
                along = x * np.cos(angles) + y * np.sin(angles)
                inside = radius**2 - (x * x + y * y - along**2)
                hit = (along > 0) & (inside >= 0)
                ranges[hit] = np.minimum(ranges[hit], along[hit] - np.sqrt(inside[hit]))
        return ranges

    def sight_of(self, disc: Disc) -> tuple[float, float]:
        """The bearing and distance of an object's center."""
        x, y = disc.x - self.x, disc.y - self.y
        return wrap(math.atan2(y, x) - self.theta), math.hypot(x, y)
