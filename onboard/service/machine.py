"""What the service is handed. Only the type checker reads this; no robot loads it."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from onboard.catalog import Library
from onboard.config import Config
from onboard.controller import Controller
from onboard.loop import Actuator, Clock, Sensor
from onboard.service.slots import Storage
from onboard.snapshot import Snapshot

Devices = tuple[Mapping[str, Sensor], Mapping[str, Actuator]]


class TeamLink(Protocol):
    """Carries packets to and from all teammates. Nothing blocks."""

    def send(self, packet: bytes) -> bool:
        """False if it could not be sent to all."""

    def exchange(self, elapsed_ms: int) -> list[bytes]:
        """Once a tick. A bounded number of the packets that have come."""

    def trouble(self) -> str | None: ...
    def close(self) -> None: ...


class TeamPost(Protocol):
    """What a machine knows of its team, and no config does."""

    own_id: int | None
    secret: bytes | None

    def vet(self, team: Mapping[str, Any]) -> None:
        """Raises ValueError if this machine cannot, or may not, reach the team that way."""

    def connect(self, team: Mapping[str, Any]) -> TeamLink: ...


class Machine(Protocol):
    """All that the service needs of the computer that it runs on.

    One that has `user_code`, as Linux does, loads a config's classes with that.
    """

    clock: Clock
    storage: Storage
    largest_image: int
    is_roomy: bool  # It has memory for two controllers.
    library: Library  # Of the config whose devices are opened next. The launcher sets it.

    def random(self, size: int) -> bytes: ...
    def behaviors(self, modules: Sequence[str]) -> Library: ...
    def files(self, fields: Mapping[str, Any]) -> dict[str, Any]:
        """The reply to the command `files`."""

    def open_devices(self, config: Config) -> Devices:
        """Close the last config's devices, and open this one's."""

    def poll_devices(self) -> None: ...
    def team_post(self) -> TeamPost: ...


class BlackBox(Protocol):
    """A machine that records has one, as `black_box`. None means: not ready yet, ask again."""

    def parts(self, first: int) -> list[dict[str, Any]] | None: ...
    def page(self, number: int, offset: int, size: int) -> bytes | None: ...


class Listener(Protocol):
    def launched(self, controller: Controller) -> None: ...
    def ticked(self, snapshot: Snapshot, telemetry: Sequence[Mapping[str, Any]]) -> None: ...
