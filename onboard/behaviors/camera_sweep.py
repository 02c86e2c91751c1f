"""Swing the camera from side to side."""

from onboard import Behavior, Robot
from onboard.parameters import number


class CameraSweep(Behavior):
    """It reports no distance, so a behavior that has something to look at outbids it."""

    mutexes = ("camera",)
    angle = number(1.2, above=0)  # To each side.
    speed = number(1.0, above=0)
    duration = number(None, above=0)  # Seconds of sweeping; without it, forever.

    def setup(self, robot: Robot) -> None:
        self._swept_us = 0
        self._pan = 0.0
        self._direction = 1

    def done(self, robot: Robot) -> bool:
        return self.duration is not None and self._swept_us >= round(self.duration * 1e6)

    def act(self, robot: Robot) -> None:
        self._swept_us += round(robot.dt * 1e6)
        self._pan += self._direction * self.speed * robot.dt
        if self._pan * self._direction >= self.angle:
            self._pan = self._direction * self.angle
            self._direction = -self._direction
        robot.command("camera", self._pan)
