"""Carries out a conditional plan that the laptop has found.

A node has an `action`; `branches`, each what is `seen` and the `next` node, "done" or "fail"; and
`back`, the node of the last branch if it is sound to return there.
"""

from onboard.arbitration.goal import FAILED, PENDING
from onboard.formulas.expressions import evaluate, tree_of
from onboard.formulas.facts import percepts_in
from onboard.missions.composite import Composite
from onboard.missions.composition import Sequence
from onboard.parameters import label, number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onboard.arbitration.goal import Goal

_ACTIONS_A_TICK = 3  # Enough to hand the motor over without a gap, and it bounds a tick.
_MOST_LOOKS = 3  # From each of which a rival takes the robot away.


def _seen_text(seen: "dict[str, Any]") -> str:
    return ", ".join(f"{fact} is {str(seen[fact]).lower()}" for fact in sorted(seen))


class Plan(Composite):
    plan: str = label()
    patience = number(10.0, above=0)  # Seconds to wait for a sensor or an actuator.

    def _reset(self) -> None:
        super()._reset()
        config: Any = self._missions.controller.config
        self._plan = config.get("plans", {}).get(self.plan)
        if self._plan is None:
            self.fail(f'this robot has no plan "{self.plan}"')
            return
        self._failures: dict[int, int] = {}  # By node. That many of its methods are spent.
        self._taken: dict[int, Any] = {}  # By node: where its branch led.
        self._retreat: int | None = None  # The node that failed, while it looks again.
        self._trouble = self._last_seen = ""
        self._go(self._plan["found"]["first"])

    def _go(self, at: "Any") -> bool:
        self._at, self._is_acting, self._looks = at, False, 0
        self._seconds = self._stranded = 0.0
        return True

    def _node(self, at: int) -> "Any":
        return self._plan["found"]["nodes"][at]

    def _action(self, at: int) -> "Any":
        return self._plan["actions"][self._node(at)["action"]]

    def _has_method(self, at: int) -> bool:
        return self._failures.get(at, 0) <= len(self._action(at)["fallbacks"])

    def _advance(self) -> bool:
        for _ in range(_ACTIONS_A_TICK):
            if self._plan is None or isinstance(self._at, str) or not self._carry_on():
                break
        if self._plan is not None and self._at == "fail":
            self.fail((self._trouble or "the plan has no way on: " + self._last_seen)[:400])
        return self._plan is not None and self._at == "done"

    def _start(self) -> None:
        action, method = self._action(self._at), self._failures.get(self._at, 0)
        name = f"{action['name']} {method + 1}" if method else action["name"]
        steps = action["fallbacks"][method - 1 : method] if method else action["steps"]
        # A fallback is there for when these two have stopped the steps.
        self._guard = None if method else action.get("unless")
        self._limit = None if method else action.get("timeout")
        self._guarding = percepts_in([self._guard])
        self._watching = percepts_in(action["observes"].values())
        self._pasts.pop("_guard", None)
        if method and self._retreat is None:
            self._tell("fallback", self._at)
        self._is_acting, self._has_driven, self._was_moved = True, False, False
        self._begin({"name": name, "do": ["sequence"], "arguments": {"steps": steps}}, Sequence)

    def _carry_on(self) -> bool:
        """Take the present action through this tick. True if that ended it, well or badly."""
        if not self._is_acting:
            self._start()
        self._pursuit.needs.update(self._guarding + self._watching)
        driver = self._missions.controller.standings.owners.get("motor")
        if driver is not None:
            is_ours = driver.name.startswith(self._goal.name + "/")
            self._has_driven = self._has_driven or (is_ours and self._seconds > 0)
            self._was_moved = self._has_driven and not is_ours
        if not self._goal.branches:
            return self._observe()
        step = self._goal.branches[0]
        if self._is_outbid(step):  # It is only paused, and where a rival drives says nothing of it.
            self._pasts.pop("_guard", None)
        else:
            self._seconds += self._robot.dt
            if self._holds("_guard"):
                return self._give_up(self._text(self._guard) + " came true")
            if self._limit is not None and self._seconds > self._limit:
                return self._give_up("timed out")
        if self._unserved(self._guarding):
            return self._bear(self._guarding, "")
        state = self._pursue(step)
        if state == FAILED:
            return self._give_up(step.requests.failure or step.reason or "")
        if state != PENDING:
            return self._observe()
        lack = self._outage(step)
        self._stranded = self._stranded + self._robot.dt if lack else 0.0
        return self._stranded > self.patience and self._give_up(lack or "")

    def _unserved(self, percepts: "list[str]") -> "list[str]":
        return [name for name in percepts if not self._missions.controller.perception.has(name)]

    def _outage(self, step: "Goal") -> "str | None":
        """Why nobody can carry a step out, if it waits only on a failed sensor or actuator."""
        controller, worker = self._missions.controller, step.worker()
        if controller.standings.at_work(step):
            return None
        feeds, reason = controller.perception.feeds, None
        for option, (kind, arguments) in enumerate(worker.options):
            if option in worker.set_aside or self._pursuit.lack(kind):
                continue
            percepts = list(kind.percepts)
            if issubclass(kind, Composite):
                percepts = percepts_in(map(arguments.get, ("when", "until", "unless", "condition")))
            if any(mutex in self._pursuit.broken for mutex in kind.mutexes) or not all(
                feeds[name].working for name in percepts
            ):
                reason = worker.reason
                continue
            reasons = [self._outage(inner) for inner in worker.branches]
            return reasons[0] if reasons and all(reasons) else None
        return reason

    def _bear(self, percepts: "list[str]", doubt: str) -> bool:
        """Wait for them. That a rival has their sensors costs no patience."""
        perception, missing = self._missions.controller.perception, self._unserved(percepts)
        failed = [name for name in missing if not perception.feeds[name].working]
        if failed or not missing:
            self._stranded += self._robot.dt
        lack = (perception.why_not((failed or missing)[0]) or "") if missing else doubt
        return self._give_up(lack) if self._stranded > self.patience else self._wait(lack)

    def _observe(self) -> bool:
        at, lookup = self._at, self._missions.facts.lookup
        action = self._action(at)
        seen = {fact: evaluate(tree_of(each), lookup) for fact, each in action["observes"].items()}
        for fact in sorted(seen):
            if seen[fact] is None:
                return self._bear(self._watching, "it cannot tell " + fact)
            if not isinstance(seen[fact], str):
                seen[fact] = bool(seen[fact])
        if seen and self._was_moved:  # It would be looking at something else.
            self._looks, self._is_acting, self._seconds = self._looks + 1, False, 0.0
            return self._looks < _MOST_LOOKS or self._give_up("it is driven off before it can look")
        ways = [each["next"] for each in self._node(at)["branches"] if each["seen"] == seen]
        if seen:
            self._last_seen = _seen_text(seen)
            self._emit(
                "branch", goal=self._goal.name, state="seen", action=action["name"], seen=seen
            )
        if not ways:
            return self._give_up("the plan did not foresee that " + self._last_seen)
        way, failed, self._retreat = ways[0], self._retreat, None
        is_same = way == self._taken.get(at)
        if failed is not None and (way == "fail" or (is_same and not self._has_method(failed))):
            return self._fall_back(failed, self._last_seen)
        if not (isinstance(way, str) or self._has_method(way)):  # It failed on an earlier visit.
            return self._go("fail")
        self._taken[at] = way
        if way == "fail":
            self._trouble = ""
        return self._go(way)

    def _give_up(self, reason: str) -> bool:
        """It goes back to the last branch, then tries another method, and then fails."""
        at, failed, self._retreat = self._at, self._retreat, None
        self._drop_all(reason)
        trouble = f"{self._action(at)['name']} failed: {reason}"
        if failed is not None:
            return self._fall_back(failed, trouble)
        self._failures[at], self._trouble = self._failures.get(at, 0) + 1, trouble
        back = self._node(at)["back"]
        if back is None:
            return self._go(at if self._has_method(at) else "fail")
        self._retreat = at
        self._tell("back", back)
        return self._go(back)

    def _fall_back(self, failed: int, finding: str) -> bool:
        """Going back did not help. It undid what came before `failed`, so that is done again."""
        self._trouble += "; then " + finding
        way = self._taken[self._node(failed)["back"]]
        return self._go(way if self._has_method(failed) else "fail")

    def _tell(self, state: str, at: int) -> None:
        action, reason = self._action(at)["name"], self._trouble[:400]
        self._emit("branch", goal=self._goal.name, state=state, action=action, reason=reason)
