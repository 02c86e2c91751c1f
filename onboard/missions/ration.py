"""More tasks than charge or time: which to do, how thoroughly, and when to turn for the dock."""

from onboard.arbitration.goal import DONE, PENDING
from onboard.missions.composite import Composite
from onboard.missions.opportunity import Outlook
from onboard.missions.ration_tasks import (
    check_rationed,
    expected_pay,
    rationed_steps,
    step_for,
    step_home,
    step_to,
)
from onboard.missions.true_costs import DRIVING, WORKING, ChargeMeter, CostRatio
from onboard.missions.way_home import NO_WAY, WayHome
from onboard.parameters import REQUIRED, declare, number, point

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Mapping
    from typing import Any

    from onboard.arbitration.agenda import Agenda
    from onboard.arbitration.goal import Goal
    from onboard.missions.opportunity import Outlay

NEEDS_A_LIMIT = 'ration needs "drain", the share of a battery that a metre takes, or "back_within"'
_PLAN_SLICE = 100  # Steps of planning in a tick.
_HOME_MARGIN = 1.25  # Times what the way home should take.
_PLAN_MARGIN = 1.1  # On all costs in a plan, or half of the last tasks would be cut short.
_CRUISE = 0.7  # Of the top speed, until its pace has shown.
_TURNING_BACK = 2.0  # Seconds that turning round and parking add to the way home.
_TRUSTED_METRES, _TRUSTED_SECONDS = 3.0, 5.0  # What the first guesses weigh, against what is seen.
_OVERRUN = 1.3  # Times a drive's planned cost, at which it thinks again on the way.
_SLACK_CHARGE, _SLACK_SECONDS = 0.01, 3.0  # Added to that, so that noise does not make it.
_GAUGE_GAP_MS, _GAUGE_WARMUP_MS = 2000, 10_000  # Without the battery percept, before it goes home.
_BY_THE_DOCK = 1.0  # Metres within which it may be on a charger.
_PAUSED_MS = 100  # Over a tick's length, since it was last asked.


