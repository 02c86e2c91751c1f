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
        self._tracked_ms = 0

    def done(self, robot: Robot) -> bool:
        return self.duration is not None and self._tracked_ms >= self.duration * 1000

    def bid(self, robot: Robot) -> "float | None":
        if robot.blobs.nearest(self.color) is None:
            return self.abstain(f"nothing {self.color} is in view")
        return 0.0  # It need not go anywhere.

    def act(self, robot: Robot) -> None:
        blob = robot.blobs.nearest(self.color)
        if blob is not None:
            self._tracked_ms += round(robot.dt * 1000)
            robot.command("camera", blob.bearing)
