"""Runs several robots in one world, each with its own controller, devices and dice."""

import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

from host_tools.config.scenario import Scenario
from host_tools.sim.devices import SimulatedClock, simulated_devices
from host_tools.sim.judge import Judge
from host_tools.sim.mission import Mission, Simulation, checked_seed
from host_tools.sim.radio import Radio
from host_tools.sim.visits import Visits
from onboard.catalog import assemble
from onboard.config import Config
from onboard.loop import Loop

_SUMMED = ("collisions", "contacts", "preemptions", "reallocations")
_COUNTS = ("collisions", "preemptions")  # What [expect] limits, for the team as a whole.


class Member(Mission):
    """One robot. It is `waiting` to join, `alive` or `dead`, and an obstacle all the while."""

    def __init__(
        self, scenario: Scenario, number: int, seed: int, core: str | None, visits: Visits
    ) -> None:
        assert scenario.team is not None
        self.id, self.state, start = number, "waiting", scenario.team.starts[number]
        self._joins = scenario.team.joins.get(number, 0.0)
        self._dies = scenario.team.deaths.get(number)
        config: dict[str, Any] = dict(scenario.config)
        config |= {"team": config["team"] | {"id": number}, "start": config["start"] and start}
        own = replace(
            scenario,
            team=None,
            config=cast(Config, config),
            world=replace(scenario.world, start=start),
            expect=scenario.expect | dict.fromkeys(_COUNTS),
        )
        super().__init__(own, random.Random(f"{seed} robot {number}").getrandbits(31), core)
        self.judge = Judge(own, self.physics, visits)
        self.team: Sequence[Member] = [self]

    def _build_loop(self) -> Loop:
        config, epoch_ms = self.scenario.config, round(1000 * self._joins)
        self._clock = SimulatedClock(self.physics)
        self._devices = simulated_devices(config, self.faults, self.physics, self.seed)
        controller = assemble(config, self.scenario.robot.library, self.core, epoch_ms)
        return Loop(controller, self._clock, *self._devices)

    def _truth(self) -> dict[str, Any]:
        return super()._truth() | {"bodies": self.bodies()}

    def bodies(self) -> list[list[Any]]:
        """The x, y and state of each robot of the team."""
        return [[round(m.physics.x, 3), round(m.physics.y, 3), m.state] for m in self.team]

    def give(self, goal: Mapping[str, Any]) -> None:
        """A compiled goal, for this robot alone."""
        self.judge.expect(goal)
        self.loop.orders.append(["add", goal])

    def wait(self) -> None:
        if self.state == "alive":
            self.loop.wait()
        else:
            self._clock.sleep_us(self.controller.period_us)

    def meet_fate(self) -> None:
        now = self.physics.time + 1e-9
        if self.state == "waiting" and now >= self._joins:
            self.state, orders = "alive", self.loop.orders
            self.loop = Loop(self.controller, self._clock, *self._devices)  # Its time begins now.
            self.loop.orders = orders
        if self.state == "alive" and self._dies is not None and now >= self._dies:
            self.die()

    def die(self) -> None:
        self.state = "dead"
        self.loop.halt("the robot died")
        self.physics.speed = self.physics.turn = 0.0


class TeamMission(Simulation):
    """Whoever wants to watch a robot's ticks adds to that member's `watchers`."""

    def __init__(
        self, scenario: Scenario, seed: int | None = None, core: str | None = None
    ) -> None:
        assert scenario.team is not None
        self.scenario, self.seed = scenario, checked_seed(scenario, seed)
        self.visits, self.radio = Visits(), Radio(scenario.team, self.seed)
        numbers = range(len(scenario.team.starts))
        self.members = [Member(scenario, i, self.seed, core, self.visits) for i in numbers]
        self.core = self.members[0].core
        for member in self.members:
            member.team = self.members
            member.physics.join([other.physics for other in self.members])
        self.after_step: list[Callable[[], None]] = []
        self._begun = False

    @property
    def time(self) -> float:
        return self.members[0].physics.time

    def halt(self, reason: str) -> None:
        for member in self.members:
            member.halt(reason)

    def step(self) -> None:
        """All move and then all tick, so that none sees a later world than another."""
        for member in self.members:
            if self._begun:
                member.wait()
            member.meet_fate()
            if member.state == "alive":
                self.visits.watch(member.id, member.physics.x, member.physics.y)
        self._begun = True
        for receiver, order in self.radio.arrivals(self.time):
            if self.members[receiver].state == "alive":
                self.members[receiver].loop.orders.append(order)
        for member in self.members:
            if member.state == "alive":
                for order in member.loop.orders:
                    if order[0] == "extend":
                        self.visits.extend(order[1], order[2])
                member.tick()
                team = member.controller.capability("team")
                bodies, team.outbox = team.outbox, []
                for body in bodies:
                    self.radio.send(member.id, body, self.time)
        for call in self.after_step:
            call()

    def _living(self) -> list[Member]:
        return [member for member in self.members if member.state != "dead"]

    def is_over(self) -> bool:
        if not self._begun:
            return False
        busy = [member for member in self._living() if member.judge.goals] or self._living()
        return self.members[0].is_out_of_time() or all(member.has_ended() for member in busy)

    def goals(self) -> list[dict[str, Any]]:
        """Each as it stands for the living robot that is farthest from having done it."""
        rows: dict[str, list[dict[str, Any]]] = {}
        for member in self._living() or self.members:
            for name, goal in member.judge.goals.items():
                rows.setdefault(name, []).append(goal)
        return [_worst(alike) for alike in rows.values()]

    def summary(self) -> dict[str, Any]:
        rows = [self._row(member) for member in self.members]
        totals = {key: sum(row[key] for row in rows) for key in _SUMMED}
        complaints = [f"robot {row['id']}: {text}" for row in rows for text in row["complaints"]]
        if not self._living():
            left = [goal["name"] for goal in self.goals() if goal["state"] == "pending"]
            left = [name for name in left if name not in self.scenario.expect["pending"]]
            complaints += [f"{name} is pending, and every robot is dead" for name in left]
        for what in _COUNTS:
            if (most := self.scenario.expect[what]) is not None and totals[what] > most:
                complaints.append(f"{what}: {totals[what]}, where at most {most} may happen")
        complaints += self.radio.refused.values()
        return {
            "passed": not complaints,
            "time": round(self.time, 3),
            "distance": round(sum(member.physics.distance for member in self.members), 3),
            **totals,
            "core": self.core,
            "seed": self.seed,
            "pose": rows[0]["pose"],
            "goals": self.goals(),
            "complaints": complaints,
            "touches": sum(member.physics.rammed for member in self.members),
            "messages": {"sent": self.radio.sent, "lost": self.radio.lost},
            "places": self.visits.rows(),
            "robots": rows,
        }

    def _row(self, member: Member) -> dict[str, Any]:
        own = member.summary()
        kept = {key: own[key] for key in ("distance", *_SUMMED, "pose", "goals")}
        complaints = member.judge.complaints(is_excused=member.state == "dead")
        return {"id": member.id, "state": member.state, **kept, "complaints": complaints}


def _worst(goals: Sequence[dict[str, Any]]) -> dict[str, Any]:
    return max(goals, key=lambda g: (g["state"] != "done", g["state"] != "pending", g["time"] or 0))


def mission_for(
    scenario: Scenario, seed: int | None = None, core: str | None = None
) -> Mission | TeamMission:
    return (TeamMission if scenario.team else Mission)(scenario, seed, core)
