"""Keep the camera on a color while it is in view."""

from onboard import Behavior, Robot
from onboard.parameters import number, text


class CameraTrack(Behavior):
    mutexes = ("camera",)
    percepts = ("blobs",)
    distances = ("position",)
    color = text()
    duration = number(None, above=0)  # Seconds of tracking; without it, forever.

    def setup(self, robot: Robot) -> None:
        self._tracked_us = 0

    def done(self, robot: Robot) -> bool:
        return self.duration is not None and self._tracked_us >= round(self.duration * 1e6)

    def bid(self, robot: Robot) -> "float | None":
        if robot.blobs.nearest(self.color) is None:
            return self.abstain(f"nothing {self.color} is in view")
        return 0.0  # It need not go anywhere.

    def act(self, robot: Robot) -> None:
        blob = robot.blobs.nearest(self.color)
        if blob is not None:
            self._tracked_us += round(robot.dt * 1e6)
            robot.command("camera", blob.bearing)
