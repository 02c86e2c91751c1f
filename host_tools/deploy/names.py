"""Chooses short names for Outbid's insides on a board, where each name takes memory for good.

Two members share a short name unless some class has both, so a few dozen serve for them all.
A name stays as it is if anything but Outbid's own code could mean it.
"""

import array
import ast
import builtins
import hashlib
import io
import keyword
import re
from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from functools import cache
from itertools import chain, count

from host_tools.deploy.modules import (
    definitions,
    every,
    globals_of,
    nodes_in,
    origin,
    own_files,
    own_modules,
)

# Users' code is handed these, or subclasses them.
_OPEN = {"Behavior", "Percept", "Driver", "Robot", "Atlas", "Blob", "Anchor"}
_OPEN |= {"Allocator", "GridPlanner", "Monitor"}
_ERRORS = {name for name in dir(builtins) if name.endswith(("Error", "Exception"))}
_PROMISED = {"name", "reading", "interval", "main"}  # Of a percept's sensors; and for main.py.
# For compiler and linker.
_RESERVED = {"const", "micropython", "sys", "_import", "_text", "_texts"}
_BUILT_IN = (list, dict, set, str, bytes, bytearray, int, float, range, BaseException)
NAMED = (ast.Name, ast.arg, ast.alias, ast.FunctionDef, ast.ClassDef)
_BUILT_IN_TOO = (array.array, memoryview, io.StringIO, type(hashlib.sha256()))


@cache
def _members(kind: ast.ClassDef) -> set[str]:
    found = {name for node in kind.body for name, _ in definitions(node)}
    for node in every(ast.Attribute, kind):
        if isinstance(node.ctx, ast.Store) and getattr(node.value, "id", "") == "self":
            found.add(node.attr)
    return found


@cache
def _lineages() -> list[tuple[set[str], set[str]]]:
    """For each class, the names of it and its ancestors, and all of their members."""
    classes = [n for m in own_modules().values() for n in m.body if isinstance(n, ast.ClassDef)]

    def lineage(kind: ast.ClassDef) -> tuple[set[str], set[str]]:
        bases = {*map(ast.unparse, kind.bases)}
        names, members = {kind.name} | bases, _members(kind)
        for more, theirs in (lineage(other) for other in classes if other.name in bases):
            names, members = names | more, members | theirs
        return names, members

    return [lineage(kind) for kind in classes]


def _texts(tree: ast.AST, pattern: str) -> set[str]:
    values = {node.value for node in every(ast.Constant, tree)}
    return {text for text in values if isinstance(text, str) and re.fullmatch(pattern, text)}


@cache
def _fixed() -> frozenset[str]:
    """Names that are reached by text, that hardware or Python has too, or that users are given."""
    fixed = _PROMISED | {name for kind in _BUILT_IN + _BUILT_IN_TOO for name in dir(kind)}
    for names, members in _lineages():
        if names & (_OPEN | {"TypedDict"}):
            fixed |= {member for member in members if not member.startswith("_")}
    for name, module in own_modules().items():
        imported = {alias.name for node in every(ast.Import, module) for alias in node.names}
        fixed.update(*(text.split(".") for text in _texts(module, r"[\w.]+")))
        fixed.update(node.arg for node in every(ast.keyword, module) if node.arg)
        for node in every(ast.Attribute, module):
            owner = getattr(node.value, "id", "")
            if owner in imported or (name.startswith("firmware") and owner != "self"):
                fixed.add(node.attr)
    return frozenset(fixed | _in_templates())


@cache
def _in_templates() -> set[str]:
    """Words whose place in an f-string is in doubt, since Python 3.11 can misstate it."""
    doubtful = set()
    for name, module in own_modules().items():
        lines = own_files()[name].read_bytes().split(b"\n")
        for template in every(ast.JoinedStr, module):
            ends = [
                (getattr(node, "id", getattr(node, "attr", "")), node.lineno, node.end_col_offset)
                for node in nodes_in(template)
                if isinstance(node, ast.Name | ast.Attribute)
            ]
            for word, line, end in ends:
                is_there = lines[line - 1][:end].endswith(word.encode())
                if not is_there or ends.count((word, line, end)) > 1:
                    doubtful.add(word)
    return doubtful


