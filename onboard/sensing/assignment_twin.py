"""`exact` among single sensors, where it is an assignment problem and needs no budget.

Percepts are seated one at a time, each along the cheapest chain of moves that ends at a sensor
with room. Prices on the full sensors keep every move's cost from being negative, so Dijkstra's
search finds that chain. The specification of native/assignment.c.
"""

from onboard.sensing.allocator_twin import choices_of, members, put
from onboard.sensing.choices import NONE, Choices

# Costs are whole numbers, so that sums are exact. A move outweighs the rounding of every
# percept's utility, and is far less than any real difference in happiness.
_WHOLE, _MOVE = 2.0**41, 1024


def moved(t: Choices, p: int, c: int) -> bool:
    return t.before[p] != NONE and t.before[p] != c


def assign(t: Choices) -> bool:
    """Seat those in `trial`, and put the result there. False if one has a fused choice."""
    served = [p for p in range(t.percepts) if t.trial[p] != NONE]
    usable = [(p, c) for p in served for c in choices_of(t, p) if t.usable[c]]
    if any(len(members(t, c)) != 1 for _, c in usable):
        return False
    top = max([1.0] + [t.utility[c] for _, c in usable])
    cost = {
        c: int((top - t.utility[c]) * (_WHOLE / top)) + _MOVE * moved(t, p, c) for p, c in usable
    }
    price = [0] * t.sensors
    for p in served:
        _seat(t, p, cost, price)
    t.trial[:] = t.chosen
    return True


def _sensor_of(t: Choices, c: int) -> int:
    return NONE if c == NONE else t.member[t.first_member[c]]


def _seat(t: Choices, p: int, cost: "dict[int, int]", price: "list[int]") -> None:
    distance: dict[int, int] = {}  # By sensor, of the cheapest chain that moves someone onto it.
    entry: dict[int, tuple[int, int]] = {}  # Who that is, and by which choice.
    passed: set[int] = set()
    blocking: list[list[int]] = [[] for _ in range(t.sensors)]  # The users of each full sensor.
    for q in range(p):
        s = _sensor_of(t, t.chosen[q])
        if s != NONE and t.load[s] >= t.capacity[s]:
            blocking[s].append(q)
    movers = [(p, 0)]
    while True:
        for q, base in movers:
            for c in choices_of(t, q):
                s = _sensor_of(t, c)
                if t.usable[c] and (s not in distance or base + cost[c] + price[s] < distance[s]):
                    distance[s], entry[s] = base + cost[c] + price[s], (q, c)
        reach, users, s = min((distance[s], blocking[s], s) for s in distance if s not in passed)
        if not users:
            break
        passed.add(s)
        movers = [(q, reach - price[s] - cost[t.chosen[q]]) for q in users]
    for full in passed:
        price[full] += reach - distance[full]
    while s != NONE:
        q, c = entry[s]
        s = _sensor_of(t, t.chosen[q])
        put(t, q, c)
