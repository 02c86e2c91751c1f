"""All that the service stores while it runs, and when it may.

A board's flash memory stops the processor while it is written. The motors would run on
unwatched and the encoders lose counts, so there the robot is held at rest first.
"""

from onboard.catalog import STORED
from onboard.events import describe
from onboard.service.stop_mark import StopMark

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard.loop import Chore
    from onboard.service.service import Service
    from onboard.service.store import Store

STOP = "the emergency stop"
_STORING = "something is being stored"
_SAVING_MS = 2000  # Between writes of one thing: flash memory wears.


class Keeper:
    def __init__(self, service: "Service") -> None:
        self._service, self._storage = service, service.machine.storage
        self.mark = StopMark(self._storage)
        self.failures: dict[str, str] = {}  # Why each thing that is not stored is not.
        self._stores: dict[str, Store] = {}
        try:
            for _ in self.mark.reserve():
                pass
        except OSError as error:
            self.failures[STOP] = describe(error)
        for name in STORED:
            if any(self._storage.read(name + side, 0, 1) for side in ("_a", "_b")):
                service.launcher.carried[name] = self.store(name).table
        service.add_chore(self._keep_stops())

    def problems(self) -> "list[str]":
        return [f"{what} cannot be stored: {why}" for what, why in sorted(self.failures.items())]

    def store(self, name: str) -> "Store":
        if name not in self._stores:
            from onboard.service.store import Store

            self._stores[name] = Store(self._storage, name)
            self._service.add_chore(self._stores[name].keep(self._service))
        return self._stores[name]

    def at_rest(self, writing: "Chore") -> "Chore":
        if not self._storage.stalls:
            yield from writing
            return
        self._service.hold(_STORING)
        try:
            yield from self._service.come_to_rest()
            yield from writing
        finally:
            self._service.release(_STORING)

    def _keep_stops(self) -> "Chore":
        tried = self.mark.is_set
        while True:
            stopped = self._service.controller.gate.emergency is not None
            # A stop is tried until it is stored. Failing to end one errs on the safe side.
            if stopped != self.mark.is_set and (stopped or tried):
                if stopped != tried:
                    self.failures.pop(STOP, None)  # It is news again, if it fails.
                yield from self.attempt(STOP, self.mark.put(stopped), rest=False)
            tried = stopped
            yield True

    def attempt(self, what: str, writing: "Chore", rest: bool) -> "Chore":
        """A failure is told once, and stays among the problems until a write succeeds."""
        service = self._service
        try:
            yield from self.at_rest(writing)
            self.failures.pop(what, None)
        except (OSError, MemoryError) as error:
            if what not in self.failures:
                service.controller.events.emit("storage", what=what, reason=describe(error))
            self.failures[what], rest = describe(error), True
        rested_ms = service.now_ms + _SAVING_MS * rest
        while service.now_ms < rested_ms:
            yield True
