"""Checks a formula that is evaluated outside any goal, where an error would stop the robot."""

from onboard.events import describe
from onboard.formulas.expressions import evaluate, terms_of, tree_of
from onboard.formulas.facts import is_sensed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onboard.formulas.facts import Facts

_OPERANDS = {"if": 3, "and": 2, "or": 2}  # An evaluation may not get as far as the last.


def check_sound(formula: "Any", facts: "Facts") -> None:
    """Tries each operator alone, and each fact that needs no reading. Raises ValueError."""
    try:
        for term in terms_of(tree_of(formula)):
            if isinstance(term, list):
                _try(term, facts)
            elif not (term is None or isinstance(term, (bool, int, float, str))):
                raise TypeError("a constant is a number, a truth or a text")
    except (LookupError, TypeError, AttributeError, ArithmeticError) as error:
        raise ValueError("a formula is malformed: " + describe(error)) from None


def _try(term: "list[Any]", facts: "Facts") -> None:
    if term[0] != "fact":
        if len(term) - 1 != _OPERANDS.get(term[0], len(term) - 1):
            raise TypeError("an operand is missing or spare")
        evaluate(term[:1] + [1 if isinstance(each, list) else each for each in term[1:]], len)
    elif is_sensed(term) or term[1] == "chronicle":  # Neither can be asked before the first tick.
        if len(term) != 3 + (term[1] == "percept") or not all(isinstance(w, str) for w in term):
            raise TypeError("a fact has other operands than its names")
    else:
        facts.lookup(term)
