"""What each way of doing a task costs the tasks after it (Zilberstein and others).

It works back from the last task. For each it keeps a front: the plans from there to the dock that
no other beats in charge, time and pay at once. A plan keeps its true costs, so it always fits.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    Outlay = tuple[float, float]  # Charge and seconds.
    Prospect = tuple[float, float, float]  # The same, and the expected pay.

# Of plans whose costs lie in one grade of the budget, only the best is kept.
_GRADES_OF_ONE, _GRADES_OF_TWO = 128, 32


class Outlook:
    """For tasks in a fixed order. A resource that is not rationed costs 0, of a budget of 0."""

    def __init__(self, budget: "Outlay", ways: "Sequence[Sequence[Prospect]]") -> None:
        self._budget, self._ways = budget, ways
        self._grades = _GRADES_OF_TWO if budget[0] and budget[1] else _GRADES_OF_ONE
        # By task and way: the pay of all that is left if it comes next. None if it does not fit.
        self.totals: list[list[float | None]] = [[None] * len(each) for each in ways]
        self._without = [0.0] * len(ways)  # The pay of the tasks after it, if it is skipped.

    def work_out(
        self, out: "Sequence[Outlay]", legs: "Sequence[Sequence[Outlay]]", home: "Sequence[Outlay]"
    ) -> "Iterator[None]":
        """Yields after each small step. `legs[i]` leads from task i to each of the later ones."""
        fronts: list[list[Prospect]] = []  # On arriving at each of the later tasks.
        most = 0.0
        for i in range(len(self._ways) - 1, -1, -1):
            self._without[i] = most
            leaving: dict[int, Prospect] = {}
            self._offer(leaving, home[i][0], home[i][1], 0.0)
            for k, front in enumerate(fronts):
                leg = legs[i][k]
                for charge, seconds, pay in front:
                    self._offer(leaving, charge + leg[0], seconds + leg[1], pay)
                    yield
            onward: list[Prospect] = []
            yield from self._sift(leaving, onward)
            arriving: dict[int, Prospect] = {}
            for w, way in enumerate(self._ways[i]):
                for plan in onward:
                    charge, seconds, pay = plan[0] + way[0], plan[1] + way[1], plan[2] + way[2]
                    self._offer(arriving, charge, seconds, pay)
                    if self._fits(charge + out[i][0], seconds + out[i][1]):
                        self.totals[i][w] = max(pay, self.totals[i][w] or 0.0)
                        most = max(most, pay)
                    yield
            fronts.insert(0, [])
            yield from self._sift(arriving, fronts[0])

    def opportunity_cost(self, task: int, way: int) -> "float | None":
        """The pay that later tasks lose by it. None if it leaves too little to reach the dock."""
        total = self.totals[task][way]
        return None if total is None else self._without[task] - (total - self._ways[task][way][2])

    def best_way(self, task: int) -> "int | None":
        """The one that pays most over its opportunity cost, the cheaper of equals. None: skip."""
        totals, ways = self.totals[task], self._ways[task]
        ranked = [
            (-total, ways[w][0], ways[w][1], w)
            for w, total in enumerate(totals)
            if total is not None and total >= self._without[task] and ways[w][2] > 0
        ]
        return min(ranked)[3] if ranked else None

    def _fits(self, charge: float, seconds: float) -> bool:
        return charge <= self._budget[0] and seconds <= self._budget[1]

    def _offer(
        self, plans: "dict[int, Prospect]", charge: float, seconds: float, pay: float
    ) -> None:
        if self._fits(charge, seconds):
            grades, budget = self._grades, self._budget
            key = int(charge * grades / (budget[0] or 1)) * (grades + 1)
            key += int(seconds * grades / (budget[1] or 1))
            old = plans.get(key)
            if old is None or (-pay, charge, seconds) < (-old[2], old[0], old[1]):
                plans[key] = (charge, seconds, pay)

    def _sift(self, plans: "dict[int, Prospect]", front: "list[Prospect]") -> "Iterator[None]":
        """Keeps those that pay more than all of a lower grade."""
        most = [-1.0] * (self._grades + 1)  # By grade of time.
        for key in sorted(plans):
            plan, grade = plans[key], key % len(most)
            if plan[2] > max(most[: grade + 1]):
                most[grade] = plan[2]
                front.append(plan)
            yield
