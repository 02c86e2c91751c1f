"""A behavior whose work is other goals. Each is checked again at every tick, from the top down."""

from onboard.arbitration.goal import DONE, PENDING, Goal, check_goal
from onboard.behavior import Behavior, options_for, requests_of
from onboard.formulas.expressions import text_of, tree_of
from onboard.formulas.facts import percepts_in
from onboard.formulas.progression import MOST_SAMPLES, Progression
from onboard.parameters import declare, refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any

    from onboard.arbitration.agenda import Agenda
    from onboard.missions.missions import Missions
    from onboard.robot import Robot

    Steps = Sequence[Mapping[str, Any]]

MAX_NESTING = 12
_LONGEST_GAP_MS = 100
_IDLE_MS = 1000  # Between rounds in which nothing had to be done.


def check_steps(value: object) -> "Steps":
    if not isinstance(value, (list, tuple)):
        raise refusal("a list of goals", value)
    for step in value:
        check_goal(step)
    return value


def check_formula(value: object) -> object:
    try:
        if isinstance(value, str):
            raise TypeError
        percepts_in([value])
    except (TypeError, LookupError):
        raise refusal("a formula that the laptop has parsed", value) from None
    return value


class Composite(Behavior):
    """A subclass's `_advance` calls `_pursue` for each step that should go on in this tick."""

    when: "Any" = declare(None, check_formula)  # It starts once this holds,
    until: "Any" = declare(None, check_formula)  # is done as soon as this does,
    unless: "Any" = declare(None, check_formula)  # and fails as soon as this does.

    @staticmethod
    def _outbid_check(agenda: "Agenda", arguments: "Mapping[str, Any]", nesting: int = 1) -> None:
        """Refuse, when the goal is added, a step that could never begin."""
        for key in ("steps", "then", "otherwise"):
            for step in map(check_goal, arguments.get(key) or ()):
                if nesting > MAX_NESTING:
                    raise ValueError(f"steps can be nested at most {MAX_NESTING} deep")
                for kind, own in options_for(agenda.kinds_of(step), step["arguments"]):
                    if issubclass(kind, Composite):
                        kind._outbid_check(agenda, own, nesting + 1)

    def setup(self, robot: "Robot") -> None:
        self._robot = robot
        self._missions = self._attach()
        self._pursuit = self._missions.controller.pursuit
        self._goal: Goal = requests_of(self).goal
        self._percepts = percepts_in([self.when, self.until, self.unless] + self._formulas())
        self._pasts: dict[str, Progression] = {}
        self._idle_until_ms, self._asked_ms = 0, robot.now_ms
        for name in self._percepts:
            if name not in self._missions.controller.perception.feeds:
                self.fail(f'this robot lacks the percept "{name}"')
        self._reset()

    def _attach(self) -> "Missions":
        host: Any = requests_of(self).host
        missions: Missions = host.capability("missions")
        return missions

    def _formulas(self) -> "list[Any]":
        return []

    def _reset(self) -> None:
        self._has_begun = self._has_spoken = False
        self._rewind()

    def _rewind(self) -> None:
        self._drop_all("it is no longer needed")
        self._next = 0  # The step of a sequence that comes after the present one.

    def _advance(self) -> bool:
        """True once it is done."""
        raise NotImplementedError

    def done(self, robot: "Robot") -> bool:
        if robot.now_ms < self._idle_until_ms:
            return True
        self._gap_ms, self._asked_ms = robot.now_ms - self._asked_ms, robot.now_ms
        if self._gap_ms > _LONGEST_GAP_MS + 1000 * robot.dt:  # It was paused, and saw nothing.
            self._pasts, self._gap_ms = {}, 0
        self._pursuit.needs.update(self._percepts)
        start, met, failed = self._holds("when"), self._holds("until"), self._holds("unless")
        self._has_begun = self._has_begun or start or self.when is None
        if failed:
            self.fail(self._text(self.unless) + " came true")
            return False
        for name in () if met else self._percepts:
            if not self._missions.controller.perception.has(name):
                return self._wait(self._missions.controller.perception.why_not(name) or "")
        if not (met or self._has_begun):
            return self._wait("waiting for " + self._text(self.when))
        if not (met or self._advance()):
            return False
        if self._has_spoken and not self._goal.has_run:  # Or a standing goal would spin.
            self._idle_until_ms = robot.now_ms + _IDLE_MS
        self._reset()
        return True

    def bid(self, robot: "Robot") -> None:
        """Its steps bid for themselves."""

    def _wait(self, reason: str) -> bool:
        self.abstain(reason)
        for step in self._goal.branches:
            self._pursuit.pause(step, reason)
        return False

    def _text(self, formula: "Any") -> str:
        return text_of(formula)[:100]

    def _holds(self, key: str) -> bool:
        """One of its conditions. One that looks back must be asked exactly once a tick."""
        formula = getattr(self, key)
        if formula is None:
            return False
        period_ms = self._missions.controller.period_us / 1000
        samples = max(1, min(MOST_SAMPLES, round(self._gap_ms / period_ms)))
        if key not in self._pasts:
            self._pasts[key], samples = Progression(tree_of(formula), period_ms / 1000), 1
        for _ in range(samples):
            holds = self._pasts[key].sample(self._missions.facts.lookup)
        return holds is True

    def _begin(self, spec: "Mapping[str, Any]", kind: "type[Behavior] | None" = None) -> Goal:
        parent, agenda = self._goal, self._missions.controller.agenda
        own, spec = spec, check_goal(spec)
        if parent.nesting >= MAX_NESTING:
            raise ValueError(f"steps can be nested at most {MAX_NESTING} deep")
        name = f"{parent.name}/{spec['name'] or spec['do'][0]}"
        step = Goal(name, options_for(kind or agenda.kinds_of(spec), spec["arguments"]), parent)
        step.depth, step.nesting = 0, parent.nesting + 1
        if own.get("priority") is not None:
            step.priority = spec["priority"]
        step.give_up_ms = agenda.from_now(spec["timeout"])
        if spec["start_within"] is not None:
            step.start_by_ms = agenda.from_now(spec["start_within"])
        parent.branches = [step] + list(parent.branches)
        self._emit("step", goal=name)
        return step

    def _emit(self, topic: str, **fields: object) -> None:
        self._has_spoken = True
        self._missions.controller.events.emit(topic, **fields)

    def _pursue(self, step: Goal) -> str:
        """Take a step through this tick, and return its state."""
        goal = self._goal
        if goal.place is not None:  # Each step carries on from the last one's place.
            step.place, goal.place = goal.place, None
        self._pursuit.advance(step)
        goal.has_run = goal.has_run or step.has_run or step.place is not None
        self.abstain("its steps bid for it")
        if step.state != PENDING:
            goal.place = step.place
            self._drop(step, "it has ended")
        return step.state

    def _is_outbid(self, step: Goal) -> bool:
        """Whether it wanted a mutex in the last auction, and got none."""
        standings, worker = self._missions.controller.standings, step.worker()
        if standings.at_work(step):
            return False
        is_bidding = worker.slot >= 0 and standings.auction.bids.ticket[worker.slot] != 0
        return is_bidding or any(map(self._is_outbid, worker.branches))

    def _drop(self, step: Goal, reason: str) -> None:
        self._pursuit.unlink(step, reason)
        self._goal.branches = [other for other in self._goal.branches if other is not step]

    def _drop_all(self, reason: str) -> None:
        for step in self._goal.branches:
            self._drop(step, reason)

    def _in_turn(self, steps: "Steps", go_on: str) -> "Goal | bool":
        """Pursue them one by one, for as long as each ends in the state `go_on`.

        Returns False meanwhile, True after the last, or the step that ended otherwise.
        """
        while self._goal.branches or self._next < len(steps):
            if not self._goal.branches:
                self._begin(steps[self._next])
                self._next += 1
            step = self._last = self._goal.branches[0]
            if self._pursue(step) != go_on:
                return step.state != PENDING and step
        return True

    def _in_order(self, steps: "Steps") -> bool:
        """True once all are done. If one fails, so does this."""
        outcome = self._in_turn(steps, DONE)
        if not isinstance(outcome, bool):
            self._fail_with(outcome)
        return outcome is True

    def _fail_with(self, step: Goal) -> None:
        self.fail(f"{step.name[len(self._goal.name) + 1 :]} failed: {step.reason}"[:400])
