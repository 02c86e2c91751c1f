"""What the parts of a mission share, and their two places in the tick."""

from onboard.missions.facts import Facts

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping
    from typing import Any

    from onboard.controller import Controller
    from onboard.missions.records import Records
    from onboard.missions.watch import Watch


class Mind:
    def __init__(self, controller: "Controller") -> None:
        config, perception = controller.config, controller.perception
        self.controller = controller
        self.facts = Facts(controller)
        self.records: Records | None = None
        self.tokens: Any = None
        self._turns: Any = None
        self._anchors: list[Any] = []
        self._watches: list[Watch] = []
        if config.get("modules"):
            from onboard.missions.tokens import Tokens

            self.tokens = Tokens(perception)
        if config["allocation"].get("slice"):
            from onboard.sensing.turns import Turns

            self._turns = Turns(perception, config["allocation"]["slice"])
        if config.get("objects"):
            from onboard.missions.anchors import Anchor

            self._anchors = [Anchor(n, controller) for n in sorted(config["objects"])]
            perception.feeds["blobs"].percept._anchors = {a.name: a for a in self._anchors}  # type: ignore[attr-defined]
            controller.agenda.pursuit.lasting_needs.add("blobs")
        for name in sorted(config.get("monitors") or ()):
            watch = self.add_watch(name, config["monitors"][name])
            controller.agenda.pursuit.lasting_needs.update(watch.percepts)

    def add_watch(self, name: str, spec: "Mapping[str, Any]") -> "Watch":
        from onboard.missions.watch import Watch

        self._watches.append(Watch(name, spec, self.controller, self.facts))
        return self._watches[-1]

    def sense(self) -> None:
        """After the percepts are fed, and before the goals are updated."""
        if self._turns is not None:
            self._turns.update()
        for anchor in self._anchors:
            anchor._update()

    def review(self) -> None:
        """After the winners have acted and before the gate, so that a stop takes hold at once."""
        self.facts.follow_motion()
        if self.tokens is not None:
            self.tokens.take_back_unrenewed()
        for watch in self._watches:
            watch.update()
