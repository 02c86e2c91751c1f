"""Control formulas, progressed along a branch by the monitors' own code. A sample is an action."""

from collections.abc import Callable
from typing import Any

from onboard.formulas.expressions import AHEAD, operands
from onboard.formulas.progression import Progression


class Control(Progression):
    """It has no past operators, so all that it remembers is the debt that its caller keeps."""

    def __init__(self, formula: Any) -> None:
        self._atoms: list[Any] = []
        super().__init__(self._over_atoms(formula), 1.0)

    def _over_atoms(self, tree: Any) -> Any:
        if not isinstance(tree, list):
            return tree
        if tree[0] in ("not", "and", "or", *AHEAD):
            inner = operands(tree)
            return [*tree[: -len(inner)], *map(self._over_atoms, inner)]
        self._atoms.append(tree)
        return ["fact", len(self._atoms) - 1]

    def after(self, debt: Any, holds: Callable[[Any], bool]) -> Any:
        """What is owed after one more belief. It is None at first, and False once violated."""
        self._debt = debt
        self.step(lambda fact: holds(self._atoms[fact[1]]))
        return self._debt


def size_of(debt: Any) -> int:
    return 1 + sum(map(size_of, debt)) if isinstance(debt, tuple) else 0
