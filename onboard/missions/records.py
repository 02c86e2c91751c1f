"""How each method has fared in each context, and keeping that across restarts."""

import json

from onboard.events import describe
from onboard.parameters import check_numbers
from onboard.slots import Slots

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any

    from onboard.loop import Chore
    from onboard.service import Service

    Tallies = dict[str, list[float]]  # By method: successes, tries, and seconds in all.

FORMAT = 1
MAX_CONTEXTS = 256  # Over all records. The least tried makes room for a new one.
_MEMORY = 64  # Tries, after which the old ones count half, because floors and robots change.
_BENEFIT = 2  # Successes that every method is credited with, so that bad luck does not bury it.
_SAVING_MS = 2000  # Between writes: flash memory wears.


class Records:
    def __init__(self, stored: "Mapping[str, Any] | None" = None) -> None:
        self.changed = False
        self.table: dict[str, dict[str, Tallies]] = json.loads(json.dumps(stored or {}))

    def of(self, title: str, context: str) -> "Tallies":
        return self.table.get(title, {}).get(context, {})

    def best(self, tallies: "Tallies", methods: "Sequence[str]", failure_cost: float) -> str:
        """The least expected cost for each success: the best order in which to try things."""

        def cost(i: int) -> "tuple[float, float, int]":
            successes, tries, seconds = tallies.get(methods[i], (0, 0, 0))
            return (seconds + failure_cost * (tries - successes)) / (successes + _BENEFIT), tries, i

        return methods[min(range(len(methods)), key=cost)]

    def note(self, title: str, context: str, method: str, success: bool, seconds: float) -> None:
        if not self.of(title, context):
            self._make_room()
        tallies = self.table.setdefault(title, {}).setdefault(context, {})
        old = tallies.get(method, [0, 0, 0])
        if old[1] >= _MEMORY:
            old = [count / 2 for count in old]
        tallies[method] = [old[0] + int(success), old[1] + 1, round(old[2] + seconds, 2)]
        self.changed = True

    def _make_room(self) -> None:
        uses = [
            (sum(tally[1] for tally in tallies.values()), title, context)
            for title, contexts in self.table.items()
            for context, tallies in contexts.items()
        ]
        if len(uses) >= MAX_CONTEXTS:
            _, title, context = min(uses)
            del self.table[title][context]
            if not self.table[title]:
                del self.table[title]


class RecordStore:
    """In two slots, as configs are, so that a power cut loses the last result at the most."""

    def __init__(self, service: "Service") -> None:
        self.table: Mapping[str, Any] = {}
        self._service = service
        self._slots = Slots(service.machine.storage, "records")
        self._is_saved = True
        self._refusal: str | None = None
        for slot in self._slots.newest_first():
            try:
                self._load(slot.read(0, slot.length))
                self._slots.running = slot
                break
            except (ValueError, LookupError, TypeError, AttributeError):
                pass  # The other slot may be sound.
        service.add_chore(self._save())

    def _load(self, image: bytes) -> None:
        stored = json.loads(image.decode())
        if stored["format"] > FORMAT:
            self._refusal = f"they have format {stored['format']}, and this Outbid reads {FORMAT}"
            return
        for contexts in stored["records"].values():
            for tallies in contexts.values():
                for tally in tallies.values():
                    if min(check_numbers(tally, "successes", "tries", "seconds")) < 0:
                        raise ValueError
        self.table = stored["records"]

    def take(self, records: Records) -> None:
        self.table, records.changed, self._is_saved = records.table, False, False

    def _save(self) -> "Chore":
        service = self._service
        while True:
            while self._is_saved:
                yield True
            self._is_saved, rested_ms = True, service.now_ms + _SAVING_MS
            problem = self._refusal
            try:
                if problem is None:
                    image = json.dumps({"format": FORMAT, "records": self.table})
                    yield from self._slots.save(image.encode())
            except (OSError, MemoryError) as error:
                problem = describe(error)
            if problem is not None:
                service.controller.events.emit("storage", what="the records", reason=problem)
            while service.now_ms < rested_ms:
                yield True
