"""What each kind of sensor reads, noise included, and how it reads when it is `wrong`."""

import math
import random

import numpy as np

from host_tools.maps.doors import PROBES
from host_tools.maps.walls import Floats
from host_tools.sim.physics import Physics
from onboard.config import SensorSpec
from onboard.geometry import wrap
from onboard.sensing.beams import bearing_of, mount_of, spacing_of

_CONE_RAYS = 9  # Cast across each wide beam.
_SLICES = 12  # Of a spinning lidar's turn, each cast from where the robot then was.


class Sense:
    def __init__(self, spec: SensorSpec, physics: Physics, dice: random.Random) -> None:
        self.spec = spec
        self.physics = physics
        self.dice = dice
        self.amount: float | None = None  # By which it is wrong, where the fault says.

    def error(self, wrong: bool, usual: float) -> float:
        return 0.0 if not wrong else usual if self.amount is None else self.amount

    def noisy(self, value: float) -> float:
        return self.dice.gauss(value, self.spec["noise"])

    def measure(self, wrong: bool) -> list[float]:
        raise NotImplementedError

    def read(self, wrong: bool) -> list[float] | None:
        return self.measure(wrong)


class Encoders(Sense):
    """Wrong: the left wheel counts half of its travel."""

    def __init__(self, spec: SensorSpec, physics: Physics, dice: random.Random) -> None:
        super().__init__(spec, physics, dice)
        self.counts = [dice.uniform(0, 0x10000) for _ in "lr"]
        self._rolled, self._spun = physics.rolled, physics.spun

    def measure(self, wrong: bool) -> list[float]:
        travel, turn = self.physics.rolled - self._rolled, self.physics.spun - self._spun
        self._rolled, self._spun = self.physics.rolled, self.physics.spun
        for i, side in enumerate((-1, 1)):
            rolled = (travel + side * turn * self.spec["track"] / 2) * self.noisy(1)
            rolled *= 1 + self.error(wrong and i == 0, -0.5)
            self.counts[i] += rolled / self.spec["resolution"]
        return [math.floor(count) % 0x10000 for count in self.counts]


class Imu(Sense):
    """The mean yaw rate since the last reading. Wrong: half a radian a second too high."""

    def __init__(self, spec: SensorSpec, physics: Physics, dice: random.Random) -> None:
        super().__init__(spec, physics, dice)
        self._bias = self.noisy(0) / 20
        self._time, self._rotation = physics.time, physics.rotation

    def measure(self, wrong: bool) -> list[float]:
        physics = self.physics
        rate = (physics.rotation - self._rotation) / max(physics.time - self._time, 1e-6)
        self._time, self._rotation = physics.time, physics.rotation
        return [self.noisy(rate + self._bias + self.error(wrong, 0.5))]


class Gps(Sense):
    """Wrong: the fix is 1.4 m off."""

    def measure(self, wrong: bool) -> list[float]:
        p, off = self.physics, self.error(wrong, math.sqrt(2)) / math.sqrt(2)
        return [self.noisy(p.x + off), self.noisy(p.y - off), wrap(self.noisy(p.theta))]


