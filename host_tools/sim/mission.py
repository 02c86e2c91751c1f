"""Runs the real loop and controller in a simulated world."""

from collections import deque
from collections.abc import Callable
from typing import Any

from host_tools.config.scenario import SEED, Scenario
from host_tools.files import InputError
from host_tools.sim.devices import SimulatedClock, simulated_devices
from host_tools.sim.judge import Judge
from host_tools.sim.physics import Physics
from onboard.controller import Controller
from onboard.kernels import choose_core
from onboard.loop import Loop
from onboard.parameters import checked
from onboard.snapshot import Snapshot

Watcher = Callable[[Snapshot, list[dict[str, Any]]], None]  # Told of each tick and its events.


class Mission:
    def __init__(
        self, scenario: Scenario, seed: int | None = None, core: str | None = None
    ) -> None:
        try:
            self.seed: int = scenario.seed if seed is None else checked("the seed", seed, SEED)
            self.core = choose_core(core)
        except ValueError as error:
            raise InputError(str(error)) from error
        config = scenario.config
        self.scenario = scenario
        self.physics = physics = Physics(scenario.world, config, self.seed)
        self.judge = Judge(scenario, physics)
        self.controller = Controller(config, scenario.robot.behaviors, self.core)
        self.watchers: list[Watcher] = []
        sensors, actuators = simulated_devices(config, scenario.faults, physics, self.seed)
        self.loop = Loop(self.controller, SimulatedClock(physics), sensors, actuators)
        self._orders = deque(scenario.orders)

    def run(self) -> dict[str, Any]:
        self._post_orders(0.0)
        self.loop.run(self._after_tick)
        return self._summary()

    def _post_orders(self, time: float) -> None:
        while self._orders and self._orders[0][0] <= time + 1e-9:
            self.loop.orders.append(self._orders.popleft()[1])

    def _after_tick(self, snapshot: Snapshot) -> bool:
        events = self.controller.events.drain()
        events += self.judge.watch(events)
        for watcher in self.watchers:
            watcher(snapshot, events)
        next_tick = self.physics.time + self.controller.period_us / 1e6
        self._post_orders(next_tick)
        # A robot that is still rolling may yet hit something.
        ended = self.judge.all_ended() and not self._is_coasting()
        return not ended and next_tick <= self.scenario.duration + 1e-9

    def _is_coasting(self) -> bool:
        return self.controller.gate.speed == 0 and abs(self.physics.speed) > 0.01

    def _summary(self) -> dict[str, Any]:
        judge, physics, arbiter = self.judge, self.physics, self.controller.arbiter
        for goal in self.controller.agenda.goals:
            if goal.name in judge.goals and goal.state == "pending":
                judge.goals[goal.name]["reason"] = arbiter.explain(goal)
        complaints = judge.complaints()
        return {
            "passed": not complaints,
            "time": round(physics.time, 3),
            "distance": round(physics.distance, 3),
            "collisions": physics.collisions,
            "preemptions": judge.preemptions,
            "reallocations": judge.reallocations,
            "core": self.core,
            "seed": self.seed,
            "pose": [round(value, 4) for value in (physics.x, physics.y, physics.theta)],
            "goals": list(judge.goals.values()),
            "complaints": complaints,
        }
