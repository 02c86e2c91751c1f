"""Plays a course forward among walkers and things that stand. The specification of courses.c.

All is in the robot's frame. A walker is x, y, vx, vy and how unsure that velocity is.
"""

from math import cos, sin, sqrt

from onboard.geometry import clamp, length

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard.people.courses import Courses

_STEP, _STEPS = 0.15, 24  # Seconds, and how many.
_TURN_GAIN, _ON_THE_SPOT = 3.0, 0.8  # As in steering.py.
_BERTH = 0.35  # Metres from a walker that are wanted now. It grows with the doubt of a forecast.
_FADING = 0.97  # Of the weight, at each step.
_PUSHING = 8.0  # Times the risk is greater for each m/s at which the robot itself closes in.
_SHARP = 4.0  # Times a touch weighs more than its nearness alone would.
_GATE_ROOM, _GATE_DELAY = 0.06, 0.4  # Metres and seconds: about what the gate allows for.
_WALL_ROOM = 0.08  # Metres.


class CoursesTwin:
    def __init__(self, tables: "Courses") -> None:
        self._t = tables

    def play(self, walkers: int, points: int, heading: float, pace: float, most: float) -> int:
        """Turn to a heading and drive at a pace for `most` metres. Fills `outcome`."""
        t, w = self._t, self._t.walkers
        x = y = theta = risk = driven = 0.0
        speed, turn, weight = t.motion[0], t.motion[1], 1.0
        for step in range(1, _STEPS + 1):
            off = (heading - theta) / _ON_THE_SPOT
            wanted = pace * (1 - off * off) if -1 < off < 1 and driven < most else 0.0
            speed += clamp(wanted - speed, t.accel * _STEP)
            wanted = clamp(_TURN_GAIN * (heading - theta), t.max_turn)
            turn += clamp(wanted - turn, t.turn_accel * _STEP)
            theta += turn * _STEP
            time, c, s = step * _STEP, cos(theta), sin(theta)
            if speed:
                way = 1.0 if speed > 0 else -1.0
                speed = clamp(speed, self._allowed(walkers, time, x, y, way * c, way * s))
            vx, vy = speed * c, speed * s
            if speed and self._is_barred(points, x + vx * _STEP, y + vy * _STEP, vx, vy):
                speed = vx = vy = 0.0
            x, y, driven = x + vx * _STEP, y + vy * _STEP, driven + abs(speed) * _STEP
            for i in range(0, 5 * walkers, 5):
                dx, dy = w[i] + w[i + 2] * time - x, w[i + 1] + w[i + 3] * time - y
                apart, berth = length(dx, dy), _BERTH + w[i + 4] * time
                depth = 1 - (apart - t.reach) / berth
                if depth > 0:
                    closing = max(0.0, (dx * vx + dy * vy) / (apart + 1e-9))
                    risk += (
                        weight
                        * depth
                        * depth
                        * (1 + _SHARP * depth * depth)
                        * (1 + _PUSHING * closing)
                    )
            weight *= _FADING
        t.outcome[0], t.outcome[1], t.outcome[2] = risk, x, y
        return 0

    def _allowed(self, walkers: int, time: float, x: float, y: float, c: float, s: float) -> float:
        """The gate will brake for someone in the way, and a dash must not count on more."""
        t, w, gap = self._t, self._t.walkers, 1000.0
        reach, lag = t.reach + _GATE_ROOM, t.accel * _GATE_DELAY
        for i in range(0, 5 * walkers, 5):
            dx, dy = w[i] + w[i + 2] * time - x, w[i + 1] + w[i + 3] * time - y
            ahead, aside = dx * c + dy * s, dy * c - dx * s
            if ahead > 0 and -reach < aside < reach:
                gap = min(gap, ahead - sqrt(reach * reach - aside * aside))
        return sqrt(lag * lag + 2 * t.accel * gap) - lag if gap > 0 else 0.0

    def _is_barred(self, points: int, x: float, y: float, vx: float, vy: float) -> bool:
        p, room = self._t.points, self._t.radius + _WALL_ROOM
        for i in range(0, 2 * points, 2):
            dx, dy = p[i] - x, p[i + 1] - y
            if dx * dx + dy * dy < room * room and dx * vx + dy * vy > 0:
                return True
        return False
