"""Who advises whom, and how far that has pulled each goal.

The arbiter knows nothing of this. Its methods are wrapped from here, so that a robot without
advice pays nothing for it.
"""

from onboard.advice.extra_term import ExtraTerm, Sway, has_room
from onboard.advice.pull import pulled
from onboard.arbitration.goal import PENDING
from onboard.parameters import name_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

    from onboard.arbitration.goal import Goal
    from onboard.controller import Controller

    Said = Sequence[float | None]  # Of one goal: each adviser's influence, if it names the goal.

MAX_ADVISERS = 16  # At one time.
REFLEX_PRIORITY = 90  # From here up no goal takes advice. A monitor's recovery has it.
_MOST_IGNORED = 16  # Goals that are reported as ignoring one adviser.
_FADE = 5.0  # Per second: how fast a bid becomes the goal's own again.
_FADED = 0.99  # Of the term being the goal's own, at which it is dropped.
_UNSWAYED = Sway(1.0, 0.0, ())


class _Adviser:
    def __init__(self, goal: "Goal", influence: "Mapping[str, float]") -> None:
        self.goal, self.influence = goal, influence
        self.is_renewed, self.is_told = True, False
        self.ignored_by: set[str] = set()  # Those that have been reported.


class Influences:
    def __init__(self, controller: "Controller") -> None:
        self._controller = controller
        self._advisers: list[_Adviser] = []
        self._sways: dict[Goal, Sway] = {}
        self._names: dict[type, str] = {}  # Of behaviors, which are slow to spell.
        self._term = ExtraTerm(controller.auction, controller.standings)
        self._auction_off = controller.arbiter.auction_off
        controller.arbiter.auction_off = self._advised_auction  # type: ignore[method-assign]

    def renew(self, goal: "Goal", influence: "Mapping[str, float]") -> bool:
        """Advice lasts one tick, so it ends however its step does. False if there is no room."""
        for adviser in self._advisers:
            if adviser.goal is goal:
                adviser.is_renewed = True
                return True
        if len(self._advisers) >= MAX_ADVISERS:
            return False
        self._advisers.append(_Adviser(goal, influence))
        return True

    def _advised_auction(self, ready: "Sequence[Goal]", elapsed_ms: int) -> None:
        if self._advisers or self._sways:
            self._review_advisers()
            before, self._sways = self._sways, {}
            unsaid = [None] * len(self._advisers)
            for goal in self._controller.agenda.goals:
                self._visit(goal, unsaid, _UNSWAYED, before)
        self._term.hold(self._sways, self._auction_off, ready, elapsed_ms)

    def _review_advisers(self) -> None:
        for adviser in self._advisers:
            if not adviser.is_renewed:
                self._tell(adviser, "ended")
        self._advisers = [adviser for adviser in self._advisers if adviser.is_renewed]
        for adviser in self._advisers:
            if not adviser.is_told:
                self._tell(adviser, "given", influence=dict(adviser.influence))
            adviser.is_renewed, adviser.is_told = False, True

    def _tell(self, adviser: _Adviser, state: str, **fields: object) -> None:
        self._controller.events.emit("advice", goal=adviser.goal.name, state=state, **fields)

    def _visit(
        self, goal: "Goal", above: "Said", start: Sway, before: "Mapping[Goal, Sway]"
    ) -> None:
        """What is said of a goal holds for all that works for it. A new step or detour carries on
        from its parent's sway, `start`, or it would lose the mutex while its own built up."""
        if goal.state != PENDING:
            return
        kind = goal.options[max(0, goal.option)][0]
        if kind not in self._names:
            self._names[kind] = name_of(kind)
        said = [
            adviser.influence.get(goal.name, adviser.influence.get(self._names[kind]))
            if strength is None
            else strength
            for adviser, strength in zip(self._advisers, above)
        ]
        start = before.get(goal, start)
        self._pull(goal, said, start, goal in before)
        for other in goal.prerequisites[:1] + goal.corequisites + list(goal.branches):
            self._visit(other, said, start, before)

    def _pull(self, goal: "Goal", said: "Said", old: Sway, may_fade: bool) -> None:
        rate = upward = 0.0
        names = []
        for adviser, strength in zip(self._advisers, said):
            if strength and self._listens(goal, adviser):
                rate, upward = rate + abs(strength), upward + max(0.0, strength)
                names.append(adviser.goal.name)
        dt = self._controller.robot.dt
        if names:  # The sum of several pulls is one pull, toward their weighted mean.
            own, lift = pulled(old.own, 0.0, rate, dt), pulled(old.lift, upward / rate, rate, dt)
            self._sways[goal] = Sway(own, lift, names)
        elif may_fade and old.own < _FADED:
            own, lift = pulled(old.own, 1.0, _FADE, dt), pulled(old.lift, 0.0, _FADE, dt)
            self._sways[goal] = Sway(own, lift, old.advisers)

    def _listens(self, goal: "Goal", adviser: _Adviser) -> bool:
        if goal.priority >= REFLEX_PRIORITY:
            reason = f"at priority {goal.priority} it is a reflex"
        elif goal.priority > adviser.goal.priority:
            reason = f"its priority is {goal.priority}, over the adviser's {adviser.goal.priority}"
        elif goal.slot >= 0 and not has_room(self._controller.auction.bids, goal.slot):
            reason = "its bid has no room for another term"
        else:
            return True
        if goal.root.name not in adviser.ignored_by and len(adviser.ignored_by) < _MOST_IGNORED:
            adviser.ignored_by.add(goal.root.name)
            self._tell(adviser, "ignored", by=goal.name, reason=reason)
        return False
