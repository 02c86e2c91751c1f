"""One monitor of a config, and what the robot does when it is violated."""

from onboard.expressions import terms_of, tree_of
from onboard.missions.facts import is_sensed, percepts_in
from onboard.monitors.monitor import MOST_SAMPLES, Monitor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping
    from typing import Any

    from onboard.controller import Controller
    from onboard.missions.facts import Facts

_WARM_UP_MS = 10_000  # The longest that it waits for its percepts before it begins without.


class Watch:
    def __init__(
        self, name: str, spec: "Mapping[str, Any]", controller: "Controller", facts: "Facts"
    ) -> None:
        self.name = name
        self.percepts = percepts_in([spec["holds"]])
        self._recalled = [t for t in terms_of(tree_of(spec["holds"])) if is_sensed(t)]
        self._spec = spec
        self._controller = controller
        self._facts = facts
        self._period = controller.period_us / 1e6
        self._monitor: Monitor | None = Monitor(tree_of(spec["holds"]), self._period)
        self._state: str | None = None  # As last reported.
        self._is_new = True  # The monitor has had no sample.
        self._behind = 0.0  # Seconds that its samples have not yet covered.
        self._rested_ms = self._barred_ms = 0

    def update(self) -> None:
        now_ms = self._controller.robot.now_ms
        if self._barred_ms and now_ms >= self._barred_ms:
            self._barred_ms = 0
            self._controller.agenda.pursuit.bar(self.name, ())
        if self._monitor is not None:
            self._sample(self._monitor)
        elif self._state == "violated" and not self._spec.get("expected"):
            if self._is_responding():
                self._rested_ms = now_ms + round(self._spec["rest"] * 1000)
            elif now_ms >= self._rested_ms:
                self._monitor = Monitor(tree_of(self._spec["holds"]), self._period)
                self._is_new = True

    def _sample(self, monitor: Monitor) -> None:
        controller = self._controller
        if self._state is None and not all(map(controller.perception.has, self.percepts)):
            feeds = [controller.perception.feeds[name] for name in self.percepts]
            may_come = controller.robot.now_ms < _WARM_UP_MS and all(feed.working for feed in feeds)
            if may_come or self._spec.get("expected"):
                return  # It begins with the first readings.
        for fact in self._recalled:  # Also those that this sample does not get as far as.
            self._facts.recall(fact)
        self._behind += controller.robot.dt
        count = 1 if self._is_new else max(1, min(MOST_SAMPLES, round(self._behind / self._period)))
        self._behind = max(-self._period, min(self._period, self._behind - count * self._period))
        for _ in range(count):
            verdict = monitor._step(self._facts.recall)
        if verdict is None:
            overdue = self._spec.get("expected") and monitor._is_overdue()
            self._tell("overdue" if overdue else "open")
        else:
            self._monitor = None
            if any(self._spec.get(key) for key in ("stop", "bar", "recover")):
                self._state = "open"  # Every response is told of. A mere report is not repeated.
            self._tell("settled" if verdict else "violated")
            if not verdict and not self._spec.get("expected"):
                self._respond()
        self._is_new = False

    def _tell(self, state: str) -> None:
        if state != self._state:
            self._state = state
            holds = self._spec["holds"]
            text = holds["text"][:200] if isinstance(holds, dict) else str(holds).lower()
            self._controller.events.emit("monitor", monitor=self.name, state=state, formula=text)

    def _respond(self) -> None:
        controller, spec = self._controller, self._spec
        now_ms = controller.robot.now_ms
        self._rested_ms = now_ms + round(spec["rest"] * 1000)
        if spec["stop"]:
            controller.gate.stop(f"the monitor {self.name} was violated")
        if spec["bar"]:
            self._barred_ms = now_ms + round(spec["bar_for"] * 1000)
            controller.agenda.pursuit.bar(self.name, spec["bar"])
        if spec["recover"] and not self._facts._ask_state("pending", self.name):
            try:
                controller.agenda.add(spec["recover"])
            except ValueError as error:
                controller.gate.stop(f"the monitor {self.name} cannot post its goal: {error}")

    def _is_responding(self) -> bool:
        return bool(
            (self._spec["recover"] and self._facts._ask_state("pending", self.name))
            or (self._spec["stop"] and self._facts._ask_stopped())
        )
