"""Commands that many robots are never sent. A board spends memory on them only once it is."""

from math import isfinite

from onboard.link.commands import Command, Commands
from onboard.telemetry import goal_row, percept_row

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onboard.link.server import Answer


class Occasional(Commands):
    def _on_join(self, command: Command) -> "Answer":
        service, controller, name = self._service, self._service.controller, command["name"]
        order = {key: value for key, value in command.fields.items() if key != "at_ms"}
        if isinstance(order.get("values"), list):  # A recording could not tell NaN from unknown.
            order["values"] = [
                v if not isinstance(v, float) or isfinite(v) else str(v) for v in order["values"]
            ]
        order["client"] = command.peer.client
        # The controller's time stands still between ticks, and this tick may be late.
        age_ms = service.now_ms + service.loop.lateness_us() // 1000 - command["at_ms"]
        order["age_ms"] = max(0, age_ms) if command["op"] == "bid" else 0

        def outcome() -> "dict[str, Any]":
            goal = controller.agenda.find(name)
            return {
                "ms": service.now_ms,
                "won": goal.running,
                "why": goal_row(controller, goal)["why"],
                "gate": controller.gate.limit,
                "percepts": {p: percept_row(controller, p) for p in goal.options[0][0].percepts},
            }

        return self._order("remote", order, then=outcome)

    _on_bid = _on_leave = _on_join

    def _on_test(self, command: Command) -> "dict[str, Any]":
        from onboard.link.hil import begin_test

        test = begin_test(
            self._service, command["digest"], command["real_time"], command.peer.client
        )
        return {"core": test.loop.controller.arbiter.auction.core}

    def _on_step(self, command: Command) -> "Answer":
        test = self._service.test
        if test is None or test.client != command.peer.client:
            raise ValueError(f"the test has ended: {self._service.flashing.reason}")
        return test.take(command.fields)

    def _on_sense(self, command: Command) -> "dict[str, Any]":
        health = self._service.controller.perception.health.get(command["name"])
        if health is None:
            raise ValueError(f'there is no sensor called "{command["name"]}"')
        reading = health.reading and list(health.reading[:400])
        return {"reading": reading, "fault": health.symptom or health.fault}

    def _on_place(self, command: Command) -> "Answer":
        return self._order("place", command.fields.get("pose"))

    def _on_extend(self, command: Command) -> "Answer":
        places = command.fields.get("places")
        return self._order(
            "extend", command["name"], places if isinstance(places, list) else [places]
        )

    def _on_map(self, command: Command) -> "dict[str, Any]":
        atlas = self._service.controller.robot.map
        if atlas is None:
            raise ValueError("the robot has no map")
        return atlas._page(command["offset"])
