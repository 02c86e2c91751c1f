"""Ben Lamine and Kabanza's formula progression, in memory that does not grow with time."""

from math import ceil, floor

from onboard.formulas.debts import ALL, ANY, FOREVER, UNLESS, UNTIL, is_overdue, join, negate
from onboard.formulas.expressions import FUTURE, PAST, evaluate, is_temporal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onboard.formulas.debts import Debt
    from onboard.formulas.expressions import Lookup

MOST_SAMPLES = 50  # That one late tick stands for.
_SAMPLE, _NOT, _JOIN, _UNTIL, _SINCE = range(5)


class Progression:
    """`formula` is a tree. Samples are `period` seconds apart."""

    def __init__(self, formula: "Any", period: float) -> None:
        self._period = period
        # Every operator is rewritten with until and since. Operands come before their users.
        self._nodes: list[tuple[Any, ...]] = [(_SAMPLE, True)]
        self._root = self._add(formula)
        self._now: list[Debt] = [True] * len(self._nodes)  # What each node comes to, this sample.
        self._debt: Debt = None

    def step(self, lookup: "Lookup") -> "bool | None":
        """False once it is violated, True once it is settled for good, and else None."""
        if not isinstance(self._debt, bool):
            now = self.sample(lookup)
            self._debt = now if self._debt is None else self._advance(self._debt)
        return self._debt if isinstance(self._debt, bool) else None

    def is_overdue(self) -> bool:
        return is_overdue(self._debt)

    def _node(self, *node: "Any") -> int:
        self._nodes.append(node)
        return len(self._nodes) - 1

    def _add(self, tree: "Any") -> int:
        if not is_temporal(tree):
            return self._node(_SAMPLE, tree)
        operator = tree[0]
        if operator == "not":
            return self._node(_NOT, self._add(tree[1]))
        if operator in ("and", "or"):
            kind = ALL if operator == "and" else ANY
            return self._node(_JOIN, kind, self._add(tree[1]), self._add(tree[2]))
        if operator in ("next", "last"):
            return self._node(
                _UNTIL if operator == "next" else _SINCE, 0, self._add(tree[1]), 1, 1, []
            )
        if operator not in FUTURE and operator not in PAST:
            raise ValueError(f'"{operator}" cannot take a temporal formula')
        kind = _UNTIL if operator in FUTURE else _SINCE
        first, last = min(FOREVER - 1, ceil(tree[1] / self._period - 1e-4)), FOREVER
        if tree[2] is not None:
            last = min(FOREVER - 1, floor(tree[2] / self._period + 1e-4))
        if operator in ("until", "since"):
            return self._node(kind, self._add(tree[3]), self._add(tree[4]), first, last, [])
        if operator in ("eventually", "once"):
            return self._node(kind, 0, self._add(tree[3]), first, last, [])
        lapse = self._node(_NOT, self._add(tree[3]))  # What is unknown is a lapse too.
        never = self._node(_NOT, self._node(kind, 0, lapse, first, last, []))
        if operator == "always":
            return never
        # The window must be full, or every run would begin with an alarm.
        full = self._node(_SINCE, 0, 0, first if last == FOREVER else last, FOREVER, [])
        return self._node(_JOIN, ALL, never, full)

    def sample(self, lookup: "Lookup") -> "Debt":
        """What the formula comes to from this sample on: a truth, if it has no future in it."""
        now = self._now
        for i, node in enumerate(self._nodes):
            if node[0] == _SAMPLE:
                now[i] = bool(evaluate(node[1], lookup))
            elif node[0] == _NOT:
                now[i] = negate(now[node[1]])
            elif node[0] == _JOIN:
                now[i] = join(node[1], (now[node[2]], now[node[3]]))
            elif node[0] == _UNTIL:
                now[i] = self._until(i, node[3], node[4])
            else:
                now[i] = self._since(*node[1:])
        return now[self._root]

    def _until(self, i: int, first: int, last: int) -> "Debt":
        meanwhile, finally_ = self._now[self._nodes[i][1]], self._now[self._nodes[i][2]]
        later: Debt = False
        if 0 < last >= first:
            later = (UNTIL, i, max(0, first - 1), last if last == FOREVER else last - 1)
            later = later if meanwhile is True else join(ALL, (meanwhile, later))
        return later if first or finally_ is False else join(ANY, (finally_, later))

    def _advance(self, debt: "Debt") -> "Debt":
        if isinstance(debt, bool):
            return debt
        if debt[0] >= ANY:
            return join(debt[0], [self._advance(part) for part in debt[1:]])
        advanced = self._until(debt[1], debt[2], debt[3])
        return negate(advanced) if debt[0] == UNLESS else advanced

    def _since(
        self, meanwhile: int, began: int, first: int, last: int, runs: "list[Any]"
    ) -> "Debt":
        """`runs` are (youngest, oldest, debt): spans of ages at which it may have begun."""
        aged = [(0, 0, self._now[began])]
        for young, old, debt in runs:
            aged.append(
                (young + 1, old + 1, join(ALL, (self._now[meanwhile], self._advance(debt))))
            )
        runs.clear()
        holds: Debt = False
        for young, old, debt in aged:
            if debt is False or young > last:
                continue
            if runs and runs[-1][1] + 1 == young and runs[-1][2] == debt:
                young = runs.pop()[0]
            if old < first:
                runs.append((young, old, debt))
                continue
            holds = join(ANY, (holds, debt))
            if last != FOREVER:
                runs.append((young, max(young, first), debt))
            elif young < first:
                runs.append((young, first - 1, debt))
            if holds is True:  # Older runs leave the window sooner, so they add nothing.
                break
        if last == FOREVER:  # Age no longer matters to what is in the window.
            runs.append((first, first, holds))
        return holds if first <= last else False
