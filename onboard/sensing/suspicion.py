"""Errors of the pose that its own uncertainty misses: a gps that jumps, and a heading in dispute.

Only a robot with a gps or a map loads it.
"""

from math import cos, sin

from onboard.geometry import clamp, length

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from onboard.sensing.health import Health

    Vector = tuple[float, float]

# In deviations of a fix: near enough to the pose to agree with it; a jump from a pose that agreed;
# and a jump from the last fix, which has noise of its own.
_AGREES, _FROM_POSE, _FROM_FIX = 2.5, 4.5, 6.0
_STANDING, _ONWARD = 0.01, 6.0  # Metres rolled between two fixes; and deviations.
_ODD, _UNSETTLED = 3.0, 30.0  # Deviations, and seconds.
_CORRECTING = 1.0  # Seconds.
_LEAST_NOISE = 0.01  # Metres. The pose follows even an exact fix no more closely.
_WHEELS, _TRACK = 0.15, 0.12  # The shares by which measured travel and turning may be off.
_PLAY = 0.03  # Radians by which gyro and encoders differ through their timing alone.
_STRAIGHT = 0.3  # rad/s.
_USUAL_BIAS, _BIAS_MEMORY = 0.012, 1.5  # rad/s that unlike wheels explain; and seconds.
_FIRST_TURN = 1.0  # Radians of turning that the robot file's track counts for.
# Metres of a tolerance that a robot in doubt keeps for error, and the least that it leaves itself.
# Behaviors keep their distance by means of a wide tolerance, so it may not be a share.
_KEPT, _NEAREST = 0.16, 0.03


def _off_the_way(step: "Vector", way: "Vector") -> float:
    """How far a step ends from the way that the wheels rolled. They may have slipped on it."""
    along = (step[0] * way[0] + step[1] * way[1]) / (way[0] ** 2 + way[1] ** 2 + 1e-9)
    along = max(0.0, min(1.0, along))
    return length(step[0] - along * way[0], step[1] - along * way[1])


class Jumps:
    """Of one gps. A fix that has jumped stays wrong, however far the pose may drift meanwhile."""

    def __init__(self, gps: "Health", max_speed: float) -> None:
        self.gps, self._max_speed = gps, max_speed
        self.way = [0.0, 0.0]  # Rolled since the last fix.
        self.unsettled = 0.0  # Seconds for which a jump too small to be sure of is kept in mind.
        self._offset: Vector | None = None  # By which it has jumped.
        self.forget(False)

    def forget(self, is_vouched_for: bool) -> None:
        self._is_believed = is_vouched_for and self._offset is not None  # Until it is back in use.
        self._last: Sequence[float] | None = None
        self._offset, self._agreed = None, True

    def has_jumped(self, pose: "Any", dt: float) -> bool:
        """For each fresh fix, before the pose takes it."""
        fix, (x, y) = self.gps.reading or (0.0, 0.0), self.way
        last, self._last, self.way = self._last, fix, [0.0, 0.0]
        error, offset = (fix[0] - pose.x, fix[1] - pose.y), self._offset
        noise = max(_LEAST_NOISE, self.gps.spec["noise"])
        # A jump is one step. Fixes that go on, over wheels that stand, show a robot in motion.
        onward = length(error[0], error[1]) - length(offset[0], offset[1]) if offset else 0.0
        if onward > _ONWARD * noise and length(x, y) < _STANDING:
            self._offset, offset, self._is_believed = None, None, True
        is_in_use = not self.gps.fault and any(sensor is self.gps for sensor in pose.sensors)
        self._is_believed = self._is_believed and not is_in_use
        if self._is_believed:
            pose.allow_for(fix)
        if offset is not None:
            if length(error[0] - offset[0], error[1] - offset[1]) < length(error[0], error[1]):
                return True
            # Through its probation it must go on agreeing: one fix may do so by chance.
            self._offset, self._agreed = offset if self.gps.fault else None, False
            return False
        slack = _WHEELS * length(x, y) + self._max_speed * (dt + self.gps.age)
        is_odd = length(error[0], error[1]) > _ODD * noise + slack
        self.unsettled = _UNSETTLED if is_odd else self.unsettled - self.gps.interval
        agreed, self._agreed = self._agreed, length(error[0], error[1]) < _AGREES * noise + slack
        if not (is_in_use and pose.is_anchored()):
            self._last, self._agreed = None, False
            return False
        most = _FROM_POSE * length(noise, pose.uncertainty / 2) + slack
        from_pose = agreed and _off_the_way((error[0] + x, error[1] + y), (x, y)) > most
        step = (fix[0] - last[0], fix[1] - last[1]) if last else None
        if from_pose or (step and _off_the_way(step, (x, y)) > _FROM_FIX * noise + slack):
            self._offset = error
        return self._offset is not None


