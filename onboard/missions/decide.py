"""Kristensen's sensor planner: sense for as long as that pays, then take the best action."""

from onboard.arbitration.goal import FAILED, PENDING
from onboard.behavior import Behavior
from onboard.formulas.facts import percepts_in
from onboard.missions.beliefs import Beliefs
from onboard.missions.composite import Composite
from onboard.parameters import text

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any

    from onboard.arbitration.goal import Goal
    from onboard.robot import Robot

_PATIENCE = 10.0  # Seconds that it waits for sensors that would pay, but are failed or taken.


class Stay(Behavior):
    """Keeps the view that a module's steps have got it."""

    mutexes = ("motor",)
    distances = ("position",)

    def bid(self, robot: "Robot") -> float:
        return 0.0


class _Grant:
    def __init__(self, now_ms: int, step: "Goal | None") -> None:
        self.since_ms = now_ms
        self.step = step  # What the module does to get its view.
        self.is_staying = False  # That is over, and `step` now holds the robot still.
        self.is_disturbed = False  # It has lost the motor since.
        self.settled_ms = now_ms  # Its readings must be newer.
        self.kept: dict[str, Sequence[float]] = {}  # By sensor handed back: its last reading.

    def has_heard(self, sensor: "Any") -> bool:
        ready_ms = max(self.settled_ms, self.since_ms + sensor.spec["warmup"] * 1000)
        return sensor.reading is not None and bool(sensor.heard_ms > ready_ms)


def _rounded(numbers: "Mapping[str, float]") -> "dict[str, float]":
    return {name: round(value, 3) for name, value in numbers.items()}


