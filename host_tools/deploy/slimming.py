"""Shrinks one of Outbid's own modules for a board, where every name stays in memory for good.

It only swaps words in the text and blanks whole statements. Writing the code out afresh from its
tree would not do: `a, b = (x, y)` builds a tuple on MicroPython, which an interrupt may not.
"""

import ast
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import firmware
import onboard

Edit = tuple[int, int, int, str]  # A line, where on it the old bytes begin and end, and the new.


def is_for_type_checkers(node: ast.AST) -> bool:
    return (
        isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING" and not node.orelse
    )


def _renaming(node: ast.AST, old: str, new: str) -> Edit:
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        start = node.col_offset + len("def " if isinstance(node, ast.FunctionDef) else "class ")
        return node.lineno, start, start + len(old), new
    assert isinstance(node, ast.expr) and node.end_lineno and node.end_col_offset
    return node.end_lineno, node.end_col_offset - len(old), node.end_col_offset, new


def _untouchable(module: ast.Module) -> set[str]:
    """Names inside f-strings, whose places Python 3.11 can misstate, and names that are reused."""
    names = set()
    top = {id(node) for statement in module.body for node in _targets(statement)}
    for node in ast.walk(module):
        match node:
            case ast.JoinedStr():
                names |= {getattr(n, "id", getattr(n, "attr", "")) for n in ast.walk(node)}
            case ast.arg(arg=name) | ast.alias(asname=str(name)) | ast.alias(name=name):
                names.add(name)
            case ast.Name(ctx=ast.Store() | ast.Del()) if id(node) not in top:
                names.add(node.id)
    return names


def _targets(node: ast.stmt) -> Iterator[ast.AST]:
    if isinstance(node, ast.Assign | ast.AnnAssign):
        yield from ast.walk(node.targets[0] if isinstance(node, ast.Assign) else node.target)


def _is_private(name: str) -> bool:
    return name.startswith("_") and not name.startswith("__")


def _module_edits(module: ast.Module, kept: set[str]) -> tuple[list[ast.stmt], list[Edit]]:
    """Private numbers are written in place, and the other private names are numbered.

    Returns the statements that are no longer needed, too.
    """
    words, needless = {"TYPE_CHECKING": "False"}, []
    for node in module.body:
        defined = _definitions(node)
        own = [(name, value) for name, value in defined if _is_private(name) and name not in kept]
        numbers = {
            name: f"({value.value!r})"
            for name, value in own
            if isinstance(value, ast.Constant) and isinstance(value.value, int | float)
        }
        names = [name for name, _ in defined]
        if is_for_type_checkers(node) or names in (["__all__"], ["TYPE_CHECKING"]):
            needless.append(node)
        elif names and list(numbers) == names:
            needless.append(node)
            words |= numbers
        else:
            words |= {name: f"_{len(words) + i}" for i, (name, _) in enumerate(own)}
    edits = [
        _renaming(node, node.name, words[node.name])
        for node in module.body
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and node.name in words
    ]
    names_used = (node for node in ast.walk(module) if isinstance(node, ast.Name))
    edits += [_renaming(node, node.id, words[node.id]) for node in names_used if node.id in words]
    return needless, edits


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


def _member_edits(kind: ast.ClassDef, kept: set[str]) -> Iterator[Edit]:
    """The private members of a class that stands alone. All classes use the same few numbers."""
    if kind.bases or kind.name in _shared_names() or "attr(self" in ast.unparse(kind):
        return
    kept = kept | _shared_names() | {n.id for n in ast.walk(kind) if isinstance(n, ast.Name)}
    numbers: dict[str, str] = {}
    for node in ast.walk(kind):
        if isinstance(node, ast.Attribute) and _is_own(node):
            name = node.attr
        elif isinstance(node, ast.FunctionDef) and node in kind.body:
            name = node.name
        else:
            continue
        if _is_private(name) and name not in kept:
            yield _renaming(node, name, numbers.setdefault(name, f"_{len(numbers)}"))


def slim(source: str) -> str:
    module, lines = ast.parse(source), source.encode().split(b"\n")
    kept = _untouchable(module)
    needless, edits = _module_edits(module, kept)
    for node in module.body:
        if isinstance(node, ast.ClassDef):
            edits += _member_edits(node, kept)
    for line, start, end, word in sorted(edits, reverse=True):
        lines[line - 1] = lines[line - 1][:start] + word.encode() + lines[line - 1][end:]
    for node in needless:
        gone = range(node.lineno - 1, node.end_lineno or node.lineno)
        lines[gone.start : gone.stop] = [b""] * len(gone)
    return b"\n".join(lines).decode()
