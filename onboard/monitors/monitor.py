"""A temporal formula for use outside a robot."""

from onboard.formulas.progression import Progression
from onboard.parameters import checked, number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Collection, Mapping, Sequence
    from typing import Any


class Monitor:
    """`formula` comes from host_tools.formula.parse. Samples are `period` seconds apart."""

    def __init__(self, formula: "Any", period: float) -> None:
        if isinstance(formula, str):
            raise ValueError("a monitor takes a parsed formula: use host_tools.formula.parse")
        self._progression = Progression(formula, checked("period", period, number(above=0)))

    def step(self, facts: "Collection[str] | Mapping[str, Any]") -> "bool | None":
        """Take the names that are true now, or values by name.

        Returns False once it is violated, True once it is settled for good, and else None.
        """

        def lookup(fact: "Sequence[Any]") -> "Any":
            key = fact[1] if len(fact) == 2 else f"{fact[1]}({', '.join(map(str, fact[2:]))})"
            return facts.get(key) if hasattr(facts, "get") else key in facts

        return self._progression.step(lookup)
