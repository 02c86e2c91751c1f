"""One monitor of a config, and what the robot does when it is violated."""

from onboard.formulas.expressions import terms_of, tree_of
from onboard.formulas.facts import is_sensed, percepts_in
from onboard.formulas.progression import MOST_SAMPLES, Progression

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard.config import MonitorSpec
    from onboard.controller import Controller
    from onboard.formulas.facts import Facts

_WARM_UP_MS = 10_000  # The longest that it waits for its percepts before it begins without.


class Watch:
    def __init__(
        self, name: str, spec: "MonitorSpec", controller: "Controller", facts: "Facts"
    ) -> None:
        self.name = name
        self.percepts = percepts_in([spec["holds"]])
        self._recalled = [t for t in terms_of(tree_of(spec["holds"])) if is_sensed(t)]
        self._spec = spec
        self._controller = controller
        self._facts = facts
        self._period = controller.period_us / 1e6
        self._monitor: Progression | None = Progression(tree_of(spec["holds"]), self._period)
        self.state: str | None = None  # As last reported.
        self._is_new = True  # The monitor has had no sample.
        self._behind = 0.0  # Seconds that its samples have not yet covered.
        self._rested_ms = self._barred_ms = 0

    def update(self) -> None:
        now_ms = self._controller.robot.now_ms
        if self._barred_ms and now_ms >= self._barred_ms:
            self._barred_ms = 0
            self._controller.pursuit.bar(self.name, ())
        if self._monitor is not None:
            self._sample(self._monitor)
        elif self.state == "violated" and not self._spec.get("expected"):
            if self._is_responding():
                self._rested_ms = now_ms + round(self._spec["rest"] * 1000)
            elif now_ms >= self._rested_ms:
                self._monitor = Progression(tree_of(self._spec["holds"]), self._period)
                self._is_new = True

    def _sample(self, monitor: Progression) -> None:
        controller = self._controller
        if self.state is None and not all(map(controller.perception.has, self.percepts)):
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
            verdict = monitor.step(self._facts.recall)
        if verdict is None:
            overdue = self._spec.get("expected") and monitor.is_overdue()
            self._tell("overdue" if overdue else "open")
        else:
            self._monitor = None
            if any(self._spec.get(key) for key in ("stop", "bar", "recover")):
                self.state = "open"  # Every response is told of. A mere report is not repeated.
            self._tell("settled" if verdict else "violated")
            if not verdict and not self._spec.get("expected"):
                self._respond()
        self._is_new = False

    def _tell(self, state: str) -> None:
        if state != self.state:
            self.state = state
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
            controller.pursuit.bar(self.name, spec["bar"])
        if spec["recover"] and not self._is_recovering():
            try:
                controller.agenda.add(spec["recover"])
            except ValueError as error:
                controller.gate.stop(f"the monitor {self.name} cannot post its goal: {error}")

    def _is_responding(self) -> bool:
        return bool(
            (self._spec["recover"] and self._is_recovering())
            or (self._spec["stop"] and self._controller.gate.emergency is not None)
        )

    def _is_recovering(self) -> bool:
        return bool(self._facts.lookup(("fact", "state", "pending", self.name)))