@cache
def _kept_globals() -> set[str]:
    """A global is renamed wherever its word stands, so it may be no member or argument."""
    kept = _in_templates() | {member for _, members in _lineages() for member in members}
    kept |= {node.arg for node in every(ast.arg, *own_modules().values())}
    # The names of these classes are shown, or looked up.
    return kept | {name for kin, _ in _lineages() if kin & (_OPEN | _ERRORS) for name in kin}


def _shortened(groups: Iterable[set[str]]) -> dict[str, str]:
    """No two names of one group get the same."""
    rivals: dict[str, set[str]] = defaultdict(set)
    for group in groups:
        for name in group:
            rivals[name] |= group
    short: dict[str, str] = {}
    for name in sorted(rivals, key=lambda name: (-len(rivals[name]), name)):
        taken = {short.get(rival) for rival in rivals[name]}
        short[name] = next(w for i in range(len(taken) + 1) if (w := f"_{i}") not in taken)
    return short


def _spare_words(linked: Sequence[str], renamed: Container[str]) -> list[str]:
    """Keys and attributes that no variable is called. The board holds them already."""
    words: set[str] = set()
    taken = {*dir(builtins), *keyword.kwlist, *_RESERVED}
    for module in (own_modules()[name] for name in linked):
        taken |= words_in(module)
        words |= _texts(module, "[a-z_]{1,10}")
        attributes = {node.attr for node in every(ast.Attribute, module)}
        words |= {word for word in attributes if word not in renamed and "__" not in word}
    return sorted(words - taken)


def _literal(value: ast.expr | None) -> str | None:
    """A number or a short text, as source."""
    inner = value.operand if isinstance(value, ast.UnaryOp) else value
    if value is None or not isinstance(inner, ast.Constant):
        return None
    is_small = isinstance(inner.value, str) and inner.value.isidentifier() and len(inner.value) < 10
    return f"({ast.unparse(value)})" if is_small or isinstance(inner.value, int | float) else None


class Names:
    """`others` are the sources that will run beside Outbid's. Each word in them is left alone.

    `linked` are the modules that will be joined into one, where no two globals may be alike.
    """

    def __init__(self, others: Iterable[str] = (), linked: Sequence[str] = ()) -> None:
        self.fixed = _fixed() | {word for text in others for word in re.findall(r"\w+", text)}
        self.members = _shortened(self._free(members) for _, members in _lineages())
        self.linked = linked
        self.open_classes = {name for kin, _ in _lineages() if kin & _OPEN for name in kin}
        self.constants: dict[tuple[str, str], str] = {}  # By module and name.
        attributes = {node.attr for node in every(ast.Attribute, *own_modules().values())}
        for name, module in own_modules().items():
            for node in module.body:
                own = definitions(node)
                free = self._free({word for word, _ in own}) - attributes
                literals = {w: text for w, value in own if w in free and (text := _literal(value))}
                if len(literals) == len(own):
                    self.constants |= {(name, word): text for word, text in literals.items()}
        places = [
            (module, word)
            for module in linked
            for node in own_modules()[module].body
            for word, _ in definitions(node)
            if word in globals_of(module) and word not in _kept_globals()
        ]
        places = [place for place in places if place not in self.constants]
        spare = chain(_spare_words(linked, self.members), (f"G{i}" for i in count()))
        self._globals = dict(zip(places, spare, strict=False))

    def spelling(self, module: str, word: str) -> str:
        """Of a global of that module: a value, or its name where it is defined."""
        place = origin(module, word)
        return self.constants.get(place) or self._globals.get(place) or place[1] or word

    def _free(self, names: set[str]) -> set[str]:
        reached_by_text = ("__", "_on_", "_ask_")
        return {name for name in names - self.fixed if not name.startswith(reached_by_text)}


@cache
def words_in(tree: ast.AST) -> set[str]:
    """Every variable, argument, function, class and import."""
    return {
        getattr(node, "id", None) or getattr(node, "arg", None) or getattr(node, "name", "")
        for node in nodes_in(tree)
        if isinstance(node, NAMED)
    }