class Suspicion:
    def __init__(self, fixes: "Sequence[Health]", max_speed: float) -> None:
        self._jumps = [Jumps(gps, max_speed) for gps in fixes]
        self._sensors: Sequence[Health] = ()  # That serve the pose.
        self._placings = 0
        self._is_reckoning = False  # Neither a gps nor a map corrects the pose.
        self._encoders: Health | None = None
        self._has_gyro = False
        self._spun = self._seconds = 0.0  # By the pose, since the encoders' last reading.
        self._bias = 0.0  # rad/s that the gyro reads over the encoders, on the straight.
        self._excess = self._swept = 0.0  # The same in turns, and those turns, in radians.
        self._settle()

    def _settle(self) -> None:
        self._quarrel = self._turned = 0.0  # Radians: the gyro's less the encoders', and theirs.
        self._askew = 0.0  # Radians that a bias, or a track that is off, has added since.
        self._astray = [0.0, 0.0]  # Metres that this may have cost.

    def forgive(self, is_vouched_for: bool = True) -> None:
        for jumps in self._jumps:
            jumps.forget(is_vouched_for)

    def watch(self, pose: "Any", dt: float, doubts: "dict[str, str]") -> None:
        if pose.sensors and pose.sensors is not self._sensors:
            self._serve(pose)
        if pose.placings != self._placings:
            self._placings = pose.placings
            self._settle()
            self.forgive(False)
        travel = pose.speed * dt
        x, y = travel * cos(pose.theta), travel * sin(pose.theta)
        for jumps in self._jumps:
            jumps.way[0] += x
            jumps.way[1] += y
            if jumps.gps.fresh and jumps.has_jumped(pose, dt):
                doubts[jumps.gps.name] = "a fix that jumped, and has not come back"
        self._spun, self._seconds = self._spun + pose.turn * dt, self._seconds + dt
        if self._encoders is None or self._encoders.fresh:  # They may be slower than the tick.
            if self._encoders is not None and pose.sensors and any(self._encoders.wheels):
                self._compare(self._encoders, self._spun, self._seconds)
            self._spun = self._seconds = 0.0
        if self._is_reckoning:
            disputed = abs(self._quarrel) - _TRACK * abs(self._turned) - _PLAY
            askew = max(disputed, abs(self._askew))
            self._astray[0] += askew * x
            self._astray[1] += askew * y
        else:  # What a fix or a scan has yet to correct is still there if they are lost now.
            kept = max(0.0, 1 - dt / _CORRECTING)
            self._quarrel, self._turned = self._quarrel * kept, self._turned * kept
            self._askew *= kept
            self._astray[0] = self._astray[1] = 0.0

    def _serve(self, pose: "Any") -> None:
        kinds = {sensor.spec["kind"]: sensor for sensor in pose.sensors}
        self._sensors, pose.suspicion = pose.sensors, self
        self._is_reckoning = "gps" not in kinds and "ranger" not in kinds
        self._encoders, self._has_gyro = kinds.get("encoders"), "imu" in kinds

    def _compare(self, encoders: "Health", spun: float, dt: float) -> None:
        left, right = encoders.wheels
        turn = (right - left) / encoders.spec["track"]
        if not self._has_gyro:
            self._askew += turn * self._excess / (self._swept + _FIRST_TURN)
            return
        excess = spun - turn
        self._quarrel, self._turned = self._quarrel + excess, self._turned + turn
        self._quarrel -= clamp(self._quarrel, _USUAL_BIAS * dt)
        if abs(turn) < _STRAIGHT * dt:
            self._bias += (excess - self._bias * dt) / max(dt, _BIAS_MEMORY)
        else:
            self._excess += excess if turn > 0 else -excess
            self._swept += abs(turn)
        self._askew += (self._bias - clamp(self._bias, _USUAL_BIAS)) * dt

    def narrow(self, leeway: float, tolerance: float) -> float:
        """It keeps room for a small jump, or for wheels of another size."""
        if not (self._is_reckoning or any(jumps.unsettled > 0 for jumps in self._jumps)):
            return leeway
        astray = length(self._astray[0], self._astray[1])
        return min(leeway - astray, max(_NEAREST, tolerance - _KEPT))
