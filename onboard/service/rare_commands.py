"""Commands that many robots are never sent. A board spends memory on them only once it is."""

from onboard.parameters import checked, integer
from onboard.service.commands import Command, Commands

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onboard.link.server import Answer
    from onboard.service.machine import BlackBox


class RareCommands(Commands):
    def _on_test(self, command: Command) -> "dict[str, Any]":
        from onboard.service.hil import begin_test

        test = begin_test(
            self._service, command["digest"], command["real_time"], command.peer.client
        )
        return {"core": test.loop.controller.auction.core}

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

    def _on_look(self, command: Command) -> "dict[str, Any]":
        from onboard.service.sights import look

        return look(self._service.controller, self._service.machine.is_roomy)

    def _on_report(self, command: Command) -> "Answer":
        service, name, values = self._service, command["name"], command.fields.get("values")
        mailboxes = service.launcher.mailboxes
        if name not in mailboxes:
            raise ValueError(f'there is no sensor called "{name}" with remote = true')
        if not isinstance(values, list):
            raise ValueError("a reading must be a list of numbers")
        from onboard.service.mailbox import deliver

        deliver(mailboxes, {name: values}, {name: command.age_ms() / 1000})
        health = service.controller.perception.health[name]
        return lambda: {"ms": service.now_ms, "fault": health.symptom or health.fault}

    def _on_place(self, command: Command) -> "Answer":
        return command.order("place", command.fields.get("pose"))

    def _on_extend(self, command: Command) -> "Answer":
        places = command.fields.get("places")
        return command.order(
            "extend", command["name"], places if isinstance(places, list) else [places]
        )

    def _on_files(self, command: Command) -> "dict[str, Any]":
        return self._service.machine.files(command.fields)

    def _black_box(self) -> "BlackBox":
        box: BlackBox | None = getattr(self._service.machine, "black_box", None)
        if box is None:
            raise ValueError("this robot is a board, and only one on Linux keeps a black box")
        return box

    def _on_parts(self, command: Command) -> "dict[str, Any]":
        parts = self._black_box().parts(command["offset"])
        return {"busy": True} if parts is None else {"parts": parts}

    def _on_part(self, command: Command) -> "Answer":
        number = checked("part", command.fields.get("part"), integer(least=0, most=99_999_999))
        page = self._black_box().page(number, command["offset"], command["size"])
        return lambda: {"busy": True} if page is None else page
