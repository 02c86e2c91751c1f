"""A table that the robot has learned, kept across restarts.

It lies in two slots, as a config does, so that a power cut loses the last change at the most.
"""

import json

from onboard.service.slots import Slots

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping
    from typing import Any

    from onboard.loop import Chore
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

    def save(self) -> "Chore":
        if self._refusal is not None:
            raise OSError(self._refusal)
        image = json.dumps({"format": FORMAT, self._name: self.table})
        yield from self._slots.save(image.encode())
