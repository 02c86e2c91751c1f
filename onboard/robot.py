"""What a behavior sees and commands."""

from math import isfinite

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any, Protocol

    from onboard.config import Config
    from onboard.percepts.battery import Battery
    from onboard.percepts.blobs import Blobs
    from onboard.percepts.contact import Contact
    from onboard.percepts.obstacles import Obstacles
    from onboard.percepts.pose import Pose

    Point = Sequence[float]

    class Map(Protocol):
        """See docs/navigation.md."""

        blank: bool
        drawing: bool

        def path_to(
            self, point: Point | None, tolerance: float = 0.2
        ) -> list[tuple[float, float]] | None: ...
        def distance_to(self, point: Point) -> float | None: ...
        def distance_between(self, start: Point, end: Point) -> float | None: ...
        def clearance_at(self, point: Point) -> float: ...
        def short_cut(self, path: list[tuple[float, float]]) -> tuple[float, float]: ...
        def block(self, point: Point) -> None: ...
        def forget_obstacles(
            self, felt: bool = True, keep: tuple[float, float] | None = None, within: float = 0.0
        ) -> None: ...
        def blockage(self, point: Point, tolerance: float) -> Any: ...
        def vantage(self) -> tuple[float, float] | None: ...
        def is_overrun(self) -> bool: ...


_VALUES = {"drive": 2, "pan": 1, "gripper": 1}  # In a command, by kind of actuator.


class Wishes:
    """What behaviors have commanded in this tick, on its way to the gate."""

    def __init__(self) -> None:
        self.held: Sequence[str] = ()  # The mutexes of the behavior that is acting.
        self.commands: dict[str, Sequence[float]] = {}


class Robot:
    """Each percept of the robot file is an attribute while some behavior names it.

    A `__getattr__` would slow down every `robot.pose`, so `tracebacks.py` explains a missing one.
    """

    pose: "Pose"
    obstacles: "Obstacles"
    blobs: "Blobs"
    contact: "Contact"
    battery: "Battery"
    heading_for: "tuple[float, float] | None" = None  # The bearing and speed steered for just now.
    gives_way = False  # Its last command was bent round someone who walks.

    def __init__(self, config: "Config", wishes: Wishes) -> None:
        self.radius: float = config["body"]["radius"]
        self.max_speed: float = config["body"]["max_speed"]
        self.max_turn: float = config["body"]["max_turn"]
        self.stop_zone: float = config["gate"]["stop_zone"]
        self.bids_bearing = "yaw" in config["auction"]  # It is there only as "bearing".
        self.map: Map | None = None
        self.now_ms = 0
        self.dt = 0.0  # Seconds since the last tick.
        self._counts = {
            name: _VALUES.get(mutex["kind"]) for name, mutex in config["mutexes"].items()
        }
        self._wishes = wishes

    def drive(self, speed: float, turn: float) -> None:
        """Ask for m/s forward and rad/s to the left, for this tick only."""
        if "motor" in self._wishes.held and isfinite(speed) and isfinite(turn):
            self._wishes.commands["motor"] = (float(speed), float(turn))
        else:
            self.command("motor", speed, turn)  # It says what is wrong.

    def command(self, mutex: str, *values: float) -> None:
        """Command the actuator behind a mutex that this behavior holds, for this tick only."""
        if mutex not in self._wishes.held:
            raise ValueError(
                f'only the act of a class with "{mutex}" in its mutexes can command it'
            )
        count = self._counts[mutex]
        if count and len(values) != count:
            raise ValueError(f'a command to "{mutex}" has {count} values, not {len(values)}')
        for value in values:
            if not isfinite(value):  # Before any clamp, which would turn NaN into full speed.
                raise ValueError(f'commanded {value} on "{mutex}"')
        self._wishes.commands[mutex] = tuple(map(float, values))
