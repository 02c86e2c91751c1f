"""What the composite behaviors of one robot share."""

from onboard.capability import Capability

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onboard.controller import Controller
    from onboard.formulas.facts import Facts
    from onboard.missions.records import Records


class Missions(Capability):
    def __init__(self, controller: "Controller") -> None:
        self.controller = controller
        self.facts: Facts = controller.capability("facts")
        self.records: Records | None = None
        self.tokens: Any = None
        if controller.config.get("modules"):
            from onboard.missions.tokens import Tokens

            self.tokens = Tokens(controller.perception)

    def review(self) -> None:
        if self.tokens is not None:
            self.tokens.take_back_unrenewed()
