"""A percept made of another process's detections, and a behavior that uses it."""

from onboard import Behavior, Percept


class Person(Percept):
    """The nearest one."""

    kinds = ("detections",)
    bearing = None
    distance = None

    def reject(self, sensor, reading):
        return "half a detection" if len(reading) % 2 else None

    def take(self, sensor, reading):
        people = [(reading[i + 1], reading[i]) for i in range(0, len(reading), 2)]
        self.distance, self.bearing = min(people) if people else (None, None)

    def move(self, travel, turn, dt):
        if self.bearing is not None:  # Detections come seldom, and the robot turns meanwhile.
            self.bearing -= turn


class Greet(Behavior):
    mutexes = ("motor",)
    percepts = ("person",)

    def done(self, robot):
        return robot.person.bearing is not None and abs(robot.person.bearing) < 0.05

    def bid(self, robot):
        return self.abstain("nobody is in view") if robot.person.bearing is None else ()

    def act(self, robot):
        robot.drive(0.0, 2 * robot.person.bearing)
