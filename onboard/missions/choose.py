"""Several methods for one goal, chosen by their record in the present context."""

from onboard.arbitration.goal import DONE, PENDING
from onboard.formulas.expressions import evaluate, tree_of
from onboard.missions.composite import check_formula
from onboard.missions.composition import Sequence
from onboard.missions.records import Records
from onboard.parameters import declare, label, number, refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onboard.arbitration.goal import Goal

_STEADY = 1.0  # Seconds for which a new context must last before the choice is made again.


def check_formulas(value: object) -> "list[Any]":
    if not isinstance(value, (list, tuple)):
        raise refusal("a list of formulas", value)
    return [check_formula(each) for each in value]


def _word(value: "Any") -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "unknown" if value is None else value if isinstance(value, str) else str(int(value // 1))


def _defer(goal: "Goal", ms: int) -> None:
    """A suspended method's time does not run."""
    if goal.give_up_ms is not None:
        goal.give_up_ms += ms
    for step in goal.branches:
        _defer(step, ms)


class Choose(Sequence):
    context: "list[Any]" = declare((), check_formulas)
    record: "str | None" = label(None)  # Goals that name one record learn together.
    failure_cost = number(60.0, least=0)  # Seconds.

    def _formulas(self) -> "list[Any]":
        return list(self.context)

    def _reset(self) -> None:
        super()._reset()
        if self._missions.records is None:
            self._missions.records = Records(self._missions.controller.config.get("records"))
        self._records = self._missions.records
        self._untried = {step["name"]: step for step in self.steps}
        self._begun: dict[str, Goal] = {}  # All but one are suspended.
        self._method: str | None = None
        self._context = ""
        self._changed = 0.0  # Seconds for which the context has been another.

    def _advance(self) -> bool:
        lookup, dt = self._missions.facts.lookup, self._robot.dt
        context = ", ".join(_word(evaluate(tree_of(each), lookup)) for each in self.context)
        self._changed = 0.0 if context == self._context else self._changed + dt
        if self._method is None or self._changed > _STEADY:
            self._context, self._method, self._changed = context, None, 0.0
        method = self._method or self._choose()
        step = self._begun[method]
        self._seconds += 0.0 if self._is_outbid(step) else dt
        for other in self._goal.branches[1:]:
            _defer(other, round(dt * 1000))
        if self._pursue(step) == PENDING:
            return False
        self._records.note(self._title(), self._context, method, step.state == DONE, self._seconds)
        self._missions.controller.to_store["records"] = self._records.table
        self._method = None
        del self._untried[method]
        if step.state != DONE and not self._untried:
            self._fail_with(step)
        return step.state == DONE

    def _title(self) -> str:
        return self.record or self._goal.name

    def _choose(self) -> str:
        names = [step["name"] for step in self.steps if step["name"] in self._untried]
        tallies = self._records.of(self._title(), self._context)
        self._method = method = self._records.best(tallies, names, self.failure_cost)
        self._emit(
            "method",
            goal=self._goal.name,
            method=method,
            context=self._context,
            record={name: tallies[name][:2] for name in names[:16] if name in tallies},
        )
        if method not in self._begun:
            self._begun[method] = self._begin(self._untried[method])
        step, self._seconds = self._begun[method], 0.0
        others = [other for other in self._goal.branches if other is not step]
        self._goal.branches = [step] + others
        for other in others:
            self._pursuit.pause(other, f"suspended for {method}")
        return method
