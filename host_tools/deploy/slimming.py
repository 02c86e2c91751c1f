"""Shrinks one of Outbid's own modules for a board, where every name stays in memory for good."""

import ast
from functools import cache
from pathlib import Path

import firmware
import onboard


def is_for_type_checkers(node: ast.AST) -> bool:
    return isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"


class _Slimmer(ast.NodeTransformer):
    """Private module-level numbers are written in place, and the other such names are numbered."""

    def __init__(self, module: ast.Module) -> None:
        self._constants: dict[str, object] = {"TYPE_CHECKING": False}
        self._names: dict[str, str] = {}
        for node in module.body:
            for name, value in _definitions(node):
                if name.startswith("_") and not name.startswith("__"):
                    if isinstance(value, ast.Constant) and isinstance(value.value, int | float):
                        self._constants[name] = value.value
                    else:
                        self._names[name] = f"_{len(self._names)}"
        module.body = [node for node in map(self._pruned, module.body) if node]
        for node in module.body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                node.name = self._names.get(node.name, node.name)

    def _pruned(self, node: ast.stmt) -> ast.stmt | None:
        names = [name for name, _ in _definitions(node)]
        if is_for_type_checkers(node) or names == ["__all__"]:
            return None
        if names and all(name in self._constants for name in names):
            return None
        for name in names:  # Part of a tuple that is assigned whole.
            self._constants.pop(name, None)
        return node

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id in self._constants:
            return ast.parse(repr(self._constants[node.id]), mode="eval").body
        return ast.Name(self._names.get(node.id, node.id), node.ctx)


def _definitions(node: ast.stmt) -> list[tuple[str, ast.expr | None]]:
    match node:
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
            return [(name, None)]
        case ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(target=ast.Name(id=name)):
            return [(name, node.value)]
        case ast.Assign(targets=[ast.Tuple(elts=targets)], value=ast.Tuple(elts=values)):
            return [(ast.unparse(t), v) for t, v in zip(targets, values, strict=True)]
    return []


def _is_own(node: ast.Attribute) -> bool:
    return isinstance(node.value, ast.Name) and node.value.id == "self"


@cache
def _shared_names() -> set[str]:
    """Every base class, and every attribute that some code reaches from outside its object."""
    names = set()
    for path in (p for each in (onboard, firmware) for p in Path(each.__path__[0]).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Attribute) and not _is_own(node):
                names.add(node.attr)
            elif isinstance(node, ast.ClassDef):
                names.update(map(ast.unparse, node.bases))
    return names


def _number_members(kind: ast.ClassDef) -> None:
    """The private members of a class that stands alone. All classes use the same few numbers."""
    if kind.bases or kind.name in _shared_names() or "attr(self" in ast.unparse(kind):
        return
    kept = _shared_names() | {node.id for node in ast.walk(kind) if isinstance(node, ast.Name)}
    numbers: dict[str, str] = {}

    def numbered(name: str) -> str:
        if name in kept or not name.startswith("_") or name.startswith("__"):
            return name
        return numbers.setdefault(name, f"_{len(numbers)}")

    for node in ast.walk(kind):
        if isinstance(node, ast.Attribute) and _is_own(node):
            node.attr = numbered(node.attr)
        elif isinstance(node, ast.FunctionDef) and node in kind.body:
            node.name = numbered(node.name)


def slim(source: str) -> str:
    module = ast.parse(source)
    for node in module.body:
        if isinstance(node, ast.ClassDef):
            _number_members(node)
    return ast.unparse(_Slimmer(module).visit(module))
