"""Shrinks one of Outbid's own modules for a board: short names, and constants written in place.

It only swaps words in the text and blanks whole statements. Writing the code out afresh from its
tree would not do: `a, b = (x, y)` builds a tuple on MicroPython, which an interrupt may not.
"""

import ast
import builtins
from collections.abc import Iterator, Mapping

from host_tools.deploy.names import Names, definitions, words_in

Edit = tuple[int, int, int, str]  # A line, where on it the old bytes begin and end, and the new.


def is_for_type_checkers(node: ast.AST) -> bool:
    is_guard = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    return is_guard and not getattr(node, "orelse", None)


def _swap(node: ast.AST, words: Mapping[str, str]) -> Iterator[Edit]:
    match node:
        case ast.FunctionDef(name=old) | ast.ClassDef(name=old) if old in words:
            start = node.col_offset + len("def " if isinstance(node, ast.FunctionDef) else "class ")
            yield node.lineno, start, start + len(old), words[old]
        case ast.Name(id=old) | ast.arg(arg=old) if old in words:
            yield node.lineno, node.col_offset, node.col_offset + len(old), words[old]
        case ast.Attribute(attr=old, end_lineno=int(line), end_col_offset=int(end)) if old in words:
            yield line, end - len(old), end, words[old]


def _arguments(function: ast.FunctionDef, taken: set[str]) -> dict[str, str]:
    """A function keeps the names of its arguments, in case it is called by them."""
    names = [node.arg for node in ast.walk(function) if isinstance(node, ast.arg)]
    free = [name for name in dict.fromkeys(names) if name not in taken]
    return {name: f"a{i}_" for i, name in enumerate(free)}


def _edits(
    node: ast.stmt, words: Mapping[str, str], names: Names, taken: set[str]
) -> Iterator[Edit]:
    """For a statement of a module or of a class."""
    if isinstance(node, ast.ClassDef):
        for base in node.bases:
            yield from _swap(base, words)
        members = {name for inner in node.body for name, _ in definitions(inner)}
        inside = {**words, **{m: names.members[m] for m in members if m in names.members}}
        for inner in node.body:
            is_method = isinstance(inner, ast.FunctionDef)
            yield from _swap(inner, inside)
            yield from _edits(inner, words if is_method else inside, names, taken)
        return
    if isinstance(node, ast.FunctionDef):
        is_internal = node.name in names.members or node.name in words
        words = {**words, **_arguments(node, taken)} if is_internal else words
    for part in ast.walk(node):
        if part is not node:
            yield from _swap(part, names.members if isinstance(part, ast.Attribute) else words)


def _import_line(node: ast.ImportFrom, names: Names) -> str:
    constants = names.constants[node.module or ""]
    left = [names.globals.get(a.name, a.name) for a in node.names if a.name not in constants]
    return f"from {node.module} import {', '.join(left)}" if left else "pass"


def slim(source: str, module: str, names: Names) -> str:
    tree, lines = ast.parse(source), source.encode().split(b"\n")
    constants = dict(names.constants[module], TYPE_CHECKING="False")
    needless = [
        node
        for node in tree.body
        if is_for_type_checkers(node)
        or any(name in constants or name == "__all__" for name, _ in definitions(node))
    ]
    imports = [
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and node.module in names.constants
    ]
    for node in imports:
        theirs = names.constants[node.module or ""]
        constants |= {
            alias.name: theirs[alias.name] for alias in node.names if alias.name in theirs
        }
    words = {**names.globals, **constants}
    top = {
        w
        for n in tree.body
        if not isinstance(n, ast.FunctionDef | ast.ClassDef)
        for w in words_in(n)
    }
    top |= {name for node in tree.body for name, _ in definitions(node)}
    taken = {*names.fixed, *dir(builtins), *top, *words, "self"}
    edits = []
    for statement in tree.body:
        edits += [*_swap(statement, words), *_edits(statement, words, names, taken)]
    for line, start, end, word in sorted(edits, reverse=True):
        lines[line - 1] = lines[line - 1][:start] + word.encode() + lines[line - 1][end:]
    rewritten = [(node, " " * node.col_offset + _import_line(node, names)) for node in imports]
    for statement, text in [*rewritten, *((node, "") for node in needless)]:
        first, last = statement.lineno - 1, statement.end_lineno or statement.lineno
        lines[first:last] = [text.encode()] + [b""] * (last - first - 1)
    return b"\n".join(lines).decode()
