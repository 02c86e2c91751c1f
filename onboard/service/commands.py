"""What each command of the protocol does."""

from onboard.behavior import Behavior
from onboard.parameters import FLOAT_BITS, checked, flag, integer, label, names, number, text
from onboard.service.keeper import STOP
from onboard.service.telemetry import goal_row, state_message

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping
    from typing import Any

    from onboard.link.peer import Peer
    from onboard.link.server import Answer
    from onboard.service.service import Service

_PAGE = 1024  # Bytes of config in one reply.
_GOALS = 8  # In one reply.
_FIELDS = {
    "digest": label(),
    "name": label(),
    "reason": label("ordered by the operator"),
    "offset": integer(0, least=0),
    "size": integer(least=1),
    "trial": number(2.0, least=0, most=3600),
    "topics": names(),
    "at_ms": integer(0),
    "real_time": flag(False),
    "op": text(),
}


class Command:
    def __init__(
        self, service: "Service", peer: "Peer", fields: "Mapping[str, Any]", data: bytes
    ) -> None:
        self.peer, self.client, self.fields, self.data = peer, peer.client, fields, data
        self._loop = service.loop

    def __getitem__(self, key: str) -> "Any":
        parameter: Any = _FIELDS[key]
        if key in self.fields or parameter.required:
            return checked(key, self.fields.get(key), parameter)
        return parameter.default

    def age_ms(self) -> int:
        """The controller's time stands still between ticks, and this tick may be late."""
        now_ms = self._loop.controller.events.now_ms + self._loop.lateness_us() // 1000
        return max(0, now_ms - int(self["at_ms"]))

    def order(self, *order: object, then: "Answer" = dict) -> "Answer":
        """Queue an order for this tick. The answer is its refusal, or else what `then` gives."""
        controller, orders = self._loop.controller, self._loop.orders
        index = len(orders)
        orders.append(order)

        def answer() -> "Any":
            refusal = (
                controller.refusals[index] if controller.refusals else "the controller crashed"
            )
            if refusal is not None:
                raise ValueError(refusal)
            return then()

        return answer


class Commands:
    def __init__(self, service: "Service") -> None:
        self._service = service

    def handle(self, peer: "Peer", fields: "dict[str, Any]", data: bytes) -> "Answer":
        command = Command(self._service, peer, fields, data)
        handler = getattr(self, "_on_" + command["op"], None)
        controller = self._service.controller
        taker = controller.parts.taker_of(command["op"], controller.config)
        if taker is not None:
            handler = controller.capability(taker).answer
        if handler is None:
            from onboard.service.rare_commands import RareCommands

            handler = getattr(RareCommands(self._service), "_on_" + command["op"], None)
        if handler is None:
            raise ValueError(f'this robot has no command "{command["op"]}"')
        answer: Answer | dict[str, Any] = handler(command)
        return (lambda: answer) if isinstance(answer, dict) else answer

    def _on_ping(self, command: Command) -> "dict[str, Any]":
        service = self._service
        return {
            "ms": service.now_ms,
            "digest": service.launcher.setup.digest,
            "float_bits": FLOAT_BITS,
            "origin": service.controller.config.get("origin"),
            "flash": service.flashing.report(),
            "stop_stored": service.keeper.mark.is_set,
            "stop_problem": service.keeper.failures.get(STOP),
        }

    def _on_watch(self, command: Command) -> "dict[str, Any]":
        command.peer.topics = command["topics"]
        return {}

    def _on_status(self, command: Command) -> "dict[str, Any]":
        service = self._service
        running, spare = service.slots.running, service.slots.spare()
        status = state_message(service.loop)
        del status["topic"]
        status.update(self._on_ping(command))
        status["rate"] = service.controller.config["rate"]
        status["core"] = service.controller.auction.core
        status["free_memory"] = getattr(service.machine, "free_memory", None)
        library = service.launcher.setup.library
        status["behaviors"] = sorted(n for n in library if issubclass(library[n], Behavior))[:100]
        status["slot"] = running and running.name
        status["can_roll_back"] = running is not None and spare.generation > 0
        status["problem"] = service.problem
        perception = service.controller.perception
        for name in ("pose", "battery"):
            feed = perception.feeds.get(name)
            status[name] = feed and feed.summary()
        if feed and feed.working and not feed.wanted:  # No goal reads it, but its sensor reports.
            reading = perception.health[feed.working[0][0]].reading
            status["battery"] = {"level": round(reading[0], 3)} if reading else None
        for capability in service.controller.capabilities.values():
            status.update(capability.report())
        status["dropped"] = sum(peer.dropped for peer in service.server.peers)
        status["bad_frames"] = sum(peer.decoder.errors for peer in service.server.peers)
        return status

    def _on_goals(self, command: Command) -> "dict[str, Any]":
        controller = self._service.controller
        page = controller.agenda.goals[command["offset"] : command["offset"] + _GOALS]
        return {"goals": [goal_row(controller, goal) for goal in page]}

    def _on_read(self, command: Command) -> "Answer":
        service, offset = self._service, command["offset"]
        if command["digest"] != service.launcher.setup.digest:
            raise ValueError("the config changed while it was being read")
        flashing, slot = service.flashing, service.slots.running
        if slot is None or (flashing.image and flashing.digest == service.launcher.setup.digest):
            return lambda: flashing.image[offset : offset + _PAGE]
        return lambda: slot.read(offset, _PAGE)

    def _on_stop(self, command: Command) -> "Answer":
        return command.order("stop", command["reason"])

    def _on_resume(self, command: Command) -> "Answer":
        return command.order("resume")

    def _on_add(self, command: Command) -> "Answer":
        service = self._service
        if service.launcher.setup.digest is None:
            raise ValueError("the robot has no config yet. Flash one")
        if service.flashing.is_busy():
            raise ValueError("a new config is being tried. Wait for that to end")
        agenda = service.controller.agenda
        goal = command.fields.get("goal")
        if isinstance(goal, dict) and goal.get("name") is None and goal.get("do"):
            first = checked("do", goal["do"], names())[0]
            goal["name"] = agenda.name_for(first)
        return command.order("add", goal, then=lambda: {"name": goal and goal["name"]})

    def _on_cancel(self, command: Command) -> "Answer":
        if self._service.flashing.is_busy():
            raise ValueError("a new config is being tried. Wait for that to end, or stop the robot")
        return command.order("cancel", command["name"])

    def _on_begin(self, command: Command) -> "dict[str, Any]":
        return {"received": self._service.flashing.begin(command["digest"], command["size"])}

    def _on_chunk(self, command: Command) -> "dict[str, Any]":
        flashing = self._service.flashing
        return {"received": flashing.take(command["digest"], command["offset"], command.data)}

    def _on_commit(self, command: Command) -> "dict[str, Any]":
        self._service.flashing.commit(command["digest"], command["trial"])
        return {}

    def _on_rollback(self, command: Command) -> "dict[str, Any]":
        self._service.flashing.roll_back(command["trial"])
        return {"digest": self._service.flashing.digest}

    def _on_confirm(self, command: Command) -> "dict[str, Any]":
        self._service.flashing.confirm(command["digest"])
        return {}
