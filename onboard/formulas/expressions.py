"""Evaluates the trees that the host makes of expressions. Nothing here runs a user's text.

A tree is a number, a truth, a text, or a list: an operator, then its operands. ["fact", name, ...]
asks the world. None stands for a value that is not known, and spreads unless the rest decides.
"""

from math import isfinite, sqrt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    Lookup = Callable[[Sequence[Any]], Any]  # From a fact's tree to its value.

__all__: "list[str]" = []

MAX_DEPTH, MAX_TERMS = 48, 1000
# These take a window, earliest and latest in seconds, before their operands.
FUTURE, PAST = ("always", "eventually", "until"), ("historically", "once", "since")
AHEAD = FUTURE + ("next",)
TEMPORAL = AHEAD + PAST + ("last",)
_SUMS: "dict[str, Callable[..., Any]]" = {
    "+": lambda a, b: a + b,
    "-": lambda a, b: a - b,
    "*": lambda a, b: a * b,
    "/": lambda a, b: a / b if b else None,
    "<": lambda a, b: a < b,
    "<=": lambda a, b: a <= b,
    ">": lambda a, b: a > b,
    ">=": lambda a, b: a >= b,
    "==": lambda a, b: a == b,
    "!=": lambda a, b: a != b,
    "not": lambda a: not a,
    "min": min,
    "max": max,
    "abs": abs,
    "sqrt": lambda a: sqrt(a) if a >= 0 else None,
    "hypot": lambda a, b: sqrt(a * a + b * b),
}


def tree_of(formula: "Any") -> "Any":
    """In a config, a formula is its text and its tree. A constant stands for itself."""
    return formula["tree"] if isinstance(formula, dict) else formula


def text_of(formula: "Any") -> str:
    return str(formula["text"] if isinstance(formula, dict) else formula)


def operands(tree: "Any") -> "Sequence[Any]":
    if not isinstance(tree, list) or tree[0] == "fact":
        return ()
    return tree[3:] if tree[0] in FUTURE or tree[0] in PAST else tree[1:]


def terms_of(tree: "Any") -> "list[Any]":
    """The tree and all that is in it. Raises ValueError past the limits."""
    terms, level = [], [tree]
    for _ in range(MAX_DEPTH):
        terms += level
        level = [operand for term in level for operand in operands(term)]
        if len(terms) + len(level) > MAX_TERMS:
            raise ValueError(f"a formula can have at most {MAX_TERMS} terms")
        if not level:
            return terms
    raise ValueError(f"a formula can be at most {MAX_DEPTH} operators deep")


def is_temporal(tree: "Any") -> bool:
    return any(isinstance(term, list) and term[0] in TEMPORAL for term in terms_of(tree))


def evaluate(tree: "Any", lookup: "Lookup") -> "Any":
    if not isinstance(tree, list):
        return tree
    operator = tree[0]
    if operator == "fact":
        return lookup(tree)
    first = evaluate(tree[1], lookup)
    if operator == "if":
        return None if first is None else evaluate(tree[2 if first else 3], lookup)
    if operator in ("and", "or"):
        decisive = operator == "or"
        if first is not None and bool(first) == decisive:
            return decisive
        second = evaluate(tree[2], lookup)
        if second is not None and bool(second) == decisive:
            return decisive
        return None if first is None or second is None else not decisive
    values = [first] + [evaluate(operand, lookup) for operand in tree[2:]]
    value = None if None in values else _SUMS[operator](*values)
    return None if isinstance(value, float) and not isfinite(value) else value
