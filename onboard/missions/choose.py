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
    from onboard.missions.look_ahead import Outlook

_STEADY = 1.0  # Seconds for which a new context must last before the choice is made again.
_MOST_AREAS = 32


def check_formulas(value: object) -> "list[Any]":
    if not isinstance(value, (list, tuple)):
        raise refusal("a list of formulas", value)
    return [check_formula(each) for each in value]


def word_for(value: "Any") -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "unknown" if value is None else value if isinstance(value, str) else str(int(value // 1))


def _check_look_ahead(value: "Any") -> "bool | list[str]":
    if isinstance(value, bool):
        return value
    if isinstance(value, (list, tuple)) and 0 < len(value) <= _MOST_AREAS:
        areas = [word_for(each) if isinstance(each, (bool, int, str)) else "" for each in value]
        for i, area in enumerate(areas):
            if not 0 < len(area) <= 50 or "," in area:
                raise refusal(
                    "areas that are whole numbers, or short names with no comma", value[i]
                )
            if i and area == areas[i - 1]:
                raise ValueError(f'has "{area}" twice in a row. Give it once')
        return areas
    raise refusal(f"true, false, or a list of 1 to {_MOST_AREAS} areas", value)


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
    look_ahead: "bool | list[str]" = declare(False, _check_look_ahead)  # Or the areas on the way.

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
        self._is_due = False  # Whether a choice is being made.
        self._seconds = 0.0
        self._outlook = self._new_outlook() if self.look_ahead else None

    def _new_outlook(self) -> "Outlook":
        from onboard.missions.look_ahead import Outlook

        route = [] if isinstance(self.look_ahead, bool) else self.look_ahead
        return Outlook(self._missions.controller, self._records, self._title(), route)

    def _advance(self) -> bool:
        lookup, dt, outlook = self._missions.facts.lookup, self._robot.dt, self._outlook
        context = ", ".join(word_for(evaluate(tree_of(each), lookup)) for each in self.context)
        self._changed = 0.0 if context == self._context else self._changed + dt
        if outlook and self._method:  # Where a rival or a person takes the robot is not its doing.
            is_outbid = self._is_outbid(self._begun[self._method])
            outlook.watch(context, self._gap_ms > 0 and not is_outbid)
        if not self._is_due and (self._method is None or self._changed > _STEADY):
            if outlook:
                outlook.enter(context, self._method, self._seconds)
            self._context, self._is_due, self._changed, self._seconds = context, True, 0.0, 0.0
        if self._is_due:  # Looking ahead can take some ticks. The last method goes on meanwhile.
            self._choose()
        method = self._method
        for other in self._goal.branches[method is not None :]:
            _defer(other, round(dt * 1000))
        if method is None:
            self.abstain("it is weighing its methods")
            return False
        step = self._begun[method]
        self._seconds += 0.0 if self._is_outbid(step) else dt
        if self._pursue(step) == PENDING:
            return False
        if outlook:
            outlook.note(method, step.state, self._seconds)
        self._records.note(self._title(), self._context, method, step.state == DONE, self._seconds)
        self._missions.controller.to_store["records"] = self._records.table
        self._method, self._is_due = None, False
        del self._untried[method]
        if step.state != DONE and not self._untried:
            self._fail_with(step)
        return step.state == DONE

    def _title(self) -> str:
        return self.record or self._goal.name

    def _choose(self) -> None:
        names = [step["name"] for step in self.steps if step["name"] in self._untried]
        tallies = self._records.of(self._title(), self._context)
        if self._outlook:
            method = self._outlook.best(names, self.failure_cost)
        else:
            method = self._records.best(tallies, names, self.failure_cost)
        if method is None:
            return
        self._method, self._is_due = method, False
        self._emit(
            "method",
            goal=self._goal.name,
            method=method,
            context=self._context,
            record={name: tallies[name][:2] for name in names[:16] if name in tallies},
            **(self._outlook.told if self._outlook else {}),
        )
        if method not in self._begun:
            self._begun[method] = self._begin(self._untried[method])
        step = self._begun[method]
        others = [other for other in self._goal.branches if other is not step]
        self._goal.branches = [step] + others
        for other in others:
            self._pursuit.pause(other, f"suspended for {method}")
