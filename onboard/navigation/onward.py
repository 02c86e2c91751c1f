"""The rest of a planned way, past the stretch that the robot follows. It is only for show."""

from onboard.navigation.planner import DIAGONAL, FAR, STRAIGHT, Search

_MOST_CELLS = 400  # More would hold up a tick.


def cells_onward(search: Search, cell: int) -> "list[int]":
    """Downhill from a cell. Unlike the planner's trace it writes nothing, so runs still repeat."""
    width, g, cost = search.width, search.g, search.cost
    cells: list[int] = []
    while len(cells) < _MOST_CELLS:
        x, y, best, onward = cell % width, cell // width, FAR, -1
        for row in range(max(0, y - 1), min(y + 2, search.height)):
            for column in range(max(0, x - 1), min(x + 2, width) if search.covered[row] else 0):
                near = row * width + column
                if g[near] < g[cell] and cost[near]:
                    via = g[near] + cost[near] * (STRAIGHT if row == y or column == x else DIAGONAL)
                    if via < best:
                        best, onward = via, near
        if onward < 0:
            break
        cell = onward
        cells.append(cell)
    return cells
