"""How anything beyond sensing, goals and the gate attaches to the controller and the service."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Mapping, Sequence
    from typing import Any, Protocol

    Answer = Callable[[], Mapping[str, Any] | bytes]  # Called after the tick.

    class Request(Protocol):
        """A command that has come over the link."""

        fields: Mapping[str, Any]
        client: str

        def __getitem__(self, key: str) -> Any:
            """One of the protocol's common fields, checked."""

        def age_ms(self) -> int:
            """How long ago its sender made it."""

        def order(self, *order: object, then: Answer = dict) -> Answer:
            """Queue an order for this tick. The answer is its refusal, or what `then` gives."""


class Capability:
    """A subclass is made with the controller as its argument. Only what it overrides is called."""

    def sense(self) -> None:
        """After the percepts are fed, and before the goals are updated."""

    def review(self) -> None:
        """After the winners have acted and before the gate, so that a stop takes hold at once."""

    def think(self) -> None:
        """A fixed amount of long work, once the actuators have been written."""

    def obey(self, order: "Sequence[Any]") -> None:
        """Carry out a verb and its arguments, or raise ValueError. Orders are recorded."""
        raise ValueError("this robot takes no such order")

    def answer(self, request: "Request") -> "Answer":
        """Take a command. Whatever changes a decision must be made an order, or replays differ."""
        raise ValueError("this robot takes no such command")

    def report(self) -> "Mapping[str, Any]":
        """Fields to add to the robot's status."""
        return {}

    def carry(self) -> "Mapping[str, Any]":
        """Keys to put into the next config, at a flash."""
        return {}


def hooks_of(
    attached: "Mapping[str, Capability]", look_up: "Callable[[str], tuple[int, object]]"
) -> "list[list[Callable[[], None]]]":
    """Each `sense`, each `review` and each `think` that is overridden, in the order of rank."""
    ranked = [attached[name] for name in sorted(attached, key=lambda name: look_up(name)[0])]
    return [
        [
            getattr(each, method)
            for each in ranked
            if getattr(type(each), method) is not getattr(Capability, method)
        ]
        for method in ("sense", "review", "think")
    ]
