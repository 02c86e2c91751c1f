"""The config's chronicles, and the activation curves that they read.

The paper's activation says how much a behavior drives the robot. Here the winner takes all, and a
bid's score is only relative to its rivals', so the curve is that of being at work, smoothed.
"""

from onboard.advice.matcher import Matcher, band_of, demands_of
from onboard.advice.pull import polarized, pulled
from onboard.formulas.expressions import evaluate, terms_of, text_of, tree_of
from onboard.formulas.facts import is_sensed, percepts_in
from onboard.formulas.soundness import check_sound
from onboard.parameters import name_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onboard.controller import Controller

_CURVE_RATE = 5.0  # Per second. An edge takes about 0.3 s, and a blip of a tick or two is none.


class Chronicles:
    def __init__(self, controller: "Controller") -> None:
        self._controller, self._facts = controller, controller.capability("facts")
        specs = controller.config["chronicles"]
        self._matchers = [(name, Matcher(specs[name])) for name in sorted(specs)]
        self.evident = {name: False for name in specs}  # noqa: C420
        subjects: dict[str, Any] = {}  # The name of a goal or a behavior, or else a formula.
        for spec in specs.values():
            for stage in list(spec["stages"]) + [spec.get("throughout") or {}]:
                subjects.update({text_of(s): s for s, _, _ in demands_of(stage)})
        self._subjects = sorted(subjects.items(), key=lambda item: item[0])
        formulas = [subject for _, subject in self._subjects if not isinstance(subject, str)]
        for formula in formulas:
            check_sound(formula, self._facts)
        self._recalled = [t for f in formulas for t in terms_of(tree_of(f)) if is_sensed(t)]
        controller.survey.lasting_needs.update(percepts_in(formulas))
        # Nothing is at work before the first tick. A formula starts from its first known value.
        self._levels = {text: 0.0 if isinstance(s, str) else None for text, s in self._subjects}
        self._bands: dict[str, int | None] = {}
        self._names: dict[type, str] = {}
        self._sampled_ms = controller.robot.now_ms
        self._match()

    def update(self) -> None:
        for fact in self._recalled:  # Also those that an evaluation does not get as far as.
            self._facts.recall(fact)
        at_work, dt = self._at_work(), self._controller.robot.dt
        for text, subject in self._subjects:
            if isinstance(subject, str):
                is_on = subject in at_work
            else:
                is_on = evaluate(tree_of(subject), self._facts.recall)
            level, target = self._levels[text], 1.0 if is_on else 0.0
            if is_on is None:
                level = None
            elif level is None:
                level = target
            else:
                level = pulled(polarized(level, dt), target, _CURVE_RATE, dt)
            self._levels[text] = level
        self._match()

    def _at_work(self) -> "set[str]":
        """The names of the goals, and of the behaviors."""
        names: set[str] = set()
        for goal in self._controller.roster.seated.values():
            if self._controller.standings.at_work(goal):
                kind = goal.options[goal.option][0]
                if kind not in self._names:
                    self._names[kind] = name_of(kind)
                names.update((goal.name, self._names[kind]))
        return names

    def _match(self) -> None:
        was, now_ms = self._bands, self._controller.robot.now_ms
        self._bands = {s: None if a is None else band_of(a) for s, a in self._levels.items()}
        elapsed_ms, self._sampled_ms = now_ms - self._sampled_ms, now_ms
        for name, matcher in self._matchers:
            holds = matcher.step(was, self._bands, elapsed_ms)
            if holds != self.evident[name]:
                self.evident[name] = holds
                self._controller.events.emit("chronicle", chronicle=name, holds=holds)
