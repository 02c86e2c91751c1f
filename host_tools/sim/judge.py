"""Holds the controller's claims against the truth, and the run against what was expected."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from host_tools.config.goal_reader import all_steps
from host_tools.config.scenario import Scenario
from host_tools.sim.dockings import Dockings
from host_tools.sim.physics import Physics
from host_tools.sim.trespass import Trespass
from host_tools.sim.visits import Visits
from onboard.behavior import options_for
from onboard.behaviors import COMPOSITES, built_in
from onboard.formulas.expressions import text_of
from onboard.geometry import wrap

_FACING = 0.2  # Radians off a heading that still count as facing it.


def shortfall(state: str | None, time: float | None) -> str | None:
    """How an expected formula falls short, from the last state of its monitor."""
    return {
        None: "could not be checked: a percept that it asks about was never served",
        "violated": f"was violated at {time or 0:.2f} s",
        "overdue": "was still waiting for something when the run ended",
    }.get(state)


def _verdict(claim: Mapping[str, Any], reason: str) -> dict[str, Any]:
    return {"topic": "judge", "ms": claim["ms"], "goal": claim["goal"], "reason": reason}


class Judge:
    def __init__(self, scenario: Scenario, physics: Physics, visits: Visits | None = None) -> None:
        self._visits = visits  # The whole team's.
        self._scenario = scenario
        self._physics = physics
        self._dockings = Dockings(physics)
        self._specs: dict[str, Mapping[str, Any]] = {}
        self._standing: list[str] = []
        self.goals: dict[str, dict[str, Any]] = {}
        self._failures: dict[str, str] = {}  # Of goals that are not the mission's.
        self.preemptions = self.reallocations = 0
        self._driver: str | None = None  # The user's goal that the motor last worked for.
        self._served: dict[str, list[str]] = {}
        self._patrols: dict[str, int] = {}  # Points truly passed so far, or skipped aloud.
        self._skipped: dict[str, set[int]] = {}  # Visits, counted on through the laps.
        self._reached: set[str] = set()  # The patrols that have truly been at a point.
        self._unvisited: dict[str, list[Any]] = {}
        self._monitors: dict[str, tuple[str, float]] = {}  # The last state of each, and its time.
        self._lies: dict[str, str] = {}  # By step.
        self._trespass = (mask := scenario.robot.keep_out) and Trespass(mask, physics)
        for goal in scenario.goals:
            self.expect(goal)

    def expect(self, goal: Mapping[str, Any]) -> None:
        name = goal["name"]
        steps = dict(all_steps([dict(goal)], plans=self._scenario.config.get("plans")))
        self._specs.update(steps)
        if goal["standing"]:
            self._standing.append(name)
            return
        self.goals[name] = {"name": name, "state": "pending", "time": None, "reason": None}
        for step, spec in steps.items():
            if "inspect" in spec["do"] and "inspect" not in self._scenario.robot.behaviors:
                self._unvisited[step] = list(self._arguments(step, "inspect")["places"] or ())
            if self._visits and "share" in set(spec["do"]) - set(self._scenario.robot.behaviors):
                self._visits.expect(step, self._arguments(step, "share"))
            if "patrol" in spec["do"]:
                self._patrols[step] = 0
                self._skipped.pop(step, None)
                self._reached.discard(step)

    def all_ended(self) -> bool:
        return bool(self.goals) and all(goal["state"] != "pending" for goal in self.goals.values())

    def watch(self, events: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """Follow one tick. Returns an event for each goal that was claimed falsely."""
        verdicts = []
        self._follow_patrols()
        if self._trespass:
            self._trespass.watch()
        self._dockings.watch(events)
        for name, places in self._unvisited.items():
            reach = self._specs[name]["arguments"].get("tolerance", 0.2)
            places[:] = [p for p in places if not self._is_at(p["at"], p.get("heading"), reach)]
        for event in events:
            goal = self.goals.get(event.get("goal") or "")
            if event["topic"] == "goal" and goal is not None:
                lie = self._refute(event) if event["state"] == "done" else None
                goal.update(state=event["state"], reason=event["reason"])
                if lie:
                    goal.update(state="failed", reason=f"the robot called it done, but {lie}")
                    verdicts.append(_verdict(event, goal["reason"]))
                goal["time"] = None if goal["state"] == "pending" else round(self._physics.time, 3)
            elif event["topic"] == "goal" and event["state"] == "failed":
                self._failures[event["goal"]] = event["reason"]
            elif event["topic"] == "goal" and event["state"] == "done":
                if event["goal"] in self._specs and (lie := self._refute(event)):
                    self._lies[event["goal"]] = reason = f"the robot called it done, but {lie}"
                    verdicts.append(_verdict(event, reason))
            elif event["topic"] == "way" and "visit" in event:
                self._skipped.setdefault(event["goal"], set()).add(event["visit"])
                self._follow_patrols()
            elif event["topic"] == "monitor":
                self._monitors[event["monitor"]] = (event["state"], event["ms"] / 1000)
            elif event["topic"] == "mutex" and event["mutex"] == "motor":
                self._count_preemption(event.get("root"))
            elif event["topic"] == "percept":
                self._count_reallocation(event)
        return verdicts

    def _count_preemption(self, driver: str | None) -> None:
        loser, self._driver = self._driver, driver
        if loser in self.goals and driver in self.goals and loser != driver:
            self.preemptions += self.goals[loser]["state"] == "pending"

    def _count_reallocation(self, event: Mapping[str, Any]) -> None:
        percept, sensors = event["percept"], event["sensors"]
        if sensors:
            self.reallocations += self._served.get(percept, sensors) != sensors
            self._served[percept] = sensors
        elif event["reason"] is None:  # Released, not lost.
            self._served.pop(percept, None)

    def _arguments(self, goal: str, behavior: str) -> Mapping[str, Any]:
        spec, own = self._specs[goal], self._scenario.robot.behaviors
        options = options_for([own.get(n) or built_in(n) for n in spec["do"]], spec["arguments"])
        return options[list(spec["do"]).index(behavior)][1]

    def _follow_patrols(self) -> None:
        if "patrol" in self._scenario.robot.behaviors:
            return
        for name, passed in self._patrols.items():
            arguments = self._specs[name]["arguments"]
            x, y, *heading = arguments["route"][passed % len(arguments["route"])]
            tolerance = arguments.get("tolerance") or self._arguments(name, "patrol")["tolerance"]
            if self._is_at((x, y), heading[0] if heading else None, tolerance):
                self._reached.add(name)
                passed += 1
            while passed in self._skipped.get(name, ()):
                passed += 1
            self._patrols[name] = passed

    def _faces(self, heading: float | None) -> bool:
        return heading is None or abs(wrap(self._physics.theta - heading)) <= _FACING

    def _is_at(self, point: Sequence[float], heading: float | None, tolerance: float) -> bool:
        here = (self._physics.x, self._physics.y)
        return math.dist(here, point) <= tolerance and self._faces(heading)

    def _refute(self, event: Mapping[str, Any]) -> str | None:
        """What is untrue about a built-in behavior's claim. Users' own are taken at their word."""
        behavior, truth = event["behavior"] or self._specs[event["goal"]]["do"][0], self._physics
        if behavior in (*self._scenario.robot.behaviors, *COMPOSITES):
            return None
        asked = self._arguments(event["goal"], behavior)
        if behavior == "go_to":
            if (miss := math.dist((truth.x, truth.y), asked["at"])) > asked["tolerance"]:
                return f"it is {miss:.2f} m from the target"
            if not self._faces(asked["heading"]):
                return "it faces another way"
        elif behavior == "patrol" and event["goal"] in self._patrols:
            if self._patrols[event["goal"]] < asked["laps"] * len(asked["route"]):
                return "it missed a point of the route, or its heading"
            if event["goal"] not in self._reached:
                return "it reached no point of the route"
        elif behavior == "inspect" and self._unvisited.get(event["goal"]):
            return "it missed a place, or its heading"
        elif behavior == "share" and self._visits:
            return self._visits.refute(event["goal"])
        elif behavior == "face":
            alike = [disc for disc in truth.discs if disc.thing.color == asked["color"]]
            if not any(abs(truth.sight_of(disc)[0]) <= asked["tolerance"] for disc in alike):
                return f"it faces nothing {asked['color']}"
        elif behavior == "grip":
            if truth.held is None or truth.held.thing.color != asked["color"]:
                return f"it holds nothing {asked['color']}"
        elif behavior in ("approach", "pick_up"):
            meant = [d for d in truth.discs if d.thing.name == asked["object"]] or truth.discs
            if behavior == "pick_up" and truth.held not in meant:
                return f"it does not hold {asked['object']}"
            miss = min((truth.sight_of(disc)[1] for disc in meant), default=math.inf)
            if miss > asked.get("within", math.inf):
                return f"it is {miss:.2f} m from {asked['object']}"
        elif behavior == "release" and truth.held is not None:
            return "it still holds the object"
        elif (
            behavior == "recharge"
            and truth.battery < min(asked["full"], asked["below"] or 1) - 0.03
        ):
            return f"the battery is at {truth.battery:.0%}"
        elif behavior == "recharge":
            return self._dockings.refute(event["goal"], asked)
        return None

    def complaints(self, is_excused: bool = False) -> list[str]:
        """Every way in which the run fell short. None means that it passed.

        A robot that has died is excused from what it left unfinished.
        """
        expect, found = self._scenario.expect, []
        for name, goal in self.goals.items():
            wanted = next(
                (state for state in ("failed", "pending") if name in expect[state]), "done"
            )
            if goal["state"] != wanted and not (is_excused and goal["state"] == "pending"):
                reason = f": {goal['reason']}" if goal["reason"] else ""
                found.append(f"{name} is {goal['state']}, not {wanted}{reason}")
        for name in self._standing:
            if name in self._failures and name not in expect["failed"]:
                found.append(f"the standing goal {name} failed: {self._failures[name]}")
        found += [f"{step}: {lie}" for step, lie in self._lies.items()]
        if self._trespass and self._trespass.first:
            found.append(self._trespass.first)
        for i, formula in enumerate(expect["holds"], 1):
            state, time = self._monitors.get(f"expect {i}", (None, None))
            if (lack := shortfall(state, time)) and (state == "violated" or not is_excused):
                found.append(f"{text_of(formula)} {lack}")
        times = [self.goals[name]["time"] for name in expect["order"]]
        if not is_excused and (None in times or times != sorted(times)):
            found.append(f"the goals did not end in the order {', '.join(expect['order'])}")
        counts = {"collisions": self._physics.collisions, "preemptions": self.preemptions}
        for what, count in counts.items():
            if expect[what] is not None and count > expect[what]:
                found.append(f"{what}: {count}, where at most {expect[what]} may happen")
        return found