class Ranger(Sense):
    """Wrong: everything seems half as far again, and 0.3 m more."""

    def __init__(self, spec: SensorSpec, physics: Physics, dice: random.Random) -> None:
        super().__init__(spec, physics, dice)
        self._generator = np.random.default_rng(dice.getrandbits(64))
        spacing, beams = spacing_of(spec), spec["beams"]
        # One even fan serves all beams. Each takes the nearest echo among the rays in its cone.
        between = max(1, round(spacing / spec["cone"] * (_CONE_RAYS - 1))) if spec["cone"] else 1
        between = min(between, max(1, 16384 // beams))
        self._step = spacing / between
        aside = round(spec["cone"] / 2 / self._step)
        self._first = bearing_of(spec, 0) - aside * self._step
        self._rays = np.arange(beams)[:, None] * between + np.arange(2 * aside + 1)
        self._rays %= round(math.tau / self._step)
        self._pose = (physics.x, physics.y, physics.theta)  # At the last reading.

    def measure(self, wrong: bool) -> list[float]:
        spec, reach, truth = self.spec, self.spec["range"], self.physics.world.truth
        if truth.spin and not spec["cone"] and spec["beams"] >= _SLICES:
            true = self._sweep()
        else:
            count, sound = self._rays.max() + 1, spec["cone"] > 0
            fan = self.physics.cast(self._first, self._step, count, reach, mount_of(spec), sound)
            true = fan[self._rays].min(axis=1)
        seeming = true * 1.5 + 0.3 if wrong and self.amount is None else true + self.error(wrong, 0)
        read = self._generator.normal(seeming, spec["noise"]).round(3).clip(0.001, reach)
        if truth.dropout:
            read[self._generator.random(len(read)) < truth.dropout] = reach
        ranges: list[float] = np.where(true < reach, read, reach).tolist()
        return ranges

    def _sweep(self) -> Floats:
        """The head turns clockwise, so the first beam is the newest."""
        p, (x, y, theta), slices = self.physics, self._pose, []
        self._pose = (p.x, p.y, p.theta)
        for i, beams in enumerate(np.array_split(np.arange(self.spec["beams"]), _SLICES)):
            age = (i + 0.5) / _SLICES
            pose = (
                p.x + age * (x - p.x),
                p.y + age * (y - p.y),
                p.theta + age * wrap(theta - p.theta),
            )
            fan = (self._first + beams[0] * self._step, self._step, len(beams), self.spec["range"])
            slices.append(p.cast(*fan, mount_of(self.spec), pose=pose))
        return np.concatenate(slices)


class Bumper(Sense):
    """Its noise is the chance that a pressed switch reads open. Wrong: wired backward."""

    def measure(self, wrong: bool) -> list[float]:
        touching = self.physics.pressed_from()
        bearing = math.pi if touching is None else wrap(touching - self.physics.theta)
        pressed = [-0.2 < side * bearing < math.pi / 2 for side in (1, -1)]
        return [
            int((down and self.dice.random() >= self.spec["noise"]) != wrong) for down in pressed
        ]


class Camera(Sense):
    """Its pan, then a color, bearing and distance per object. Wrong: knocked 0.3 rad aside."""

    def measure(self, wrong: bool) -> list[float]:
        physics, spec = self.physics, self.spec
        reading = [physics.pan]
        for disc in physics.discs:
            bearing, distance = physics.sight_of(disc)
            aside = wrap(bearing - physics.pan + self.error(wrong, 0.3))
            in_view = abs(aside) <= spec["fov"] / 2 and distance <= spec["range"]
            if in_view and disc.thing.color in spec["colors"] and disc is not physics.held:
                hidden = (
                    physics.cast(bearing, 1.0, 1, distance)[0] < distance - disc.thing.radius - 0.01
                )
                if not hidden:
                    reading.append(spec["colors"].index(disc.thing.color))
                    reading.append(max(-spec["fov"], min(spec["fov"], self.noisy(aside))))
                    reading.append(distance * max(0.0, min(2.0, self.noisy(1))))
                    for name, reach in sorted(spec.get("features", {}).items()):
                        value = disc.thing.features.get(name, 0)
                        value *= abs(self.noisy(1)) if name == "size" else 1
                        reading.append(value if distance <= reach else -1)
        return reading


class Battery(Sense):
    """Wrong: it reads 0.4 too full."""

    def measure(self, wrong: bool) -> list[float]:
        level = max(0.0, min(1.0, self.noisy(self.physics.battery + self.error(wrong, 0.4))))
        return [level, float(self.physics.is_charging)][: self.spec.get("values", 1)]


class Probe(Sense):
    """Zeros, unless it simulates a door module. Its noise is the chance that it errs."""

    def measure(self, wrong: bool) -> list[float]:
        p, reading = self.physics, [0.0] * (self.spec["values"] or 1)
        if (simulates := self.spec["simulates"]) and p.world.doors:
            aside, angle = min((d.aside(p.x, p.y, p.theta), abs(d.angle)) for d in p.world.doors)
            errs = self.dice.random() < self.spec["noise"] or (wrong and self.amount is None)
            reading[0] = PROBES[simulates](angle, aside, errs)
        return [value + self.error(wrong, 0.0) for value in reading]


SENSES: dict[str, type[Sense]] = {
    kind.__name__.lower(): kind
    for kind in (Encoders, Imu, Gps, Ranger, Bumper, Camera, Battery, Probe)
}
