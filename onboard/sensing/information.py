"""What a report is worth before it is bought."""

from onboard.parameters import checked, number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

_SLACK = 1e-3  # By which probabilities may miss a sum of 1.


def check_distribution(what: str, probabilities: "Sequence[float]") -> None:
    for probability in probabilities:
        if not -1e-6 <= probability <= 1 + 1e-6:
            raise ValueError(f"{what} must each be from 0 to 1, not {probability!r}")
    if abs(sum(probabilities) - 1) > _SLACK:
        raise ValueError(f"{what} must add up to 1, not {sum(probabilities):g}")


def information_value(
    prior: "Sequence[float]",
    likelihood: "Sequence[Sequence[float]]",
    utility: "Sequence[Sequence[float]]",
) -> float:
    """The expected value of sample information, from P(z), P(x|z) as [x][z] and U as [a][z]."""
    for name, rows in (("likelihood", likelihood), ("utility", utility)):
        if not len(rows) or any(len(row) != len(prior) for row in rows):
            raise ValueError(f"{name} needs rows of {len(prior)} values, one for each state")
    check_distribution("the prior's probabilities", prior)
    for z in range(len(prior)):
        check_distribution(f"the likelihoods given state {z}", [row[z] for row in likelihood])
    rule = number()
    for row in utility:
        for value in row:
            checked("a utility", float(value), rule)

    def best(weights: "Sequence[float]") -> float:
        return max(sum(w * u for w, u in zip(weights, row)) for row in utility)

    informed = sum(best([p * q for p, q in zip(prior, row)]) for row in likelihood)
    return max(0.0, informed - best(prior))
