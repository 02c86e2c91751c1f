"""Shrinks one of Outbid's own modules for a board: short names, and constants written in place.

It only swaps words in the text and blanks whole statements. Writing the code out afresh from its
tree would not do: `a, b = (x, y)` builds a tuple on MicroPython, which an interrupt may not.
"""

import ast
import builtins
from collections.abc import Iterator, Mapping

from host_tools.deploy.modules import (
    definitions,
    every,
    globals_of,
    imports,
    is_for_type_checkers,
    nodes_in,
    origin,
    own_files,
    own_modules,
)
from host_tools.deploy.names import NAMED, Names, words_in

CORE = "_outbid"  # The module into which others are joined.

Edit = tuple[int, int, int, str]  # A line, where on it the old bytes begin and end, and the new.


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
    names = [node.arg for node in every(ast.arg, function)]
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
            yield from _swap(inner, inside)
            if not isinstance(inner, ast.FunctionDef):
                yield from _edits(inner, inside, names, taken)
            elif node.name in names.open_classes:
                yield from _edits(inner, words, names, taken)
            else:
                yield from _edits(inner, {**words, **_arguments(inner, taken)}, names, taken)
        return
    if isinstance(node, ast.FunctionDef):
        is_internal = node.name in names.members or (
            node.name in words and node.name not in names.fixed
        )
        words = {**words, **_arguments(node, taken)} if is_internal else words
    for part in nodes_in(node)[1:]:
        if isinstance(part, ast.Attribute):
            yield from _swap(part, names.members)
        elif isinstance(part, NAMED):
            yield from _swap(part, words)


def _import_line(node: ast.ImportFrom, module: str, names: Names) -> str:
    """For a module that is not linked, the words that it imports stay as they are."""
    parts = []
    for alias in node.names:
        source, word = place = origin(node.module or "", alias.name)
        if place in names.constants or (source in names.linked and module in names.linked):
            continue
        there = names.spelling(source, word)
        here = alias.asname or alias.name
        if module in names.linked and node.col_offset:
            # As a sentence, it goes to the file of texts. As two names, it would stay in the heap.
            parts.append(f"{here} = _import('{source} {there}')")
            continue
        parts.append(f"from {CORE if source in names.linked else source} import {there} as {here}")
    return "; ".join(parts) or "pass"


def slim(module: str, names: Names) -> str:
    tree, lines = own_modules()[module], own_files()[module].read_bytes().split(b"\n")
    needless = [
        node
        for node in tree.body
        if is_for_type_checkers(node)
        or any(
            (module, word) in names.constants or word not in globals_of(module)
            for word, _ in definitions(node)
        )
    ]
    own = [n for n in imports(tree) if isinstance(n, ast.ImportFrom) and n.module in own_modules()]
    places = {word: origin(module, word) for word in globals_of(module)}
    places |= {a.asname or a.name: origin(n.module or "", a.name) for n in own for a in n.names}
    words = {"TYPE_CHECKING": "False"} | {
        word: names.spelling(*place)
        for word, place in places.items()
        if place in names.constants or (module in names.linked and place[0] in names.linked)
    }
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
    rewritten = [(node, " " * node.col_offset + _import_line(node, module, names)) for node in own]
    for statement, text in [*rewritten, *((node, "") for node in needless)]:
        first, last = statement.lineno - 1, statement.end_lineno or statement.lineno
        lines[first:last] = [text.encode()] + [b""] * (last - first - 1)
    return b"\n".join(lines).decode()
