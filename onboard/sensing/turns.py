"""Rybski's time slices: equally important percepts that cannot share a sensor take turns."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from onboard.config import Config
    from onboard.sensing.allocator import Allocator
    from onboard.sensing.feed import Feed


def _are_rivals(holder: "Feed", other: "Feed") -> bool:
    if other.sensors or not other.wanted or other.spec["importance"] != holder.spec["importance"]:
        return False
    wanted = [name for choice in other.working for name in choice]
    return any(sensor.name in wanted for sensor in holder.sensors)


class Turns:
    def __init__(self, feeds: "Sequence[Feed]", config: "Config") -> None:
        self._feeds = feeds
        self._slice_ms = round(config["allocation"]["slice"] * 1000)

    def update(self, allocator: "Allocator", now_ms: int, enact: "Callable[[], None]") -> None:
        for holder in self._feeds:
            is_over = holder.sensors and now_ms - max(holder.since_ms.values()) >= self._slice_ms
            if is_over and any(_are_rivals(holder, other) for other in self._feeds):
                allocator.release(holder.name)
                allocator.demand(holder.name)  # At the back of the queue.
                enact()
