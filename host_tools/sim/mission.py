"""Runs the real loop and controller in a simulated world."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from typing import Any

from host_tools.config.scenario import SEED, Scenario
from host_tools.files import InputError
from host_tools.sim.devices import SimulatedClock, simulated_devices
from host_tools.sim.judge import Judge
from host_tools.sim.physics import Physics
from onboard.catalog import assemble
from onboard.controller import Controller
from onboard.kernels import choose_core
from onboard.loop import Loop
from onboard.parameters import checked
from onboard.service.telemetry import Sampler, goal_row
from onboard.snapshot import Snapshot

Watcher = Callable[[Snapshot, list[dict[str, Any]]], None]  # Told of each tick and its events.


def checked_seed(scenario: Scenario, seed: int | None) -> int:
    try:
        return scenario.seed if seed is None else int(checked("the seed", seed, SEED))
    except ValueError as error:
        raise InputError(str(error)) from error


class Simulation(ABC):
    """Of one robot, or of a team."""

    def run(self) -> dict[str, Any]:
        try:
            while not self.is_over():
                self.step()
            return self.summary()
        finally:
            self.halt("the mission ended")

    @abstractmethod
    def step(self) -> None: ...
    @abstractmethod
    def is_over(self) -> bool: ...
    @abstractmethod
    def summary(self) -> dict[str, Any]: ...
    @abstractmethod
    def halt(self, reason: str) -> None: ...


class Mission(Simulation):
    """A subclass can put the controller, or the devices, somewhere else."""

    def __init__(
        self, scenario: Scenario, seed: int | None = None, core: str | None = None
    ) -> None:
        if scenario.team:
            cause = f"{scenario.path.name} has a [team], and this runs one robot"
            raise InputError(f"{cause}. Use plain `outbid sim`, or remove the [team]")
        self.seed = checked_seed(scenario, seed)
        try:
            self.core = choose_core(core)
        except ValueError as error:
            raise InputError(str(error)) from error
        self.scenario = scenario
        self.physics = Physics(scenario.world, scenario.config, self.seed, scenario.carries)
        self.judge = Judge(scenario, self.physics)
        self.faults = list(scenario.faults)  # More can be added on the way.
        self.watchers: list[Watcher] = []
        self.sampling = False  # Whether watchers get state, pose and truth as well as events.
        self.loop = self._build_loop()
        self.controller = self.loop.controller
        self._orders = deque(scenario.orders)
        self._sampler = Sampler()
        self._begun = False

    def _build_controller(self) -> Controller:
        return assemble(self.scenario.config, self.scenario.robot.library, self.core)

    def _build_loop(self) -> Loop:
        devices = simulated_devices(self.scenario.config, self.faults, self.physics, self.seed)
        return Loop(self._build_controller(), SimulatedClock(self.physics), *devices)

    def _sample(self) -> list[dict[str, Any]]:
        return self._sampler.sample(self.loop, lambda topic: True)

    def _truth(self) -> dict[str, Any]:
        return {key: round(getattr(self.physics, key), 4) for key in ("x", "y", "theta")}

    def goal_rows(self) -> list[dict[str, Any]]:
        return [goal_row(self.controller, goal) for goal in self.controller.agenda.goals]

    def halt(self, reason: str) -> None:
        self.loop.halt(reason)

    def step(self) -> None:
        if self._begun:
            self.loop.wait()
        self.tick()

    def tick(self) -> None:
        self._begun = True
        while self._orders and self._orders[0][0] <= self.physics.time + 1e-9:
            self.loop.orders.append(self._orders.popleft()[1])
        snapshot = self.loop.step()
        messages = self.controller.events.drain()
        messages += self.judge.watch(messages)
        if self.sampling and (samples := self._sample()):
            messages += [{"topic": "truth", "ms": samples[0]["ms"], **self._truth()}, *samples]
        for watcher in self.watchers:
            watcher(snapshot, messages)

    def is_over(self) -> bool:
        return self._begun and (self.has_ended() or self.is_out_of_time())

    def has_ended(self) -> bool:
        # A robot that is still rolling may yet hit something.
        told = self.controller.commands.get("motor") or (0, 0)
        return self.judge.all_ended() and not (told[0] == 0 and abs(self.physics.speed) > 0.01)

    def is_out_of_time(self) -> bool:
        return self.physics.time + self.controller.period_us / 1e6 > self.scenario.duration + 1e-9

    def summary(self) -> dict[str, Any]:
        judge, physics = self.judge, self.physics
        for row in self.goal_rows():
            if row["name"] in judge.goals and row["state"] == "pending":
                judge.goals[row["name"]]["reason"] = row["why"]
        complaints = judge.complaints()
        return {
            "passed": not complaints,
            "time": round(physics.time, 3),
            "distance": round(physics.distance, 3),
            "collisions": physics.collisions,
            "contacts": physics.crowd.contacts,
            "preemptions": judge.preemptions,
            "reallocations": judge.reallocations,
            "core": self.core,
            "seed": self.seed,
            "pose": [round(value, 4) for value in (physics.x, physics.y, physics.theta)],
            "goals": list(judge.goals.values()),
            "complaints": complaints,
        }