class Ration(Composite):
    percepts = ("pose",)  # Not the battery: without that it must still drive home.
    tasks: "list[dict[str, Any]]" = declare(REQUIRED, check_rationed)
    dock = point()
    drain = number(None, above=0, most=1)  # Of a full battery, for each metre.
    reserve = number(0.1, least=0, most=1)  # To be left at the dock.
    back_within = number(None, above=0)  # Seconds.

    @staticmethod
    def _outbid_check(agenda: "Agenda", arguments: "Mapping[str, Any]", nesting: int = 1) -> None:
        if arguments["drain"] is None and arguments["back_within"] is None:
            raise ValueError(NEEDS_A_LIMIT)
        Composite._outbid_check(agenda, {"steps": rationed_steps(arguments)}, nesting)

    def _reset(self) -> None:
        super()._reset()
        self._way_home: WayHome | None = None
        self._meter: ChargeMeter | None = None
        self._detour, self._pace = CostRatio(_TRUSTED_METRES), CostRatio(_TRUSTED_SECONDS)
        self._slowness = CostRatio(_TRUSTED_SECONDS)  # Of work.
        self._left = list(self.tasks)
        self._step: Goal | None = None
        self._way: Any = None  # Chosen for the first of those left.
        self._thought: Iterator[bool] | None = None
        self._is_there = self._is_homeward = self._has_set_out = False
        self._trouble: str | None = None
        self._earned = self._planned = self._metres = self._seconds = 0.0
        self._finished = 0

    def _advance(self) -> bool:
        if self._way_home is None:
            self._began_ms = self._seen_ms = self._gauged_ms = self._robot.now_ms
            self._way_home = WayHome(self._robot, self.dock)
            if self.drain and "battery" not in self._missions.controller.perception.feeds:
                self.fail('this robot lacks the percept "battery"')
                return False
        if self._is_homeward:
            return self._drive_home()
        self._account(self._way_home)
        if self._is_homeward:
            return False
        if (self.drain and self._meter is None) or not self._way_home.is_measured():
            return self._wait("it is reading the battery, and measuring the way home")
        spare, back = self._spare(), self._back(self._way_home.metres())
        if back[0] > spare[0] or back[1] > spare[1]:
            self._turn_back(self._shortage("the way home takes", back, spare))
        elif not self._left:
            self._turn_back("no task is left")
        else:
            self._think(self._way_home)
            if self._step is not None:
                self._carry_on(self._step)
        return False

    def _account(self, way_home: WayHome) -> None:
        """Note what this tick has cost."""
        robot, step = self._robot, self._step
        was_paused = robot.now_ms - self._seen_ms > _PAUSED_MS + 1000 * robot.dt
        self._seen_ms, driven = robot.now_ms, abs(robot.pose.speed) * robot.dt
        way_home.follow(driven)
        is_own = not (was_paused or (step is not None and self._is_outbid(step)))
        if is_own:
            self._metres, self._seconds = self._metres + driven, self._seconds + robot.dt
        if was_paused:  # It may have been moved, or charged.
            self._thought, self._gauged_ms = None, robot.now_ms
            self._is_there = self._is_there and step is not None
        if not self.drain:
            return
        perception, meter = self._missions.controller.perception, self._meter
        # Until it sets out, a fall would be put down to no metres at all.
        is_own = is_own and self._has_set_out
        self._pursuit.needs.add("battery")
        gauge = robot.battery.level if perception.has("battery") else None
        if gauge is not None:
            self._gauged_ms = robot.now_ms
            meter = self._meter = meter or ChargeMeter(gauge)
            if not is_own:
                meter.overlook(gauge)
        if meter and is_own:
            meter.may_charge = robot.pose.distance_to(self.dock) < _BY_THE_DOCK
            if self._is_there and step is not None:
                rate = self._way["charge"] / self._way["seconds"]
                meter.spend(WORKING, rate * robot.dt, gauge, robot.dt)
            else:
                meter.spend(DRIVING, self.drain * driven, gauge, robot.dt)
        if robot.now_ms - self._gauged_ms > (_GAUGE_GAP_MS if meter else _GAUGE_WARMUP_MS):
            self._trouble = f"the charge is unknown ({perception.why_not('battery')})"
        elif meter and meter.is_stuck():
            self._trouble = "the charge is unknown (the battery's level does not fall)"
        if self._trouble:
            self._turn_back(self._trouble)

    def _spare(self) -> "Outlay":
        seconds = (self._robot.now_ms - self._began_ms) / 1000
        return (
            self._meter.level() - self.reserve if self._meter else 0.0,
            self.back_within - seconds if self.back_within else 0.0,
        )

    def _stated_seconds(self, metres: float) -> float:
        return metres / (_CRUISE * self._robot.max_speed)

    def _driving(self, metres: float, margin: float) -> "Outlay":
        if metres == NO_WAY:
            return NO_WAY, NO_WAY
        is_driving = self._step is not None and not self._is_there
        overrun = max(0.0, self._metres - self._planned) if is_driving else 0.0
        metres *= margin * max(1.0, self._detour.value(1.0, overrun))
        return (
            metres * self.drain * self._meter.ratio(DRIVING) if self._meter else 0.0,
            self._stated_seconds(metres) * self._pace.value() if self.back_within else 0.0,
        )

    def _back(self, metres: float, margin: float = 1.0) -> "Outlay":
        charge, seconds = self._driving(metres, margin * _HOME_MARGIN)
        return charge, seconds + _TURNING_BACK if self.back_within else seconds

    def _working(self, way: "Mapping[str, Any]") -> "Outlay":
        scale = _PLAN_MARGIN * self._slowness.value()
        return (
            scale * way["charge"] * self._meter.ratio(WORKING) if self._meter else 0.0,
            scale * way["seconds"] if self.back_within else 0.0,
        )

    def _think(self, way_home: WayHome) -> None:
        """Before each drive, on arrival, and while it drives on if the drive proves dear."""
        if self._thought is None:
            if self._step is not None:
                spare = self._spare()
                if self._is_there or (spare[0] >= self._least[0] and spare[1] >= self._least[1]):
                    return
            self._thought = self._plan(way_home)
        self.abstain("it is weighing its tasks")
        for _ in range(_PLAN_SLICE):
            if self._thought is None or next(self._thought):
                break

    def _plan(self, way_home: WayHome) -> "Iterator[bool]":
        """Yields True where the rest must wait for the next tick."""
        tasks = list(self._left)
        yield from way_home.measure([task["at"] for task in tasks])
        metres, between, back = way_home.lengths
        if self._is_there:
            metres[0] = 0.0
        out, legs, home, ways = [], [], [], []
        for i, task in enumerate(tasks):
            out.append(self._driving(metres[i], _PLAN_MARGIN))
            legs.append([self._driving(each, _PLAN_MARGIN) for each in between[i]])
            # Having come this far, it should not give up a task for the sake of the plan's margin.
            home.append(self._back(back[i], 1.0 if self._is_there and not i else _PLAN_MARGIN))
            ways.append([self._working(w) + (expected_pay(task, w),) for w in task["ways"]])
            yield True
        spare = self._spare()
        outlook = Outlook(spare, ways)
        for _ in outlook.work_out(out, legs, home):
            yield False
        for i, task in enumerate(tasks):
            best = outlook.best_way(i)
            said = []
            for w, way in enumerate(task["ways"]):
                cost, pay, name = outlook.opportunity_cost(i, w), ways[i][w][2], way["name"]
                if cost is None:
                    trip = [out[i][r] + ways[i][w][r] + home[i][r] for r in (0, 1)]
                    what = name + " and the way home take"
                    said.append(self._shortage(what, (trip[0], trip[1]), spare))
                else:
                    said.append(f"{name} pays {pay:.3g} and costs later tasks {max(0, cost):.3g}")
            reason = "the map has no way there" if metres[i] == NO_WAY else "; ".join(said)
            if best is not None:
                self._take_up(task, task["ways"][best], metres[i], reason)
                break
            self._close("skipped", reason)
            yield True
        self._thought = None
        yield True

    def _shortage(self, what: str, needed: "Outlay", spare: "Outlay") -> str:
        if self._meter and (needed[0] > spare[0] or not self.back_within):
            return f"{what} {100 * needed[0]:.1f}% of the battery, with {100 * spare[0]:.1f}% spare"
        return f"{what} {needed[1]:.0f} s, with {spare[1]:.0f} s left"

    def _take_up(self, task: "Mapping[str, Any]", way: "Any", metres: float, reason: str) -> None:
        if way is not self._way:
            is_lesser = any(expected_pay(task, w) > expected_pay(task, way) for w in task["ways"])
            self._way = way
            self._tell("cheaper" if is_lesser else "chosen", reason, task["name"])
        if self._step is None:
            self._step = self._begin(step_for(task, way) if self._is_there else step_to(task))
            self._planned, self._metres, self._seconds = metres, 0.0, 0.0
            self._has_set_out = True
        spare, cost = self._spare(), self._driving(metres, _OVERRUN)
        self._least: Outlay = (
            spare[0] - cost[0] - _SLACK_CHARGE,
            spare[1] - cost[1] - _SLACK_SECONDS,
        )

    def _carry_on(self, step: "Goal") -> None:
        state = self._pursue(step)
        if state == PENDING:
            return
        self._thought = None
        if self._is_there:
            is_done = state == DONE
            self._earned += self._left[0]["worth"] * self._way["pays" if is_done else "otherwise"]
            self._finished += is_done
            if is_done:  # One that fails at once says nothing of how long work takes.
                self._slowness.note(self._seconds, self._way["seconds"])
            self._step = None
            self._close("done" if is_done else "failed", step.reason)
        elif state == DONE:
            self._detour.note(self._metres, self._planned)
            self._pace.note(self._seconds, self._stated_seconds(self._metres))
            self._step, self._is_there = None, True
        else:
            self._step = None
            self._close("skipped", f"it cannot get there: {step.reason}"[:400])

    def _close(self, state: str, reason: "str | None") -> None:
        """Have done with the first of the tasks that are left."""
        if self._step is not None:
            if not self._is_there:  # What it has learned of a longer way round still holds.
                self._detour.note(max(0.0, self._metres - self._planned), 0.0)
            self._drop(self._step, reason or state)
        self._way = None if state == "skipped" else self._way
        self._tell(state, reason, self._left.pop(0)["name"])
        self._step, self._way, self._is_there = None, None, False

    def _turn_back(self, reason: str) -> None:
        if self._is_there and self._step is not None:
            self._close("cut", reason)
        while self._left:
            self._close("skipped", reason)
        self._thought, self._is_homeward = None, True
        self._tell("homeward", reason, None)

    def _drive_home(self) -> bool:
        if self.drain:
            self._pursuit.needs.add("battery")  # For whoever watches it come home.
        if not self._in_order([step_home(self.dock)]):
            return False
        if self._trouble:
            self.fail("it has gone back to its dock, since " + self._trouble)
        return not self._trouble

    def _tell(self, state: str, reason: "str | None", task: "str | None") -> None:
        meter = self._meter
        ratios = {"metres": self._detour.value(), "seconds": self._slowness.value()}
        if meter:
            ratios["drain"] = meter.ratio(DRIVING)
            ratios["charge"] = meter.ratio(WORKING) * ratios["seconds"]
        self._emit(
            "ration",
            goal=self._goal.name,
            state=state,
            task=task,
            way=self._way["name"] if self._way else None,
            reason=reason,
            earned=round(self._earned, 3),
            finished=self._finished,
            ratios={name: round(ratios[name], 2) for name in ratios},
        )
