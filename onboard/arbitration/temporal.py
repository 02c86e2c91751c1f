"""Temporal networks with either/or choices, after Pollack and others."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    Bound = tuple[int, int, float, float]  # x, y, least and most: y comes that long after x.
    Distances = list[list[float]]

EVER = float("inf")
STEP = 10  # About what a step of bookkeeping costs, in sums.


class TemporalNetwork:
    """Points are numbered, and 0 is the origin of time."""

    def __init__(self, points: int) -> None:
        # The last search ran out of steps, so what it did not find is unknown.
        self.gave_up = False
        self._points = points
        self._choices: list[Sequence[Bound]] = []
        self._steps = 0

    def require(self, *alternatives: "Bound") -> None:
        """At least one of them must hold."""
        self._choices.append(alternatives)

    def solutions(self, budget: int) -> "Iterator[Distances]":
        """For each consistent choice, d[x][y]: the most that y can come after x."""
        return (step for step in self.search(budget) if not isinstance(step, int))

    def search(self, budget: int) -> "Iterator[Distances | int]":
        """The solutions and, so that it can be paused, the sums that each step has taken.

        The budget counts the alternatives tried. One takes up to twice points squared sums.
        """
        self.gave_up, self._steps = False, budget
        points = range(self._points)
        choices = [c for c in self._choices if len(c) == 1] + [
            c for c in self._choices if len(c) != 1
        ]
        stack = [([[0.0 if x == y else EVER for y in points] for x in points], 0, 0)]
        while stack:
            d, depth, alternative = stack.pop()
            if depth == len(choices):
                yield d
            elif alternative < len(choices[depth]):
                if not self._steps:
                    self.gave_up = True
                    return
                x, y, least, most = choices[depth][alternative]
                if alternative + 1 < len(choices[depth]):
                    stack.append((d, depth, alternative + 1))
                if max(least, -d[y][x]) <= min(most, d[x][y]):  # Else there is a negative cycle.
                    self._steps -= len(choices[depth]) > 1
                    half = _tightened(d, x, y, most)
                    whole = _tightened(half, y, x, -least)
                    stack.append((whole, depth + 1, 0))
                    yield _sums(d, half) + _sums(half, whole)
                yield STEP


def _sums(old: "Distances", new: "Distances") -> int:
    return 0 if new is old else len(old) * (1 + sum(a is not b for a, b in zip(old, new)))


def _tightened(d: "Distances", x: int, y: int, most: float) -> "Distances":
    """With the edge for y - x <= most. Rows that do not change are shared."""
    if most >= d[x][y]:
        return d
    onward = d[y]
    return [
        row
        if row[x] + most >= row[y]
        else [min(old, row[x] + most + rest) for old, rest in zip(row, onward)]
        for row in d
    ]
