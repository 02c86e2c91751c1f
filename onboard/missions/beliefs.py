"""What one of Kristensen's tasks believes, and what it would gain by asking each module."""

from onboard.formulas.expressions import evaluate, tree_of
from onboard.sensing.information import check_distribution, information_value

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any

    from onboard.config import Config
    from onboard.formulas.expressions import Lookup


class Beliefs:
    """Each question has its own states, and an action's utility is the sum over the questions."""

    def __init__(self, config: "Config", task: str, lookup: "Lookup") -> None:
        self.task = config["tasks"][task]
        self.belief: dict[str, float] = {}
        self._config = config
        self._world = lookup
        self._evidence = {state: 1.0 for prior in self.task["priors"] for state in prior}
        self._seconds = 0.0
        self._kept: Mapping[str, Sequence[float]] = {}

    def value_of(self, formula: "Any") -> "Any":
        return evaluate(tree_of(formula), self._lookup)

    def report(self, module: str, kept: "Mapping[str, Sequence[float]]") -> "Any":
        """`kept` has the last readings of the sensors that it has handed back."""
        self._kept = kept
        try:
            return self.value_of(self._config["modules"][module]["report"])
        finally:
            self._kept = {}

    def number(self, formula: "Any") -> float:
        value: float | None = self.value_of(formula)
        if value is None:
            raise ValueError(f"{formula['text']} has no value now")
        return value

    def _lookup(self, fact: "Sequence[Any]") -> "Any":
        if fact[1] == "belief":
            return self.belief[fact[2]]
        if fact[1] == "reading" and fact[2] in self._kept:
            reading, index = self._kept[fact[2]], fact[3] if len(fact) > 3 else 0
            return reading[index] if index < len(reading) else None
        return self._seconds if fact[1] == "seconds" else self._world(fact)

    def update(self) -> None:
        """A prior may depend on the robot's state, so the evidence is kept apart from it."""
        for prior in self.task["priors"]:
            states = sorted(prior)
            weights = [self.number(prior[state]) for state in states]
            check_distribution("the priors of " + " and ".join(states), weights)
            joint = [weight * self._evidence[state] for weight, state in zip(weights, states)]
            weights = joint if sum(joint) > 0 else weights  # Else the evidence is impossible.
            for state, weight in zip(states, weights):
                self.belief[state] = weight / sum(weights)

    def likelihoods(self, module: str) -> "dict[str, dict[str, float]]":
        rows = self._config["modules"][module]["likelihood"]
        return {x: {z: self.number(p) for z, p in row.items()} for x, row in rows.items()}

    def learn(self, likelihood: "Mapping[str, float]") -> None:
        joint = {state: self._evidence[state] * p for state, p in likelihood.items()}
        most = max(joint.values())
        for state in joint:
            # Of two reports that cannot both be true, the later stands.
            self._evidence[state] = joint[state] / most if most else likelihood[state]

    def _utility(self, action: str, state: str) -> float:
        return self.number(self.task["actions"][action]["utility"][state])

    def utilities(self) -> "dict[str, float]":
        return {
            action: sum(self.belief[z] * self._utility(action, z) for z in sorted(self.belief))
            for action in self.task["actions"]
        }

    def worth(self, module: str, seconds: "Sequence[tuple[str, float]]") -> float:
        """Equation 4.4: the value of its report, over what each sensor costs for its seconds."""
        rows = self.likelihoods(module)
        reports = sorted(rows)
        states = sorted(rows[reports[0]])
        gain = information_value(
            [self.belief[z] for z in states],
            [[rows[x][z] for z in states] for x in reports],
            [[self._utility(a, z) for z in states] for a in sorted(self.task["actions"])],
        )
        cost = 0.0
        for name, left in seconds:
            self._seconds = left
            cost += self.number(self._config["sensors"][name].get("cost", left))
        return gain / max(cost, 1e-6)
