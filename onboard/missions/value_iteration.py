"""The least expected seconds from each state to the end, worked out a little at a time."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Sequence

    # The mean seconds of a method in a state, its chance of failing, and its chance of leading to
    # each other state, by number. What is left is its chance of being done.
    Action = tuple[float, float, Sequence[tuple[float, int]]]
    Model = Sequence[Sequence[Action]]  # By state.

_SETTLED = 0.001  # Seconds. It ends with a sweep that changes no value by more.
# Terms, after which it begins no new sweep. Values in a circle with no way out rise for ever.
MOST_TERMS = 6000


def cost_of(action: "Action", failure: float, values: "Sequence[float]") -> float:
    cost = action[0] + action[1] * failure
    for chance, state in action[2]:
        cost += chance * values[state]
    return cost


def iterate_values(
    model: "Model", failures: "Sequence[float]"
) -> "Generator[int, None, tuple[list[float], bool]]":
    """Yields the terms that it has just added up. Returns the values, and whether they settled.

    `failures` has the cost of failing in each state. Values start at 0 and only rise: from
    infinity, as Morisset and Ghallab have it, no state in a circle would ever come down.
    """
    values, terms = [0.0] * len(model), 0
    while terms < MOST_TERMS:
        rise = 0.0
        for state in range(len(model) - 1, -1, -1):  # The farthest first, so that one sweep may do.
            least = None
            for action in model[state]:
                cost = cost_of(action, failures[state], values)
                least = cost if least is None else min(least, cost)
                terms += 1 + len(action[2])
                yield 1 + len(action[2])
            if least is None:
                yield 1
            else:
                rise, values[state] = max(rise, least - values[state]), least
        if rise <= _SETTLED:
            return values, True
    return values, False
