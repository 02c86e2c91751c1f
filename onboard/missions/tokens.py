"""Lends whole sets of sensors to modules, through the allocator that serves the percepts."""

from onboard.sensing.perception import MODULE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from onboard.sensing.perception import Perception


class Tokens:
    """A grant lasts one tick unless it is renewed, so a task that ends or pauses holds nothing."""

    def __init__(self, perception: "Perception") -> None:
        self._perception = perception
        self._allocator = perception.allocator
        self._holders: dict[str, object] = {}
        self._renewed: set[str] = set()

    def renew(self, module: str, holder: object) -> bool:
        """False if the grant is gone: a sensor failed, or a percept needed it."""
        if self._holders.get(module) is not holder or not self._allocator.assigned(MODULE + module):
            return False
        self._renewed.add(module)
        return True

    def grant(self, module: str, holder: object, weaker: "Sequence[str]") -> "list[str] | None":
        """Returns which of the `weaker` grants, the weakest first, had to go. None if refused."""
        if module in self._holders:
            return None
        allocator, moved = self._allocator, 0
        while not allocator.request(MODULE + module) and moved < len(weaker):
            allocator.release(MODULE + weaker[moved])
            moved += 1
        granted = allocator.assigned(MODULE + module) is not None
        gone = [
            other for other in reversed(weaker[:moved]) if not allocator.request(MODULE + other)
        ]
        for other in gone:
            del self._holders[other]
        if granted:
            self._holders[module] = holder
            self._renewed.add(module)
        if granted or moved:
            self._perception.enact()
        return gone if granted else None

    def release(self, module: str, holder: object) -> None:
        if self._holders.get(module) is holder:
            del self._holders[module]
            self._allocator.release(MODULE + module)
            self._perception.enact()

    def take_back_unrenewed(self) -> None:
        for module in sorted(self._holders):
            if module not in self._renewed:
                self.release(module, self._holders[module])
        self._renewed.clear()
