"""The tables that the allocator kernel and its twin work on."""

from array import array

from onboard.kernels import floats, ints

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    # A utility, the fastest the robot may drive on it, and the numbers of its sensors.
    Row = tuple[float, float, Sequence[int]]

GREEDY, MCH, EXACT = 0, 1, 2
NONE = -1
MAX_PERCEPTS = 512  # The searches recurse once per percept.


class Choices:
    """Percept p has the choices from first_choice[p] up to first_choice[p + 1], best first.

    Choice c is the sensors in member, from first_member[c] up to first_member[c + 1].
    """

    def __init__(
        self, capacity: "Sequence[int]", rows: "Sequence[Sequence[Row]]", policy: int, budget: int
    ) -> None:
        self.policy = policy
        self.budget = budget
        self.first_choice, self.first_member, self.member = ints(1), ints(1), ints(0)
        self.utility, self.top_speed = floats(0), floats(0)
        for choices in rows:
            for utility, top_speed, members in choices:
                self.utility.append(utility)
                self.top_speed.append(top_speed)
                self.member.extend(array("i", members))
                self.first_member.append(len(self.member))
            self.first_choice.append(len(self.utility))
        self.sensors = sensors = len(capacity)
        self.percepts = percepts = len(rows)
        self.choices = len(self.utility)
        self.members = len(self.member)

        self.capacity = array("i", capacity)
        self.working = ints(sensors, 1)
        self.importance = floats(percepts)
        self.ticket = ints(percepts)  # 0 when not wanted; the lower asked first.
        self.chosen = ints(percepts, NONE)  # The assignment.
        self.steps = ints(1, budget)  # What the last event left of the budget.

        self.load = ints(sensors)  # Users now.
        self.firm = ints(sensors)  # Users that this repair will not move again.
        self.taken = ints(sensors)  # Already searched through.
        self.before = ints(percepts)  # The assignment that the event found.
        self.saved = ints(percepts)  # The assignment before an eviction.
        self.trial = ints(percepts)  # The best that the exact search has seen.
        self.tried = ints(percepts)
        self.pinned = ints(percepts)  # Already moved on this path.
        self.flexibility = ints(percepts)  # How many usable choices.
        self.order = ints(percepts)  # Most flexible first.
        self.usable = ints(self.choices)
        # Where C keeps what assignment_twin.py has in lists.
        self.ledger = array("q", [0] * (4 * sensors + 2 * self.choices) * (policy == EXACT))
