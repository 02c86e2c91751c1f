"""Moves the sentences in a module's functions to a file, where they take none of a board's heap."""

import ast
from collections.abc import Iterator

_SHORTEST, _LONGEST = 6, 255  # Bytes.
# A reason may be given on every tick, so the last few are kept. Nothing may keep a stop from being
# carried out, so a text that cannot be read is only a number.
_READER = """_texts = {}
def _text(key):
    if key not in _texts:
        if len(_texts) > 11:
            _texts.clear()
        try:
            with open(__file__.rpartition(".")[0] + ".txt", "rb") as file:
                file.seek(key >> 8)
                _texts[key] = file.read(key & 255).decode()
        except (OSError, MemoryError):
            return "text %d of _outbid.txt" % key
    return _texts[key]
"""


def _literals(node: ast.AST, is_in_function: bool) -> Iterator[ast.Constant | ast.JoinedStr]:
    """Those that are evaluated in a call. Docstrings and annotations are never compiled."""
    if isinstance(node, ast.Constant | ast.JoinedStr):
        yield from [node] * is_in_function
    elif isinstance(node, ast.FunctionDef):
        for statement in node.body[ast.get_docstring(node) is not None :]:
            yield from _literals(statement, True)
    else:
        for child in ast.iter_child_nodes(node):
            if child is not getattr(node, "annotation", None):
                yield from _literals(child, is_in_function)


def _template(node: ast.expr, arguments: list[str]) -> str:
    """For str.format, which is what MicroPython makes of an f-string too."""
    match node:
        case ast.JoinedStr(values=parts):
            return "".join(_template(part, arguments) for part in parts)
        case ast.FormattedValue(value=value, conversion=conversion, format_spec=spec):
            arguments.append(f"({ast.unparse(value)})")
            converted = f"!{chr(conversion)}" if conversion > 0 else ""
            return "{" + converted + (f":{_template(spec, arguments)}" if spec else "") + "}"
    return str(ast.literal_eval(node)).replace("{", "{{").replace("}", "}}")


def without_texts(source: str) -> tuple[str, bytes]:
    """The module, and the file that must lie beside it under the same name with .txt."""
    code, store = source.encode(), bytearray()
    starts = [0]
    for line in code.split(b"\n"):
        starts.append(starts[-1] + len(line) + 1)
    literals = _literals(ast.parse(source), False)
    for node in sorted(literals, key=lambda n: (n.lineno, n.col_offset), reverse=True):
        arguments: list[str] = []
        text = node.value if isinstance(node, ast.Constant) else _template(node, arguments)
        if isinstance(text, str) and " " in text and _SHORTEST <= len(text.encode()) <= _LONGEST:
            data = text.encode()
            store += b"" if data in store else data
            call = f"_text({store.index(data) << 8 | len(data)})"
            call += f".format({', '.join(arguments)})" * isinstance(node, ast.JoinedStr)
            end = starts[(node.end_lineno or 0) - 1] + (node.end_col_offset or 0)
            code = code[: starts[node.lineno - 1] + node.col_offset] + call.encode() + code[end:]
    return _READER + code.decode(), bytes(store)
