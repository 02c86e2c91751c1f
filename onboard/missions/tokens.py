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
        self._claims: dict[str, list[str]] = {}  # By module: its names in the allocator.
        self._renewed: set[str] = set()

    def renew(self, module: str, holder: object) -> bool:
        """False if the grant is gone: a sensor failed, or a percept needed it."""
        if self._holders.get(module) is not holder or not all(
            self._allocator.assigned(claim) for claim in self._claims[module]
        ):
            return False
        self._renewed.add(module)
        return True

    def grant(self, module: str, holder: object, weaker: "Sequence[str]") -> "list[str] | None":
        """Returns which of the `weaker` grants, the weakest first, had to go. None if refused."""
        if module in self._holders:
            return None
        allocator, moved = self._allocator, 0
        while not allocator.request(MODULE + module) and moved < len(weaker):
            self._vacate(weaker[moved])
            moved += 1
        granted = allocator.assigned(MODULE + module) is not None
        gone = [other for other in reversed(weaker[:moved]) if not self._occupy(other)]
        for other in gone:
            del self._holders[other]
        if granted:
            self._holders[module], self._claims[module] = holder, [MODULE + module]
            self._renewed.add(module)
        if granted or moved:
            self._perception.enact()
        return gone if granted else None

    def release(self, module: str, holder: object) -> None:
        if self._holders.get(module) is holder:
            del self._holders[module]
            self._vacate(module)
            self._perception.enact()

    def keep_only(self, module: str, sensors: "Sequence[str]") -> None:
        """The rest of its set goes back. Only a module with a `sensor_time` can do this."""
        self._vacate(module)
        self._claims[module] = [MODULE + module + "\n" + sensor for sensor in sensors]
        self._occupy(module)  # If this fails, so does the next renewal.
        self._perception.enact()

    def _vacate(self, module: str) -> None:
        for claim in self._claims[module]:
            self._allocator.release(claim)

    def _occupy(self, module: str) -> bool:
        """All of its claims, or none."""
        if all(self._allocator.request(claim) for claim in self._claims[module]):
            return True
        self._vacate(module)
        return False

    def take_back_unrenewed(self) -> None:
        for module in sorted(self._holders):
            if module not in self._renewed:
                self.release(module, self._holders[module])
        self._renewed.clear()
