"""A percept and a behavior that follow a line on the floor."""

from onboard import Behavior, Percept
from onboard.parameters import number

WIDEST_VIEW = 0.2  # Metres to each side that the camera can see.
FAINTEST = 0.15  # Two infrared readings that add up to less see only floor.


class Line(Percept):
    kinds = ("line_camera", "reflectance")
    spacing = number(above=0)  # Metres between the two infrared sensors.
    seen = False
    offset = 0.0  # Metres by which the line lies to the left.

    def reject(self, sensor, reading):
        if sensor == "camera" and any(abs(value) > WIDEST_VIEW for value in reading):
            return "a line outside its view"
        return None

    def take(self, sensor, reading):
        if sensor == "camera":
            self.seen = bool(reading)
            self.offset = reading[0] if reading else 0.0
        else:
            left, right = reading
            self.seen = left + right > FAINTEST
            self.offset = self.spacing / 2 * (left - right) / max(left + right, FAINTEST)


class FollowLine(Behavior):
    """It is done where the line ends."""

    mutexes = ("motor",)
    percepts = ("line",)
    speed = number(0.2, above=0)
    gain = number(40.0, above=0)  # rad/s for each metre off the line.

    def done(self, robot):
        return not robot.line.seen

    def act(self, robot):
        robot.drive(self.speed, self.gain * robot.line.offset)
