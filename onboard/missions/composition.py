"""The ways to put goals together."""

from onboard.arbitration.goal import DONE, FAILED
from onboard.missions.composite import Composite, check_formula, check_steps
from onboard.parameters import REQUIRED, declare, flag, integer, number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onboard.missions.composite import Steps

_SHORTEST_LAP_MS = 1000  # Of a repeat whose steps are all met already.


class Sequence(Composite):
    steps: "Steps" = declare(REQUIRED, check_steps)

    def _advance(self) -> bool:
        return self._in_order(self.steps)


class Try(Sequence):
    def _advance(self) -> bool:
        outcome = self._in_turn(self.steps, FAILED)
        if outcome is True:
            self._fail_with(self._last)
        return not isinstance(outcome, bool)


class AllOf(Sequence):
    _DECISIVE = FAILED

    def _advance(self) -> bool:
        for spec in self.steps[self._next :]:
            self._begin(spec)
        self._next = len(self.steps)
        for step in reversed(self._goal.branches):
            state = self._pursue(step)
            if state == self._DECISIVE or not self._goal.branches:
                if state == FAILED:
                    self._fail_with(step)
                return state == DONE
        return not self.steps


class AnyOf(AllOf):
    _DECISIVE = DONE


class Repeat(Sequence):
    times = integer(None, least=1)

    def _reset(self) -> None:
        super()._reset()
        self._laps = self._not_before_ms = 0
        self._kept: set[str] = set()  # Percepts that stay warm between laps.

    def _advance(self) -> bool:
        now_ms, is_new = self._robot.now_ms, not self._next
        needs = self._pursuit.needs
        if now_ms < self._not_before_ms:
            needs.update(self._kept)
            return False
        if not self._in_order(self.steps):
            return False
        self._kept = set(needs)
        self._laps += 1
        self._not_before_ms = now_ms + _SHORTEST_LAP_MS * (is_new and self.times is None)
        self._rewind()
        return self._laps == self.times


class Whenever(Sequence):
    condition: "Any" = declare(REQUIRED, check_formula)

    def _formulas(self) -> "list[Any]":
        return [self.condition]

    def _reset(self) -> None:
        super()._reset()
        self._held = self._is_due = False

    def _advance(self) -> bool:
        held, self._held = self._held, self._holds("condition")
        self._is_due = self._is_due or (self._held and not held)
        if not self._next:
            if not self._is_due:
                return self._wait("waiting for " + self._text(self.condition))
            self._is_due = False
        if self._in_turn(self.steps, DONE) is not False:  # A round that fails ends only itself.
            self._rewind()
        return False


class If(Composite):
    condition: "Any" = declare(REQUIRED, check_formula)
    then: "Steps" = declare((), check_steps)
    otherwise: "Steps" = declare((), check_steps)
    recheck = flag(True)

    def _formulas(self) -> "list[Any]":
        return [self.condition]

    def _advance(self) -> bool:
        if self.recheck or not self._next:
            holds = self._holds("condition")
            if self._next and holds != self._held:
                self._drop_all("its condition changed")
                self._next = 0
            self._held: bool = holds
        return self._in_order(self.then if self._held else self.otherwise)


class Wait(Composite):
    seconds = number(None, least=0)

    def _reset(self) -> None:
        super()._reset()
        self._began_ms: int | None = None

    def _advance(self) -> bool:
        if self._began_ms is None:
            self._began_ms = self._robot.now_ms
        if self.seconds is None and self.until is not None:
            return self._wait("waiting for " + self._text(self.until))
        self.abstain(f"waiting for {self.seconds or 0:g} s")
        return self._robot.now_ms - self._began_ms >= (self.seconds or 0) * 1000
