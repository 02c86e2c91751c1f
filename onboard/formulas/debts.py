"""What a formula still asks of the future, kept as small as its meaning allows.

A debt is True, False, (ALL or ANY, debt, debt, ...), or (UNTIL or UNLESS, node, first, last): that
the node's `until` holds, or does not, over a window counted in samples from the next one.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    Debt = Any

UNTIL, UNLESS, ANY, ALL = 0, 1, 2, 3  # The lowest bit negates.
FOREVER = 0x3FFFFFFF
_COMPARED = 12  # Comparing every pair of more debts than this costs more than keeping them.


def negate(debt: "Debt") -> "Debt":
    if isinstance(debt, bool):
        return not debt
    if debt[0] < ANY:
        return (debt[0] ^ 1,) + debt[1:]
    return (debt[0] ^ 1,) + tuple(sorted(negate(part) for part in debt[1:]))


def join(kind: int, debts: "Sequence[Debt]") -> "Debt":
    neutral = kind == ALL
    parts: list[Debt] = []
    for debt in debts:
        if isinstance(debt, bool):
            if debt != neutral:
                return debt
        elif debt[0] == kind:
            parts.extend(debt[1:])
        else:
            parts.append(debt)
    if len(parts) > 1:
        parts = _merge_windows(kind, sorted(parts))
    if len(parts) < 2:
        return parts[0] if parts else neutral
    for i, part in enumerate(parts if len(parts) <= _COMPARED else ()):
        if parts[-1][0] >= ANY:
            others = parts[:i] + parts[i + 1 :]
            shorter = _given(part, others, neutral)
            if shorter != part:
                return join(kind, others + [shorter])
    return (kind,) + tuple(parts)


def _merge_windows(kind: int, parts: "list[Debt]") -> "list[Debt]":
    """Of two deadlines for one thing the sooner says all, and two spans that touch are one."""
    kept = parts[:1]
    for part in parts[1:]:
        last = kept[-1]
        if part[0] >= ANY or part[:2] != last[:2]:
            if part != last:
                kept.append(part)
        elif part[0] + ANY == kind:
            if part[2] <= last[3] + 1:
                kept[-1] = last[:3] + (max(last[3], part[3]),)
            else:
                kept.append(part)
        elif part[2] != last[2]:
            while kept and kept[-1][:2] == part[:2] and kept[-1][3] >= part[3]:
                kept.pop()
            kept.append(part)
    return kept


def _given(debt: "Debt", others: "Sequence[Debt]", truth: bool) -> "Debt":
    """What is left of a debt if all of the others have this truth."""
    for other in others:
        if _implies(other, debt) if truth else _implies(debt, other):
            return truth
    if debt[0] < ANY:
        return debt
    parts = tuple(_given(part, others, truth) for part in debt[1:])
    return debt if parts == debt[1:] else join(debt[0], parts)


def _implies(a: "Debt", b: "Debt") -> bool:
    if a[0] == ANY:
        return all(_implies(part, b) for part in a[1:])
    if b[0] == ALL:
        return all(_implies(a, part) for part in b[1:])
    if a[0] == ALL and any(_implies(part, b) for part in a[1:]):
        return True
    if b[0] == ANY:
        return any(_implies(a, part) for part in b[1:])
    inner, outer = (a, b) if a[0] == UNTIL else (b, a)
    return bool(a[:2] == b[:2] and outer[2] <= inner[2] and inner[3] <= outer[3])


def is_overdue(debt: "Debt") -> bool:
    """Whether a run that ends here lacks something that had no deadline."""
    if isinstance(debt, bool):
        return not debt
    if debt[0] < ANY:
        return bool(debt[0] == UNTIL and debt[3] == FOREVER)
    return (any if debt[0] == ALL else all)(is_overdue(part) for part in debt[1:])
