"""Reads Outbid's own modules: what each defines, and what it takes from the others."""

import ast
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import TypeVar

import firmware
import onboard

_Node = TypeVar("_Node", bound=ast.AST)


def _module_of(path: Path) -> str:
    """For a file of `onboard` or `firmware`."""
    root = onboard if path.is_relative_to(onboard.__path__[0]) else firmware
    parts = path.relative_to(Path(root.__path__[0]).parent).with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


@cache
def own_files() -> dict[str, Path]:
    """All that can run on a board, and the config's types."""
    parts = ("__init__.py", "board", "drivers", "files.py")
    roots = [Path(onboard.__path__[0]), *(Path(firmware.__path__[0], part) for part in parts)]
    paths = [path for root in roots for path in (root, *root.rglob("*")) if path.suffix == ".py"]
    return {_module_of(path): path for path in sorted(paths)}


@cache
def own_modules() -> dict[str, ast.Module]:
    return {module: ast.parse(path.read_bytes()) for module, path in own_files().items()}


@cache
def nodes_in(tree: ast.AST) -> list[ast.AST]:
    """In the order of ast.walk, which is several times slower, but without its marks of use."""
    nodes = [tree]
    for node in nodes:
        for field in node._fields:
            child = getattr(node, field, None)
            if isinstance(child, list):
                nodes += [each for each in child if isinstance(each, ast.AST)]
            elif field != "ctx" and isinstance(child, ast.AST):
                nodes.append(child)
    return nodes


def every(kind: type[_Node], *trees: ast.AST) -> list[_Node]:
    return [node for tree in trees for node in nodes_in(tree) if isinstance(node, kind)]


def is_for_type_checkers(node: ast.AST) -> bool:
    is_guard = isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING"
    return is_guard and not getattr(node, "orelse", None)


def imports(node: ast.AST) -> Iterator[ast.Import | ast.ImportFrom]:
    """Those that can run, at any depth."""
    if isinstance(node, ast.Import | ast.ImportFrom):
        yield node
    elif not is_for_type_checkers(node) and not isinstance(node, ast.expr):
        for child in ast.iter_child_nodes(node):
            yield from imports(child)


def definitions(node: ast.stmt) -> list[tuple[str, ast.expr | None]]:
    match node:
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
            return [(name, None)]
        case ast.Assign(targets=[ast.Tuple(elts=targets)], value=ast.Tuple(elts=values)):
            return [(ast.unparse(t), v) for t, v in zip(targets, values, strict=True)]
        case ast.AnnAssign(target=ast.Name(id=name)):
            return [(name, node.value)]
        case ast.Assign(targets=targets):
            names = every(ast.Name, *targets)
            value = node.value if names == targets else None
            return [(name.id, value) for name in names if isinstance(name.ctx, ast.Store)]
    return []


def _bound(node: ast.AST, module: str) -> Iterator[tuple[str, tuple[str, str]]]:
    if isinstance(node, ast.ImportFrom):
        yield from ((a.asname or a.name, (node.module or "", a.name)) for a in node.names)
    elif isinstance(node, ast.Import):
        yield from ((a.asname or a.name, (a.name, "")) for a in node.names)
    elif isinstance(node, ast.stmt) and (own := definitions(node)):
        yield from ((word, (module, word)) for word, _ in own)
    elif not is_for_type_checkers(node):
        for child in ast.iter_child_nodes(node):
            yield from _bound(child, module)


@cache
def globals_of(module: str) -> dict[str, tuple[str, str]]:
    """Each with the module that it comes straight from, and its name there."""
    bound = dict(_bound(own_modules()[module], module))
    return {word: bound[word] for word in bound if word not in ("TYPE_CHECKING", "__all__")}


def origin(module: str, word: str) -> tuple[str, str]:
    """The module that defines it, and its name there."""
    source = globals_of(module).get(word) if module in own_modules() else None
    return origin(*source) if source and source[0] != module else (module, word)


def loaded_with(*modules: str) -> list[str]:
    """These and all that they use as they load, each after what it needs."""
    order: list[str] = []

    def visit(module: str) -> None:
        if module in own_modules() and module not in order:
            for word in globals_of(module):
                if (source := origin(module, word)[0]) != module:
                    visit(source)
            order.append(module)

    for module in modules:
        visit(module)
    return order
