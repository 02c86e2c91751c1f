"""Finds and reads the files that users write, and says what is wrong with them."""

import codecs
import difflib
import os
from collections.abc import Iterable
from pathlib import Path

_HERE = Path(__file__).parent
SHIPPED = _HERE / "shipped" if (_HERE / "shipped").is_dir() else _HERE.parent / "config"
_LARGEST_TEXT = 16 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class InputError(ValueError):
    """A file or argument is wrong. The message gives the place, the cause and often the cure."""


def at(path: Path, line: int | None, cause: str) -> InputError:
    return InputError(f"{path}:{line}: {cause}" if line else f"{path}: {cause}")


def suggest(word: str, known: Iterable[str]) -> str:
    names = sorted(known)
    close = difflib.get_close_matches(word.lower(), names, 1)
    close += [name for name in names if sorted(name) == sorted(word)]  # Too short for difflib.
    if close:
        return f'Did you mean "{close[0]}"?'
    return f"Choose from: {', '.join(names)}." if names else "There are none."


def shipped_names(kind: str) -> list[str]:
    return sorted(path.stem for path in (SHIPPED / f"{kind}s").glob("*.toml"))


def find(kind: str, name: str | os.PathLike[str], folder: Path = Path()) -> Path:
    """A robot or scenario file, by its path from `folder` or by the name of a shipped one."""
    if os.path.isfile(path := relative(folder, os.fspath(name))):
        return path
    if name in shipped_names(kind):
        return SHIPPED / f"{kind}s" / f"{name}.toml"
    if Path(name).suffix or len(Path(name).parts) > 1:
        raise InputError(f"there is no file {path}")
    hint = suggest(os.fspath(name), shipped_names(kind))
    raise InputError(f'"{name}" is neither a file nor a shipped {kind}. {hint}')


def relative(folder: Path, name: str) -> Path:
    """A path as written in a file, which may have been on Windows."""
    return folder / name if os.path.exists(folder / name) else folder / name.replace("\\", "/")


def read_bytes(path: Path, largest: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(largest + 1)
    except (OSError, ValueError) as error:
        raise at(path, None, f"cannot be read: {getattr(error, 'strerror', error)}") from error
    if len(data) > largest:
        raise at(path, None, f"is over the limit of {largest >> 20} MB")
    return data


def read_text(path: Path) -> str:
    data = read_bytes(path, _LARGEST_TEXT)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        cause = f"byte 0x{data[error.start]:02X} is not valid text here. Save the file as UTF-8"
        raise at(path, line, cause) from error
    return text.replace("\r\n", "\n").replace("\r", "\n")
