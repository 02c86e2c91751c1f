"""What a task is worth to a robot. Long sums are generators, which yield the work just done."""

from onboard.geometry import apart

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from onboard.team.ledger import Key, Point, Task

QUICKEST, QUEUE, GREEDY = "quickest", "spatial_queue", "greedy"
REPEATED, HUNGARIAN = "repeated_auction", "hungarian"
POLICIES = (QUICKEST, QUEUE, GREEDY, REPEATED, HUNGARIAN)
UNIT = 1_000_000  # Bids are whole millionths, so that every kind of processor ranks them alike.
BARRED = 10**12  # The cost of a pair that may not be.
_NEAREST = 1e-3  # Metres. Places in one spot would divide by zero.


def nearness(a: "Sequence[float]", b: "Sequence[float]") -> float:
    return 1 / max(_NEAREST, apart(a, b))


def urgency(seconds: float, task: "Task") -> int:
    """Visits to a place come one after another, so those with many left must begin early."""
    return -round(UNIT * seconds / task.left)


def spatial_queue(
    robot: int, here: "Point", tasks: "Sequence[Task]", scores: "dict[Key, int]"
) -> "Iterator[int]":
    """Lenagh's V M + V: nearness, plus the nearness of each place that leads on to this one."""
    near = [nearness(here, task.at) if task.is_for(robot) else 0.0 for task in tasks]
    sums = list(near)
    for i, task in enumerate(tasks):
        if near[i] and len(tasks) > 1:
            row = [0.0 if other is task else nearness(task.at, other.at) for other in tasks]
            total = 0.0
            for value in row:  # Just as a lone robot's tour adds them: sum() may round otherwise.
                total += value
            sums = [sums[j] + near[i] * row[j] / total for j in range(len(row))]
            yield len(row)
    score = BARRED
    for loss, i in sorted((-sums[i], i) for i in range(len(tasks)) if near[i]):
        # The last two places always tie, and rounding must not change their order.
        score = scores[tasks[i].key] = min(round(-UNIT * loss), score - 1)


def pair_off(costs: "Sequence[Sequence[int]]", owners: "list[int]") -> "Iterator[int]":
    """The Hungarian method. Fills in each column's row, or -1. Rows may not outnumber columns."""
    width = len(costs[0])
    owners[:] = [-1] * (width + 1)  # The last column is where each search starts.
    row_prices, prices = [0] * len(costs), [0] * (width + 1)
    for new in range(len(costs)):
        column, owners[width] = width, new
        slack, came_from = [BARRED * BARRED] * width, [width] * width
        reached, rest = [], list(range(width))
        while owners[column] >= 0:
            reached.append(column)
            row, best = owners[column], rest[0]
            for j in rest:
                reduced = costs[row][j] - row_prices[row] - prices[j]
                if reduced < slack[j]:
                    slack[j], came_from[j] = reduced, column
                if slack[j] < slack[best]:
                    best = j
            step, column = slack[best], best
            for j in reached:
                row_prices[owners[j]] += step
                prices[j] -= step
            rest.remove(best)
            for j in rest:
                slack[j] -= step
            yield width
        while column != width:
            owners[column], column = owners[came_from[column]], came_from[column]
    owners.pop()
