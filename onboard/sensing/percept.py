"""The one interface that built-in and users' percepts are written against."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any, ClassVar

    from onboard.config import Config
    from onboard.sensing.health import Health
    from onboard.snapshot import Reading


class Percept:
    """Subclass it, name the kinds of sensor it can use, and override take. See docs/percepts.md."""

    kinds: "ClassVar[Sequence[str]]" = ()
    sensors: "Sequence[Health]" = ()  # Those that serve it now.

    def setup(self, config: "Config") -> None:
        """Called once, with its parameters set. `config` is the robot file."""

    def take(self, sensor: str, reading: "Reading") -> None:
        """Called with each fresh, sound reading of a sensor that serves it."""

    def reject(self, sensor: str, reading: "Reading") -> "str | None":
        """Why a reading cannot be true, if so. Its sensor then fails, whether in use or not."""
        return None

    def reset(self) -> None:
        """Called when its sensors are changed or lost. Drop what the old ones said."""

    def move(self, travel: float, turn: float, dt: float) -> None:
        """Called at every tick, before any reading: the robot has moved about this much."""

    def doubt(self) -> "str | None":
        """Why behaviors must not use it now, although its sensors work."""
        return None

    def summary(self) -> "Mapping[str, Any] | None":
        """What the link shows of it, besides the values that its class declares."""
        return None
