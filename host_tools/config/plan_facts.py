"""The facts of one plan: their names, their values, and formulas about them."""

import re
from collections.abc import Sequence
from typing import Any

from host_tools.config.formulas import Arguments
from host_tools.config.table import Table
from host_tools.files import suggest
from host_tools.formula import KEYWORDS, TEXT, TRUTH, FormulaError, Typed, parse_as
from host_tools.planning.domain import Value
from onboard.formulas.expressions import AHEAD, TEMPORAL, operands, terms_of
from onboard.parameters import REQUIRED, declare, refusal

MAX_FACTS = 64
# Tables with the keys "do", or "text" and "tree", are taken for goals and formulas in a config.
_TAKEN = (*KEYWORDS, "degree", "did", "observed", "do", "tree")
_PAST = tuple(word for word in TEMPORAL if word not in AHEAD)


def check_word(value: object) -> str:
    if not isinstance(value, str) or not re.fullmatch(r"[^\W\d]\w{0,59}", value):
        raise refusal("one word of at most 60 letters, digits and _", value)
    return value


def _check_value(value: object) -> Value:
    if isinstance(value, bool):
        return value
    if not isinstance(value, str) or value in KEYWORDS:
        raise refusal("true or false without quotes, or a word of your own in quotes", value)
    return check_word(value)


class PlanFacts:
    def __init__(self) -> None:
        self.names: list[str] = []
        self.values: dict[str, set[Value]] = {}
        self._words: dict[tuple[str, ...], set[str]] = {}  # Every formula asks for them.

    def add(self, table: Table, name: str) -> None:
        if name in self.values:
            raise table.error(name, f'the fact "{name}" is stated twice. Remove one')
        if len(self.names) == MAX_FACTS:
            raise table.error(name, f"a plan can have at most {MAX_FACTS} facts")
        try:
            is_free = check_word(name) not in _TAKEN
        except ValueError as error:
            raise table.error(name, f"the name of a fact {error}") from None
        if not is_free:
            raise table.error(name, f'"{name}" is a word of the language. Rename the fact')
        self.names.append(name)
        self.values[name] = set()

    def changes(self, table: Table, skip: str | None = None) -> dict[int, Value]:
        """A fact can have each value that it is given anywhere."""
        changes = {}
        for name in (name for name in table.values if name != skip):
            table.refer(name, "fact", name, self.names)
            value = changes[self.names.index(name)] = table.get(name, declare(None, _check_value))
            if self.values[name] and self.kind(name) != (TEXT if isinstance(value, str) else TRUTH):
                raise table.error(name, f'"{name}" is {self.kind(name)} elsewhere in this plan')
            if value in self.values:
                raise table.error(name, f'"{value}" is both a fact and a value. Rename one')
            if value not in self.values[name]:
                self._words.clear()
            self.values[name] |= {value} if isinstance(value, str) else {True, False}
        return changes

    def kind(self, name: str) -> str:
        return TRUTH if True in self.values[name] else TEXT

    def words(self, *names: str) -> set[str]:
        if names not in self._words:
            self._words[names] = {v for n in names for v in self.values[n] if isinstance(v, str)}
        return self._words[names]

    def formula(self, default: object = REQUIRED, actions: Sequence[str] | None = None) -> Any:
        """A parameter. With `actions` it is a control formula."""
        words = self.words(*self.names)

        def resolve(name: str, arguments: Arguments) -> Typed:
            if arguments is not None and actions is not None and name in ("did", "observed"):
                return self._question(name, [word for word, _ in arguments], actions), TRUTH
            if arguments is None and name in self.values:
                return ["fact", "state", self.names.index(name)], self.kind(name)
            if arguments is None and name in words:
                return name, TEXT
            hint = suggest(name, [*self.names, *words])
            raise ValueError(f'this plan has no fact or value "{name}". {hint}')

        def check(value: object) -> Any:
            if isinstance(value, bool):
                return value
            if not isinstance(value, str):
                raise refusal("a formula in quotes", value)
            try:
                tree = parse_as(value, TRUTH, resolve, TEMPORAL if actions is None else _PAST)[0]
            except FormulaError as error:
                raise ValueError(f"has an error at {error}") from error
            for term in terms_of(tree):
                self._check_term(term)
            return tree

        return declare(default, check)

    def _question(self, name: str, given: list[str], actions: Sequence[str]) -> Any:
        if len(given) > (1 if name == "did" else 2):
            raise ValueError("write it as did(action), observed(fact) or observed(fact, value)")
        what, known = ("action", actions) if name == "did" else ("fact", self.names)
        if given[0] not in known:
            raise ValueError(f'there is no {what} "{given[0]}". {suggest(given[0], known)}')
        if name == "did":
            return ["fact", name, known.index(given[0])]
        spelled = {str(v).lower() if isinstance(v, bool) else v: v for v in self.values[given[0]]}
        if (word := [*given, "true"][1]) not in spelled:
            raise ValueError(f'"{given[0]}" is never "{word}". {suggest(word, spelled)}')
        return ["fact", name, known.index(given[0]), spelled[word]]

    def _check_term(self, term: Any) -> None:
        if not isinstance(term, list) or term[0] in ("fact", "not", "and", "or", *AHEAD):
            return
        if any(isinstance(t, list) and t[1] in ("did", "observed") for t in terms_of(term)):
            raise ValueError('can join did and observed only with "not", "and", "or" and "->"')
        facts = [t for t in operands(term) if isinstance(t, list) and t[0] == "fact"]
        names = [self.names[t[2]] for t in facts] if term[0] in ("==", "!=") else []
        known = self.words(*names or self.names)
        for word in operands(term):
            if isinstance(word, str) and word not in known:
                whose = f'"{names[0]}"' if names else "no fact"
                never = "is never" if names else "is ever"
                raise ValueError(
                    f'asks for "{word}", which {whose} {never}. {suggest(word, known)}'
                )
