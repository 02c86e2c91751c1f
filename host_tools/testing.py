"""A mission that a test steers."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from firmware.keys import load_key
from firmware.recording.schemas import EVENTS
from host_tools.config.goal_reader import compose
from host_tools.config.scenario import FAULT_MODES, check_amount, load_scenario
from host_tools.hil.mission import on_device
from host_tools.hil.targets import local_target
from host_tools.link.client import Client
from host_tools.link.port import Line, Port
from host_tools.sim.mission import Mission
from host_tools.sim.recording import recording
from host_tools.state_text import describe_state
from onboard.arbitration.goal import OPTIONS, check_goal
from onboard.parameters import checked, text
from onboard.snapshot import Snapshot

__all__ = ["Run"]


class Run:
    """Time passes only inside its methods. See docs/testing.md."""

    def __init__(self, mission: Mission) -> None:
        self.events: list[dict[str, Any]] = []
        self.state: dict[str, Any] = {}  # The latest state message: at most half a second old.
        self._mission = mission
        mission.sampling = True
        mission.watchers.append(self._watch)
        self.wait_for(lambda: self.state)

    def _watch(self, snapshot: Snapshot, messages: list[dict[str, Any]]) -> None:
        for message in messages:
            if message["topic"] in EVENTS:
                self.events.append(message)
            elif message["topic"] == "state":
                self.state = message

    @property
    def time(self) -> float:
        return self._mission.physics.time

    @property
    def pose(self) -> tuple[float, float, float]:
        """The true one."""
        truth = self._mission.physics
        return truth.x, truth.y, truth.theta

    @property
    def collisions(self) -> int:
        return self._mission.physics.collisions

    def goal(self, name: str) -> str:
        """Its state, as the simulator judges it."""
        state: str = self._mission.judge.goals[name]["state"]
        return state

    def add_goal(self, do: str | list[str], **settings: Any) -> str:
        """Takes what a goal in a file takes, and returns its name."""
        spec = {key: settings.pop(key) for key in OPTIONS if key in settings}
        goal = check_goal(spec | {"do": do, "arguments": settings})
        goal["name"] = goal["name"] or f"{goal['do'][0]}_{len(self.events)}"
        scenario = self._mission.scenario
        goal = compose(goal, scenario.config, scenario.robot.behaviors)
        if self._mission.judge.goals.get(goal["name"], {}).get("state") == "pending":
            raise ValueError(f'there is already a goal called "{goal["name"]}"')
        self._mission.judge.expect(goal)
        try:
            self._order("add", goal)
        except ValueError:
            self._mission.judge.goals.pop(goal["name"], None)
            raise
        return str(goal["name"])

    def cancel(self, name: str) -> None:
        self._order("cancel", name)

    def stop(self) -> None:
        self._order("stop", "ordered by the test")

    def resume(self) -> None:
        self._order("resume")

    def _order(self, *order: Any) -> None:
        seen = len(self.events)
        self._mission.loop.orders.append(order)
        self._mission.step()
        for event in self.events[seen:]:
            if event["topic"] == "order":
                raise ValueError(event["refused"])

    def fault(
        self,
        sensor: str,
        mode: str = "off",
        duration: float | None = None,
        amount: float | None = None,
    ) -> None:
        sensors = self._mission.scenario.config["sensors"]
        checked("sensor", sensor, text(among=list(sensors)))
        checked("mode", mode, text(among=FAULT_MODES))
        check_amount(mode, sensors[sensor]["kind"], amount)
        until = None if duration is None else self.time + duration
        self._mission.faults.append(
            {"sensor": sensor, "mode": mode, "time": self.time, "until": until, "amount": amount}
        )

    def run(self, seconds: float) -> None:
        until = self.time + seconds - 1e-9
        while self.time < until:
            self._mission.step()

    def wait_for(self, condition: Callable[[], object], timeout: float = 60.0) -> None:
        """Fails the test if the condition has not held within this many simulated seconds."""
        until = self.time + timeout
        while not condition():
            if self.time >= until:
                state = describe_state(self.state) if self.state else []
                raise AssertionError(
                    "\n".join([f"the condition did not hold within {timeout:g} s", *state])
                )
            self._mission.step()

    def finish(self) -> dict[str, Any]:
        """Run until every goal has ended or the scenario's time is up. Returns the summary."""
        while not self._mission.is_over():
            self._mission.step()
        return self._mission.summary()


@contextmanager
def open_run(
    name: str | PathLike[str],
    seed: int | None,
    record: Path,
    port: str | None,
    baud: int,
    target: str | None,
    real_time: bool,
) -> Iterator[Run]:
    scenario = load_scenario(name)
    with ExitStack() as stack:
        if port or target:
            link = (
                Client(Port(port, Line(baud)), load_key(None))
                if port
                else local_target(str(target), scenario)
            )
            mission: Mission = stack.enter_context(
                on_device(scenario, seed, stack.enter_context(link), real_time)
            )
        else:
            mission = Mission(scenario, seed)
        stack.enter_context(recording(mission, stack.enter_context(record.open("wb"))))
        stack.callback(mission.loop.halt, "the test ended")
        yield Run(mission)
