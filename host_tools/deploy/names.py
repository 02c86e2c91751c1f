"""Chooses short names for Outbid's insides on a board, where each name takes memory for good.

Two members share a short name unless some class has both, so a few dozen serve for them all.
A name stays as it is if anything but Outbid's own code could mean it.
"""

import array
import ast
import hashlib
import io
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path

import firmware
import onboard

# Users' code is handed these, or subclasses them.
_OPEN = {"Behavior", "Percept", "Driver", "Robot", "Atlas", "Blob", "Anchor"}
_OPEN |= {"Allocator", "GridPlanner", "Monitor"}
_PROMISED = {"name", "reading", "interval", "main"}  # Of a percept's sensors; and for main.py.
_BUILT_IN = (list, dict, set, str, bytes, bytearray, int, float, range, BaseException)
_BUILT_IN_TOO = (array.array, memoryview, io.StringIO, type(hashlib.sha256()))


def module_of(path: Path) -> str:
    """For a file of `onboard` or `firmware`."""
    root = onboard if path.is_relative_to(onboard.__path__[0]) else firmware
    parts = path.relative_to(Path(root.__path__[0]).parent).with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


@cache
def own_modules() -> dict[str, ast.Module]:
    """All that can run on a board, and the config's types."""
    boards = [Path(firmware.__path__[0], name) for name in ("board", "drivers", "files.py")]
    paths = [p for root in (Path(onboard.__path__[0]), *boards) for p in (root, *root.rglob("*"))]
    return {module_of(p): ast.parse(p.read_bytes()) for p in sorted(paths) if p.suffix == ".py"}


@cache
def _every_node() -> list[ast.AST]:
    return [node for module in own_modules().values() for node in ast.walk(module)]


def definitions(node: ast.stmt) -> list[tuple[str, ast.expr | None]]:
    match node:
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
            return [(name, None)]
        case ast.Assign(targets=[ast.Tuple(elts=targets)], value=ast.Tuple(elts=values)):
            return [(ast.unparse(t), v) for t, v in zip(targets, values, strict=True)]
        case ast.AnnAssign(target=ast.Name(id=name)):
            return [(name, node.value)]
        case ast.Assign(targets=targets):
            names = [n for t in targets for n in ast.walk(t) if isinstance(n, ast.Name)]
            value = node.value if names == targets else None
            return [(name.id, value) for name in names if isinstance(name.ctx, ast.Store)]
    return []


def _members(kind: ast.ClassDef) -> set[str]:
    found = {name for node in kind.body for name, _ in definitions(node)}
    for node in ast.walk(kind):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            found |= {node.attr} if getattr(node.value, "id", "") == "self" else set()
    return found


@cache
def _families() -> list[tuple[set[str], set[str]]]:
    """The names of classes that are related by descent, and all of their members."""
    classes = [n for m in own_modules().values() for n in m.body if isinstance(n, ast.ClassDef)]
    families: list[tuple[set[str], set[str]]] = []
    for kind in classes:
        names, members = {kind.name, *map(ast.unparse, kind.bases)}, _members(kind)
        for other in [family for family in families if family[0] & names]:
            families.remove(other)
            names, members = names | other[0], members | other[1]
        families.append((names, members))
    return families


@cache
def _fixed() -> frozenset[str]:
    """Names that are reached by text, that hardware or Python has too, or that users are given."""
    fixed = _PROMISED | {name for kind in _BUILT_IN + _BUILT_IN_TOO for name in dir(kind)}
    for names, members in _families():
        fixed |= members if names & (_OPEN | {"TypedDict"}) else set()
    for name, module in own_modules().items():
        imported = {a.name for n in ast.walk(module) if isinstance(n, ast.Import) for a in n.names}
        for node in ast.walk(module):
            match node:
                case ast.Constant(value=str(text)) if re.fullmatch(r"[\w.]+", text):
                    fixed.update(text.split("."))
                case ast.JoinedStr():  # Python 3.11 can misstate the places of what is in one.
                    fixed |= {getattr(n, "id", getattr(n, "attr", "")) for n in ast.walk(node)}
                case ast.Attribute(value=value, attr=attr):
                    owner = getattr(value, "id", "")
                    if owner in imported or (name.startswith("firmware") and owner != "self"):
                        fixed.add(attr)
                case ast.keyword(arg=str(word)):
                    fixed.add(word)
                case ast.ClassDef(name=word) if not word.startswith("_"):
                    fixed.add(word)
    return frozenset(fixed)


def _shortened(groups: Iterable[set[str]], prefix: str) -> dict[str, str]:
    """No two names of one group get the same."""
    rivals: dict[str, set[str]] = defaultdict(set)
    for group in groups:
        for name in group:
            rivals[name] |= group
    short: dict[str, str] = {}
    for name in sorted(rivals, key=lambda name: (-len(rivals[name]), name)):
        taken = {short.get(rival) for rival in rivals[name]}
        short[name] = next(w for i in range(len(taken) + 1) if (w := f"{prefix}{i}") not in taken)
    return short


def _literal(value: ast.expr | None) -> str | None:
    """A number or a short text, as source."""
    inner = value.operand if isinstance(value, ast.UnaryOp) else value
    if value is None or not isinstance(inner, ast.Constant):
        return None
    is_small = isinstance(inner.value, str) and inner.value.isidentifier() and len(inner.value) < 10
    return f"({ast.unparse(value)})" if is_small or isinstance(inner.value, int | float) else None


class Names:
    """`others` are the sources that will run beside Outbid's. Each word in them is left alone."""

    def __init__(self, others: Iterable[str] = ()) -> None:
        self.fixed = _fixed() | {word for text in others for word in re.findall(r"\w+", text)}
        self.members = _shortened((self._free(members) for _, members in _families()), "_")
        modules = own_modules()
        attributes = {n.attr for n in _every_node() if isinstance(n, ast.Attribute)}
        self.constants: dict[str, Mapping[str, str]] = {}  # By module.
        defined = set()
        for name, module in modules.items():
            constants: dict[str, str] = {}
            self.constants[name] = constants
            for node in module.body:
                own = definitions(node)
                free = self._free({word for word, _ in own}) - attributes
                literals = {w: text for w, value in own if w in free and (text := _literal(value))}
                if len(literals) == len(own):
                    constants |= literals
                else:
                    defined |= free
        # A word that is renamed is renamed wherever it stands, so none may be a member or foreign.
        for line in (n for n in _every_node() if isinstance(n, ast.ImportFrom)):
            for alias in line.names:
                if line.module not in modules or f"{line.module}.{alias.name}" in modules:
                    defined.discard(alias.name)
        defined -= {member for _, members in _families() for member in members}
        self.globals = _shortened((words_in(m) & defined for m in modules.values()), "_")

    def _free(self, names: set[str]) -> set[str]:
        reached_by_text = ("__", "_on_", "_ask_")
        return {name for name in names - self.fixed if not name.startswith(reached_by_text)}


def words_in(tree: ast.AST) -> set[str]:
    """Every variable, argument, function, class and import."""
    return {
        getattr(node, "id", None) or getattr(node, "arg", None) or getattr(node, "name", "")
        for node in ast.walk(tree)
        if isinstance(node, ast.Name | ast.arg | ast.alias | ast.FunctionDef | ast.ClassDef)
    }
