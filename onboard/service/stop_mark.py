"""Keeps an emergency stop across a restart: only the operator ends it.

The mark is made beforehand under another name, so setting it needs no room on the disk.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard.loop import Chore
    from onboard.service.slots import Storage

_SET, _SPARE = "stopped", "spare_stop"
_MARK = b"stopped\n"


class StopMark:
    def __init__(self, storage: "Storage") -> None:
        self._storage = storage
        self.is_set = bool(storage.read(_SET, 0, 1))

    def reserve(self) -> "Chore":
        if not (self.is_set or self._storage.read(_SPARE, 0, 1)):
            yield from self._storage.write(_SPARE, 0, _MARK)

    def put(self, stopped: bool) -> "Chore":
        if stopped != self.is_set:
            yield from self.reserve()
            yield from self._storage.rename(*((_SPARE, _SET) if stopped else (_SET, _SPARE)))
            self.is_set = stopped
