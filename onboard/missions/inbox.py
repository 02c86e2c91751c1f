"""Collects the requests that modules make in their own time, by Kristensen's bus driver's rule."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

    from onboard.config import ModuleSpec, TaskSpec


class Inbox:
    """It has a clock of its own, which stands still while the task is paused."""

    def __init__(self, task: "TaskSpec", modules: "Mapping[str, ModuleSpec]") -> None:
        self.asking: set[str] = set()  # Those that have asked since they last ran.
        self._wait_ms, self._linger_ms = 1000 * task["wait"], 1000 * task["linger"]
        self._delay_ms = {name: 1000 * modules[name].get("delay", 0) for name in task["modules"]}
        self._told_ms = {name: 0 for name in task["modules"]}  # noqa: C420
        self._requests: set[str] = set()
        self._clock_ms = self._news_ms = 0

    def receive(self, elapsed_ms: int, willing: "Sequence[str]") -> "list[str]":
        """Returns those that begin to ask. Each can prolong a round only once."""
        self._clock_ms += elapsed_ms
        for name in willing:
            is_ready = self._clock_ms - self._told_ms[name] >= self._delay_ms[name]
            if is_ready and name not in self._requests:
                self._requests.add(name)
                self._news_ms = self._clock_ms
        new = sorted(self._requests - self.asking)
        self.asking.update(new)
        return new

    def take(self, expected: "Sequence[str]") -> "set[str] | None":
        """The round's requests, or None while it is worth waiting for more of the `expected`."""
        limit_ms = self._linger_ms if self._requests else self._wait_ms
        is_full = all(name in self._requests for name in expected)
        if not is_full and self._clock_ms - self._news_ms < limit_ms:
            return None
        requests, self._requests, self._news_ms = self._requests, set(), self._clock_ms
        for name in requests:  # Whoever is turned down must ask again.
            self._told_ms[name] = self._clock_ms
        return requests

    def ended(self, module: str) -> None:
        """Its sensors are back, so the wait begins anew."""
        self.asking.discard(module)
        self._told_ms[module] = self._news_ms = self._clock_ms
