"""Weighs the methods of one `choose` by what follows them, after Morisset and Ghallab."""

from onboard.missions.transitions import (
    ELSEWHERE,
    LONGEST_CONTEXT,
    ONWARD,
    Transitions,
    tries_of,
)
from onboard.missions.value_iteration import cost_of, iterate_values

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator, Sequence
    from typing import Any

    from onboard.controller import Controller
    from onboard.missions.records import Records
    from onboard.missions.transitions import Outcomes
    from onboard.missions.value_iteration import Action

    State = tuple[int, str]  # How far along the route, and the context.

TERMS_PER_TICK = 128
_MOST_MODELED = 1000  # Terms. What lies farther ahead counts as free, like all that is untried.
_READING = 3  # Terms that take as long to add up as one outcome takes to look up.
# So that bad luck does not bury a method, the choice credits each with:
_FREE_TRIES = 0.25  # tries that cost nothing,
_SOUND_TRIES = 2  # and tries that did not fail.
_MOST_TOLD = 16  # Methods in an event.


def _area_of(context: str) -> str:
    return context.split(", ")[0]


def _barring_failure(actions: "Sequence[Action]") -> "list[Action]":
    return [
        (seconds / (1 - risk), 0.0, [(chance / (1 - risk), state) for chance, state in leads])
        for seconds, risk, leads in actions
        if risk < 1
    ]


class Outlook:
    def __init__(
        self, controller: "Controller", records: "Records", title: str, route: "Sequence[str]"
    ) -> None:
        if records.transitions is None:
            records.transitions = Transitions(controller.config.get("transitions"))
        self._transitions: Transitions = records.transitions
        self._controller, self._title, self._route = controller, title, route
        self._place, self._context = 0, ""
        self._seen: str | None = None  # The context in the last tick, steady or not.
        self._is_own = True  # Whether the method brought that about.
        self._work: Iterator[int] | None = None
        self._best = ""
        self.told: dict[str, Any] = {}  # For the event: what the last choice rested on.

    def watch(self, context: str, is_in_charge: bool) -> None:
        if context != self._seen:
            self._seen, self._is_own = context, is_in_charge

    def enter(self, context: str, method: "str | None", seconds: float) -> None:
        """`method` is the one that has run until now, if any."""
        context = context[:LONGEST_CONTEXT]
        place = self._place_of(context, self._place)
        if method is not None and self._is_own:
            is_onward = place == self._place + 1 and self._is_on_route((self._place, self._context))
            self.note(method, (ONWARD if is_onward else ELSEWHERE) + context, seconds)
        self._place, self._context, self._work = place, context, None

    def note(self, method: str, outcome: str, seconds: float) -> None:
        self._transitions.note(self._title, self._context, method, outcome, seconds)
        self._controller.to_store["transitions"] = self._transitions.table

    def best(self, methods: "Sequence[str]", failure_cost: float) -> "str | None":
        """Does one tick's work. None while there is more."""
        if self._work is None:
            self._work = self._weigh(methods, failure_cost)
        terms = 0
        for more in self._work:
            terms += more
            if terms >= TERMS_PER_TICK:
                return None
        self._work = None
        return self._best

    def _is_on_route(self, state: "State") -> bool:
        return bool(self._route) and self._route[state[0]] == _area_of(state[1])

    def _place_of(self, context: str, last: int) -> int:
        """The nearest place on the route that has its area, rather ahead than behind."""
        area = _area_of(context)
        places = [(abs(i - last), -i) for i, each in enumerate(self._route) if each == area]
        return -min(places)[1] if places else last

    def _after(self, state: "State", outcome: str) -> "State | None":
        """None is the end."""
        place, context = state[0], state[1] if outcome == "done" else outcome[1:]
        if outcome[0] == ELSEWHERE or not self._is_on_route(state):
            return None if outcome == "done" else (self._place_of(context, place), context)
        if place + 1 == len(self._route):
            return None
        # It got through this area, perhaps on another route. On this one the next area follows.
        context = self._route[place + 1] + context[len(_area_of(context)) :]
        return place + 1, context[:LONGEST_CONTEXT]

    def _action(
        self, state: "State", outcomes: "Outcomes", states: "list[State]", index: "dict[State, int]"
    ) -> "Action":
        """Adds the states that it leads to. With no outcomes it is free, so it gets tried."""
        tries, seconds, risk, leads = tries_of(outcomes), 0.0, 0.0, []
        for outcome in sorted(outcomes):
            count, spent = outcomes[outcome]
            seconds += spent / tries
            if outcome == "failed":
                risk = count / tries
                continue
            after = self._after(state, outcome)
            if after is not None:
                if after not in index:
                    index[after] = len(states)
                    states.append(after)
                leads.append((count / tries, index[after]))
        return seconds, risk, leads

    def _weigh(self, methods: "Sequence[str]", failure_cost: float) -> "Generator[int, None, None]":
        states = [(self._place, self._context)]
        index, terms, tries = {states[0]: 0}, 0, []
        model: list[list[Action]] = []
        for state in states:  # It grows meanwhile, the nearest first.
            model.append([])
            for method in methods if terms < _MOST_MODELED else ():
                outcomes = self._transitions.of(self._title, state[1], method)
                model[-1].append(self._action(state, outcomes, states, index))
                if len(model) == 1:
                    tries.append(tries_of(outcomes))
                terms += 1 + len(outcomes)
                yield 1 + _READING * len(outcomes)
            yield 1
        # The rest of the way remains after a failure. Otherwise to fail would be a short cut.
        sound, is_risky = [], False
        for actions in model:
            sound.append(_barring_failure(actions))
            is_risky = is_risky or any(action[1] for action in actions)
            yield 1 + sum(1 + len(action[2]) for action in actions)
        failures = [0.0] * len(model)
        values, is_settled = yield from iterate_values(sound, failures)
        if is_risky:
            failures = [failure_cost + rest for rest in values]
            values, is_also = yield from iterate_values(model, failures)
            is_settled = is_settled and is_also
        ranks, costs = [], {}
        for i, action in enumerate(model[0]):
            cost, penalty, n = (
                cost_of(action, failures[0], values),
                action[1] * failure_cost,
                tries[i],
            )
            hope = cost - penalty * _SOUND_TRIES / (n + _SOUND_TRIES)
            ranks.append((hope * n / (n + _FREE_TRIES), n, i))
            if n and i < _MOST_TOLD:
                costs[methods[i]] = [round(action[0] + penalty, 2), round(cost, 2)]
            yield 1 + len(action[2])
        self._best = methods[min(ranks)[2]]
        self.told = {"costs": costs, "settled": is_settled and terms < _MOST_MODELED}
