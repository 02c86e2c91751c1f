"""The text of the user's Python files: which ones belong together, and how two copies compare."""

import ast
import hashlib
import importlib.util
from collections.abc import Iterator, Mapping
from pathlib import Path

from firmware.behavior_files import is_module_name

MAX_FILES = 64
MAX_BYTES = 256 << 10  # In all. A flash sends them whole, and a serial line takes 30 s for this.

Sources = Mapping[str, str]  # By name, such as "mine.py" or "helpers/angles.py".


def digest_of_file(path: Path) -> str | None:
    """None if it cannot be read. Line endings do not count: copying from Windows changes them."""
    try:
        return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()[:16]
    except (OSError, ValueError):
        return None


def text_of(path: Path) -> str | None:
    try:
        return importlib.util.decode_source(path.read_bytes())
    except (OSError, ValueError, SyntaxError):
        return None


def is_file_name(name: object) -> bool:
    """Whether it names a Python file in a folder or in its packages, and nothing outside."""
    if not isinstance(name, str) or len(name) > 200 or not name.isprintable():
        return False
    *packages, last = name.split("/")
    return last.endswith(".py") and is_module_name(last) and all(map(str.isidentifier, packages))


def checked_sources(code: object) -> Sources:
    if not isinstance(code, dict) or not all(
        is_file_name(name) and isinstance(text, str) for name, text in code.items()
    ):
        raise ValueError("the config's code must be Python files, each with a plain name")
    size = sum(len(text.encode(errors="replace")) for text in code.values())
    if len(code) > MAX_FILES or size > MAX_BYTES:
        raise ValueError(
            f"the code has {len(code)} files and {size} bytes, and a flash takes {MAX_FILES} and"
            f" {MAX_BYTES}. Install the large parts on the robot, as a Python package"
        )
    return code


def with_neighbors(path: Path) -> dict[str, Path]:
    """A file, and those from its folder that it imports, directly or not, by name."""
    found, pending = {path.name: path}, [path.name]
    while pending:
        name = pending.pop()
        for parts in _imported(found[name], name.split("/")[:-1]):
            for depth in range(1, len(parts) + 1):
                stem = "/".join(parts[:depth])
                names = (f"{stem}/__init__.py", f"{stem}.py")  # In Python's order.
                other = next((n for n in names if (path.parent / n).is_file()), None)
                if other and other not in found and not _is_library(parts[0], path.parent):
                    found[other] = path.parent / other
                    pending.append(other)
    return found


def _imported(path: Path, package: list[str]) -> Iterator[list[str]]:
    try:
        tree = ast.parse(path.read_bytes())
    except (OSError, ValueError, SyntaxError):
        return  # Running it says what is wrong, and where.
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            base += node.module.split(".") if node.module else []
            yield from ([*base, alias.name] for alias in node.names)


def _is_library(name: str, folder: Path) -> bool:
    """Python's own modules and installed packages come before a neighbor of the same name."""
    if name in ("onboard", "firmware", "host_tools"):
        return True
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return False
    here = folder.resolve() / name
    return bool(spec and spec.origin) and Path(str(spec and spec.origin)).resolve() not in (
        here / "__init__.py",
        here.with_suffix(".py"),
    )
