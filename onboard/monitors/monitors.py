"""The config's monitors."""

from onboard.capability import Capability
from onboard.monitors.watch import Watch

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onboard.config import MonitorSpec
    from onboard.controller import Controller

_MOST_REPORTED = 16


class Monitors(Capability):
    def __init__(self, controller: "Controller") -> None:
        self._controller, self._facts = controller, controller.capability("facts")
        self._watches: list[Watch] = []
        for name, spec in sorted(controller.config.get("monitors", {}).items()):
            controller.survey.lasting_needs.update(self.add(name, spec).percepts)

    def add(self, name: str, spec: "MonitorSpec") -> Watch:
        self._watches.append(Watch(name, spec, self._controller, self._facts))
        return self._watches[-1]

    def review(self) -> None:
        for watch in self._watches:
            watch.update()

    def report(self) -> "dict[str, Any]":
        violated = [watch.name for watch in self._watches if watch.state == "violated"]
        return {"violated": violated[:_MOST_REPORTED]}