class Decide(Composite):
    task = text()

    def setup(self, robot: "Robot") -> None:
        self._config = self._attach().controller.config
        if self.task not in (self._config.get("tasks") or ()):
            self.fail(f'this robot has no task "{self.task}"')
            return
        super().setup(robot)

    def _formulas(self) -> "list[Any]":
        task = self._config["tasks"][self.task]
        tables = list(task["priors"]) + [action["utility"] for action in task["actions"].values()]
        formulas = [task["delta"]]
        for name in task["modules"]:
            module = self._config["modules"][name]
            tables += module["likelihood"].values()
            formulas += [module["when"], module["report"], module["time"]]
            tables.append(module.get("sensor_time", {}))
            formulas += [self._config["sensors"][s].get("cost") for s in module["sensors"]]
        return formulas + [formula for table in tables for formula in table.values()]

    def _reset(self) -> None:
        super()._reset()
        self._tokens = self._missions.tokens
        self._beliefs = Beliefs(self._config, self.task, self._missions.facts.lookup)
        self._counts = {name: 0 for name in self._beliefs.task["modules"]}  # noqa: C420
        self._values: dict[str, float] = {}
        self._grants: dict[str, _Grant] = {}
        self._waited = self._round = 0.0  # Seconds: for sensors, and since it last planned.
        self._action: str | None = None
        self._inbox = None
        if "wait" in self._beliefs.task:
            from onboard.missions.inbox import Inbox

            self._inbox = Inbox(self._beliefs.task, self._config.get("modules", {}))

    def _advance(self) -> bool:
        if self._action is None:
            try:
                self._sense()
            except ValueError as error:  # Its formulas do not give probabilities in this state.
                self.fail(str(error))
        return self._action is not None and self._in_order(
            self._beliefs.task["actions"][self._action]["steps"]
        )

    def _sense(self) -> None:
        beliefs = self._beliefs
        beliefs.update()
        for name in sorted(self._grants):
            self._follow(name, self._grants[name])
        candidates = self._candidates()
        requests = self._requests([name for name in candidates if name not in self._grants])
        heard = [name for name in candidates if name in self._grants or name in (requests or ())]
        self._values = values = {name: self._worth(name) for name in heard}
        delta = beliefs.number(beliefs.task["delta"])
        ranking = sorted(values, key=lambda name: (-values[name], name))
        for name in ranking:
            if values[name] <= delta:
                if name in self._grants:
                    self._end(name, "preempted", reason="its report no longer pays")
            elif name not in self._grants:
                self._grant(name, [n for n in reversed(ranking) if values[n] < values[name]])
        wanted = [name for name in ranking if values[name] > delta]
        self._round += self._robot.dt
        if self._grants:
            self._waited = self._round = 0.0
            self.abstain("sensing with " + " and ".join(sorted(self._grants)))
        elif requests is None:
            self.abstain("waiting for its modules to ask")
        elif wanted and self._waited < _PATIENCE:
            self._waited, self._round = self._waited + self._round, 0.0
            self.abstain("waiting for the sensors of " + wanted[0])
        else:
            for name in wanted:
                self._tell(name, "refused", reason="its sensors are failed or taken")
            for name in self._expected() if self._inbox else ():
                if name not in requests:
                    self._tell(name, "unheard", reason="it did not ask in time")
            self._act()

    def _requests(self, willing: "list[str]") -> "Sequence[str] | set[str] | None":
        """Those to plan with in this tick. None while more may come."""
        if self._inbox is None:
            return willing
        for name in self._inbox.receive(self._gap_ms, willing):
            self._tell(name, "asking")
        return self._inbox.take(self._expected())

    def _expected(self) -> "list[str]":
        """The modules that are not running, and have a grant left."""
        return [
            name
            for name in sorted(self._counts)
            if name not in self._grants
            and self._counts[name] < self._config["modules"][name]["grants"]
        ]

    def _candidates(self) -> "list[str]":
        modules, value_of = self._config.get("modules", {}), self._beliefs.value_of
        willing = [name for name in self._expected() if value_of(modules[name]["when"])]
        return sorted(list(self._grants) + willing)

    def _held(self, name: str) -> "list[str]":
        """The sensors that it asks for, or has not handed back."""
        kept = self._grants[name].kept if name in self._grants else ()
        return [s for s in self._config["modules"][name]["sensors"] if s not in kept]

    def _seconds_left(self, name: str, sensor: str = "") -> float:
        module = self._config["modules"][name]
        seconds = self._beliefs.number(module["time"])
        if sensor in module.get("sensor_time", ()):
            seconds = min(seconds, self._beliefs.number(module["sensor_time"][sensor]))
        if name in self._grants:
            seconds -= (self._robot.now_ms - self._grants[name].since_ms) / 1000
        return seconds

    def _worth(self, name: str) -> float:
        seconds = [(s, max(self._seconds_left(name, s), 0.001)) for s in self._held(name)]
        return self._beliefs.worth(name, seconds)

    def _grant(self, name: str, weaker: "list[str]") -> None:
        gone = self._tokens.grant(name, self, [other for other in weaker if other in self._grants])
        if gone is None:
            return
        for other in gone:
            self._end(other, "preempted", reason=name + " pays more")
        steps = self._config["modules"][name]["steps"]
        self._counts[name] += 1
        self._tell(name, "granted")
        spec = {"name": name, "do": ["sequence"], "arguments": {"steps": steps}}
        self._grants[name] = _Grant(self._robot.now_ms, self._begin(spec) if steps else None)

    def _follow(self, name: str, grant: _Grant) -> None:
        sensors = [self._missions.controller.perception.health[s] for s in self._held(name)]
        if not self._tokens.renew(name, self):
            faults = [f"{s.name} failed: {s.fault}" for s in sensors if s.fault]
            self._counts[name] -= not faults  # A pause is not the module's doing.
            self._end(name, "lost", reason=faults[0] if faults else "its sensors were taken back")
        elif grant.is_staying and grant.step and self._is_outbid(grant.step):
            grant.is_disturbed = True
            self._pursue(grant.step)
        elif grant.is_disturbed:
            self._counts[name] -= 1
            self._end(name, "lost", reason="another goal took the robot from its view")
        elif grant.step and not grant.is_staying:
            self._get_view(name, grant, grant.step)
        elif self._seconds_left(name) <= 0 and all(grant.has_heard(s) for s in sensors):
            self._take_report(name, sensors)
        else:
            for sensor in sensors:
                self._hand_back(name, grant, sensor)
            if grant.step:
                self._pursue(grant.step)

    def _hand_back(self, name: str, grant: _Grant, sensor: "Any") -> None:
        """If it has served its own time, so that others may have it."""
        is_brief = sensor.name in self._config["modules"][name].get("sensor_time", ())
        if is_brief and self._seconds_left(name, sensor.name) <= 0 and grant.has_heard(sensor):
            grant.kept[sensor.name] = tuple(sensor.reading)
            self._tokens.keep_only(name, self._held(name))
            self._tell(name, "sensing", returned=sensor.name, reason="it hands back " + sensor.name)

    def _get_view(self, name: str, grant: _Grant, step: "Goal") -> None:
        if self._is_outbid(step):  # Its time is not running.
            grant.since_ms += round(self._robot.dt * 1000)
        state = self._pursue(step)
        if state == FAILED:
            self._end(name, "lost", reason=step.reason)
        elif state != PENDING:
            grant.step, grant.settled_ms, grant.is_staying = None, self._robot.now_ms, True
            others = [each for each in self._grants.values() if each.is_staying and each.step]
            if "motor" in self._config["mutexes"] and not others:
                grant.step = self._begin({"name": name + "/stay", "do": "stay"}, Stay)
                self._pursue(grant.step)

    def _take_report(self, name: str, sensors: "list[Any]") -> None:
        module, beliefs = self._config["modules"][name], self._beliefs
        report = beliefs.report(name, self._grants[name].kept)
        if report not in module["likelihood"]:
            self._end(name, "lost", reason="it gave none of its reports")
            return
        for percept in percepts_in([module["report"]]) if report == module["fix"] else ():
            feed = self._missions.controller.perception.feeds[percept]
            is_door = feed.spec["kind"] == "doorway" and "fields" not in feed.spec
            refusal = is_door and feed.percept.fix(self._robot.pose)
            if refusal:
                self._end(name, "lost", reason=refusal)
                return
        beliefs.learn(beliefs.likelihoods(name)[report])
        for sensor in sensors if report == module["fix"] else ():
            self._robot.pose.take(sensor.name, sensor.reading)
        beliefs.update()
        self._end(name, "reported", report=report)

    def _end(self, name: str, state: str, **fields: object) -> None:
        step = self._grants.pop(name).step
        if step is not None:
            self._drop(step, f"its module was {state}")
        self._tokens.release(name, self)
        if self._inbox:
            self._inbox.ended(name)
        self._tell(name, state, **fields)

    def _tell(self, name: str, state: str, **fields: object) -> None:
        self._announce("module", module=name, state=state, **fields)

    def _announce(self, topic: str, **fields: object) -> None:
        values, belief = _rounded(self._values), _rounded(self._beliefs.belief)
        self._emit(topic, goal=self._goal.name, values=values, belief=belief, **fields)

    def _act(self) -> None:
        utilities = self._beliefs.utilities()
        self._action = min(utilities, key=lambda action: (-utilities[action], action))
        self._missions.facts.decisions[self.task] = self._action
        self._announce(
            "decision", task=self.task, action=self._action, utilities=_rounded(utilities)
        )
