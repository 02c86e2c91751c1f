"""A plan step that does nothing itself, but raises and lowers the bids of other goals."""

from onboard.missions.composite import Composite
from onboard.parameters import REQUIRED, checked, declare, label, number, refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping

    from onboard.robot import Robot

MAX_ADVISED = 32  # Names in one step.
_STRONGEST = 40  # Per second, as in the paper.


def check_influence(value: object) -> "dict[str, float]":
    if not isinstance(value, dict) or not value:
        raise refusal("a table of goals or behaviors, such as { mail = 5, wander = -2 }", value)
    if len(value) > MAX_ADVISED:
        raise ValueError(f"can have at most {MAX_ADVISED} names")
    strength = number(least=-_STRONGEST, most=_STRONGEST)
    return {
        checked("has a name that", name, label()): checked(f'for "{name}"', value[name], strength)
        for name in sorted(value)
    }


class Advise(Composite):
    influence: "Mapping[str, float]" = declare(REQUIRED, check_influence)
    seconds = number(None, above=0)  # Of advising; without it, until it is ended.

    def setup(self, robot: "Robot") -> None:
        super().setup(robot)
        self._influences = self._missions.controller.capability("advice").influences()

    def _reset(self) -> None:
        super()._reset()
        self._advised_us = 0

    def _advance(self) -> bool:
        if self.seconds is not None and self._advised_us >= round(self.seconds * 1e6):
            return True
        if not self._influences.renew(self._goal, self.influence):
            return self._wait("too many steps are giving advice already")
        if self.seconds is not None:
            self._advised_us += round(self._robot.dt * 1e6)
        self.abstain("it is giving advice")
        return False
