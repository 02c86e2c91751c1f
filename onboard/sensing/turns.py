"""Rybski's time slices: equally important percepts that cannot share a sensor take turns."""

from onboard.percepts import ALWAYS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onboard.sensing.perception import Feed, Perception


def _are_rivals(holder: "Feed", other: "Feed") -> bool:
    if other.sensors or not other.wanted or other.spec["importance"] != holder.spec["importance"]:
        return False
    wanted = [name for choice in other.working for name in choice]
    return any(sensor.name in wanted for sensor in holder.sensors)


class Turns:
    def __init__(self, perception: "Perception", seconds: float) -> None:
        self._perception = perception
        self._slice_ms = round(seconds * 1000)
        self._feeds = [perception.feeds[n] for n in sorted(perception.feeds) if n not in ALWAYS]

    def update(self) -> None:
        perception = self._perception
        for holder in self._feeds:
            since_ms = max(holder.since_ms.values()) if holder.sensors else perception.robot.now_ms
            if perception.robot.now_ms - since_ms >= self._slice_ms and any(
                _are_rivals(holder, other) for other in self._feeds
            ):
                perception.allocator.release(holder.name)
                perception.allocator.demand(holder.name)  # At the back of the queue.
                perception.enact()
