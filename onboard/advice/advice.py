"""What a robot with advice or chronicles adds to its tick. Each half is loaded when needed."""

from onboard.capability import Capability

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard.advice.influences import Influences
    from onboard.controller import Controller


class Advice(Capability):
    def __init__(self, controller: "Controller") -> None:
        self._controller = controller
        self._influences: Influences | None = None
        self._chronicles = None
        if controller.config.get("chronicles"):
            from onboard.advice.chronicles import Chronicles

            self._chronicles = Chronicles(controller)

    def influences(self) -> "Influences":
        if self._influences is None:
            from onboard.advice.influences import Influences

            self._influences = Influences(self._controller)
        return self._influences

    def review(self) -> None:
        if self._chronicles is not None:
            self._chronicles.update()

    def is_evident(self, chronicle: str) -> "bool | None":
        """Unknown if this config has none of that name: a goal can outlast a flash."""
        return None if self._chronicles is None else self._chronicles.evident.get(chronicle)
