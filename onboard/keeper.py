"""All that the service stores while it runs, and when it may.

A board's flash memory stops the processor while it is written. The motors would run on
unwatched and the encoders lose counts, so there the robot is held at rest first.
"""

from onboard.events import describe
from onboard.stop_mark import StopMark

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping
    from typing import Any

    from onboard.loop import Chore
    from onboard.service import Service
    from onboard.store import Store

STOP = "the emergency stop"
# By name: what to call it, and the ms that it may wait for the robot to stop of its own accord.
_TABLES = {"accused": ("distrust of a ranger", 0), "records": ("the records", 60_000)}
_STORING = "something is being stored"
_SAVING_MS = 2000  # Between writes of one thing: flash memory wears.


def _check_accused(table: "Any") -> None:
    if not all(isinstance(reason, str) for reason in table.values()):
        raise ValueError


class Keeper:
    def __init__(self, service: "Service") -> None:
        self._service, self._storage = service, service.machine.storage
        self.mark = StopMark(self._storage)
        self.failures: dict[str, str] = {}  # Why each thing that is not stored is not.
        self.stores: dict[str, Store] = {}
        try:
            for _ in self.mark.reserve():
                pass
        except OSError as error:
            self.failures[STOP] = describe(error)
        for name in _TABLES:
            if any(self._storage.read(name + side, 0, 1) for side in ("_a", "_b")):
                self._open(name)
        service.add_chore(self._keep_stops())

    def problems(self) -> "list[str]":
        return [f"{what} cannot be stored: {why}" for what, why in sorted(self.failures.items())]

    def take(self, name: str, table: "Mapping[str, Any]") -> None:
        store = self.stores.get(name) or self._open(name)
        store.table, store.is_saved = table, False

    def _open(self, name: str) -> "Store":
        from onboard.store import Store

        if name == "records":
            from onboard.missions.records import check_records as check
        else:
            check = _check_accused
        store = self.stores[name] = Store(self._storage, name, check)
        self._service.add_chore(self._keep_table(store, *_TABLES[name]))
        return store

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
                yield from self._try(STOP, self.mark.put(stopped), rest=False)
            tried = stopped
            yield True

    def _keep_table(self, store: "Store", what: str, patience_ms: int) -> "Chore":
        service = self._service
        while True:
            while store.is_saved:
                yield True
            due_ms = service.now_ms + patience_ms * self._storage.stalls
            while service.now_ms < due_ms and any(service.controller.commands.get("motor") or ()):
                yield True
            store.is_saved = True
            yield from self._try(what, store.save(), rest=True)

    def _try(self, what: str, writing: "Chore", rest: bool) -> "Chore":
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
