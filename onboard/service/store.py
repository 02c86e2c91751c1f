"""A table that the robot has learned, kept across restarts.

It lies in two slots, as a config does, so that a power cut loses the last change at the most.
"""

import json

from onboard.catalog import STORED
from onboard.service.slots import Slots

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping
    from typing import Any

    from onboard.loop import Chore
    from onboard.service.service import Service
    from onboard.service.slots import Storage

FORMAT = 1


class Store:
    def __init__(self, storage: "Storage", name: str) -> None:
        self.table: Mapping[str, Any] = {}
        self.is_saved = True
        self._name = name
        self._slots = Slots(storage, name)
        self._refusal: str | None = None
        for slot in self._slots.newest_first():
            try:
                stored = json.loads(slot.read(0, slot.length).decode())
                if stored["format"] > FORMAT:
                    self._refusal = f"they have format {stored['format']}, and this reads {FORMAT}"
                else:
                    self.table = dict(stored[name])
                self._slots.running = slot
                break
            except (ValueError, LookupError, TypeError, AttributeError, MemoryError):
                pass  # The other slot may be sound.

    def take(self, table: "Mapping[str, Any]") -> None:
        self.table, self.is_saved = table, False

    def keep(self, service: "Service") -> "Chore":
        """Saves each change. A board first gives the robot time to stop of its own accord."""
        what, patience_ms = STORED[self._name]
        while True:
            while self.is_saved:
                yield True
            due_ms = service.now_ms + patience_ms * service.machine.storage.stalls
            while service.now_ms < due_ms and any(service.controller.commands.get("motor") or ()):
                yield True
            self.is_saved = True
            yield from service.keeper.attempt(what, self.save(), rest=True)

    def save(self) -> "Chore":
        if self._refusal is not None:
            raise OSError(self._refusal)
        image = json.dumps({"format": FORMAT, self._name: self.table})
        yield from self._slots.save(image.encode())
