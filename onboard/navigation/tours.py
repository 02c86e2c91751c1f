"""The order in which to visit places: Lenagh's spatial queue, and that order improved."""

from onboard.geometry import length
from onboard.parameters import checked, text

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

POLICIES = ("tour", "spatial_queue")
_NEAREST = 1e-6  # Metres. Places in one spot would divide by zero.
_GAIN = 1e-6


class Tour:
    """`distances[i][j]` is between places, of which the last is the start.

    Iterate `work`, which yields after about one row's worth of sums. From the moment that `order`
    is not None, it is the best so far.
    """

    def __init__(
        self, distances: "Sequence[Sequence[float]]", policy: str, closed: bool = False
    ) -> None:
        self.order: list[int] | None = None
        self._d, self._policy, self._closed = distances, policy, closed
        self._start = len(distances) - 1

    def work(self) -> "Iterator[None]":
        order: list[int] = []
        yield from self._queue(order)
        self.order = order
        if self._policy != "tour" or len(order) < 2:
            return
        dice = 1
        for kick in range(1 + min(60, 160_000 // len(order) ** 2) * (len(order) > 3)):
            trial = list(self.order)
            if kick:  # Swap two stretches, which no single move below could undo.
                cuts = []
                for _ in range(3):
                    dice = (dice * 75 + 74) % 65537
                    cuts.append(dice % (len(order) + 1))
                a, b, c = sorted(cuts)
                trial = trial[:a] + trial[b:c] + trial[a:b] + trial[c:]
            yield from self._polish(trial)
            if self._length(trial) < self._length(self.order) - _GAIN:
                self.order = trial

    def _queue(self, order: "list[int]") -> "Iterator[None]":
        """Equations 3.1 and 3.2: the next place is the one with the highest V M + V."""
        left, here = list(range(self._start)), self._start
        while left:
            near = [1 / max(_NEAREST, self._d[here][j]) for j in left]
            scores = list(near)
            # A tour of very many places starts from the nearest first: the queue takes n^3 steps.
            for i, place in enumerate(left if self._policy != "tour" or self._start <= 100 else ()):
                row = [0.0 if j == place else 1 / max(_NEAREST, self._d[place][j]) for j in left]
                total = 0.0
                for value in row:
                    total += value
                for k, value in enumerate(row if total else ()):
                    scores[k] += near[i] * value / total
                yield None
            here = left.pop(scores.index(max(scores)))
            order.append(here)
            yield None

    def _length(self, order: "Sequence[int]") -> float:
        total, here = 0.0, self._start
        for place in order:
            total, here = total + self._d[here][place], place
        return total + self._d[here][self._start] * self._closed

    def _polish(self, order: "list[int]") -> "Iterator[None]":
        """2-opt and Or-opt, until neither gains."""
        d, count, improved = self._d, len(order), True
        home = [row[self._start] * self._closed for row in d]

        def leg(place: int, position: int, route: "Sequence[int]") -> float:
            return d[place][route[position]] if position < len(route) else home[place]

        while improved:
            improved = False
            for i in range(count):
                before = order[i - 1] if i else self._start
                for j in range(i + 1, count):
                    old = d[before][order[i]] + leg(order[j], j + 1, order)
                    if d[before][order[j]] + leg(order[i], j + 1, order) < old - _GAIN:
                        order[i : j + 1] = list(reversed(order[i : j + 1]))
                        improved = True
                yield None
                for size in range(1, min(3, count - i) + 1):
                    piece, rest = order[i : i + size], order[:i] + order[i + size :]
                    saved = d[before][piece[0]] + leg(piece[-1], i, rest) - leg(before, i, rest)
                    for k in range(len(rest) + 1):
                        ahead = rest[k - 1] if k else self._start
                        forward = d[ahead][piece[0]] + leg(piece[-1], k, rest)
                        backward = d[ahead][piece[-1]] + leg(piece[0], k, rest)
                        if min(forward, backward) - leg(ahead, k, rest) < saved - _GAIN:
                            order[:] = (
                                rest[:k]
                                + (piece if forward <= backward else list(reversed(piece)))
                                + rest[k:]
                            )
                            before, improved = order[i - 1] if i else self._start, True
                            break
                    yield None


def visit_order(
    start: "Sequence[float]",
    points: "Sequence[Sequence[float]]",
    policy: str = "tour",
    *,
    closed: bool = False,
) -> "list[int]":
    """Indices of `points`. With `closed`, the way back to the start counts too."""
    checked("policy", policy, text(among=POLICIES))
    places = [(float(point[0]), float(point[1])) for point in list(points) + [start]]
    if not all(abs(x) + abs(y) < 1e150 for x, y in places):
        raise ValueError("every place must be finite")
    tour = Tour(
        [[length(a[0] - b[0], a[1] - b[1]) for b in places] for a in places], policy, closed
    )
    for _ in tour.work():
        pass
    return tour.order or []
