"""Get away from something that only the bumper noticed."""

from onboard import Behavior, Robot
from onboard.parameters import number

_SPEED = 0.15
_TURN = 1.3  # Radians, away from the side that was hit.


class BumpEscape(Behavior):
    """Back off, turn away, and step aside so that the next try passes the obstacle."""

    mutexes = ("motor",)
    percepts = ("contact",)
    back = number(0.15, above=0)
    aside = number(0.35, least=0)

    def setup(self, robot: Robot) -> None:
        self._moves: list[list[float]] = []  # Speed, turn, and seconds left.

    def done(self, robot: Robot) -> bool:
        return not self._moves and not robot.contact.pressed

    def act(self, robot: Robot) -> None:
        if robot.contact.pressed and (not self._moves or self._moves[0][0] > 0):
            speed, turn = min(_SPEED, robot.max_speed), robot.max_turn / 2
            self._moves = [
                [-speed, 0.0, self.back / speed],
                [0.0, -turn if robot.contact.left else turn, _TURN / turn],
                [speed, 0.0, self.aside / speed],
            ]
        move = self._moves[0]
        robot.drive(move[0], move[1])
        move[2] -= robot.dt
        if move[2] <= 0:
            self._moves.pop(0)
