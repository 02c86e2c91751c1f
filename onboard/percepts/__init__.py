"""What behaviors read in place of devices. A robot imports only the kinds that it has."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any

    from onboard.sensing.health import Health

__all__: "list[str]" = []

ALWAYS = ("contact", "obstacles", "pose")  # The gate needs two, and a pose cannot be paused.
# The kinds of sensor that can serve each kind of percept.
SERVED_BY = {
    "pose": ("gps", "encoders", "imu", "ranger"),
    "obstacles": ("ranger",),
    "blobs": ("camera",),
    "contact": ("bumper",),
    "battery": ("battery",),
}


class Percept:
    """Perception calls these. Behaviors see only the public names of a subclass."""

    def __init__(self, config: "Mapping[str, Any]") -> None:
        pass

    def _summary(self) -> "dict[str, Any]":
        """Its gist, as plain data for the link."""
        raise NotImplementedError

    def _doubt(self) -> "str | None":
        """Why it cannot be used although its sensors work."""
        return None

    def _serve(self, sensors: "Sequence[Health]") -> None:
        """From now on these sensors serve it."""

    def _move(self, sensors: "Sequence[Health]", travel: float, turn: float, dt: float) -> None:
        """The robot has moved about this much. Called at every tick, served or not."""

    def _take(self, sensor: "Health") -> None:
        """One of its sensors has a reading that it has not seen."""


def percept_class(kind: str) -> "type[Percept]":
    if kind not in SERVED_BY:
        raise ValueError(f'there is no kind of percept called "{kind}"')
    module = __import__("onboard.percepts." + kind, None, None, [kind])
    found: type[Percept] = getattr(module, kind[0].upper() + kind[1:])
    return found
