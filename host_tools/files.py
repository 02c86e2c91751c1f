"""Finds and reads the files that users write, and says what is wrong with them."""

import codecs
import difflib
import os
import re
import sys
import unicodedata
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from host_tools.printable import printable

_HERE = Path(__file__).parent
SHIPPED = _HERE / "shipped" if (_HERE / "shipped").is_dir() else _HERE.parent / "config"
_LARGEST_TEXT = 16 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(0x80, 0x100)}


class InputError(ValueError):
    """A file or argument is wrong. The message gives the place, the cause and often the cure."""


def at(path: Path, line: int | None, cause: str) -> InputError:
    return InputError(f"{path}:{line}: {cause}" if line else f"{path}: {cause}")


def suggest(word: str, known: Iterable[str]) -> str:
    names = sorted(known)
    close = difflib.get_close_matches(word.lower()[:100], names, 1)
    close += [name for name in names if sorted(name) == sorted(word)]  # Too short for difflib.
    if close:
        return f'Did you mean "{close[0]}"?'
    return (
        f"Choose from: {', '.join(names[:60])}{', ..' * (len(names) > 60)}."
        if names
        else "There are none."
    )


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


def find_either(name: str) -> Path:
    """A robot or a scenario. Of two shipped ones with one name, it is the robot."""
    return find("robot" if name in shipped_names("robot") else "scenario", name)


def relative(folder: Path, name: str) -> Path:
    """A path as written in a file, perhaps on Windows, or on a Mac, which takes accents apart."""
    forward = name.replace("\\", "/")
    spellings = (name, unicodedata.normalize("NFC", forward), unicodedata.normalize("NFD", forward))
    return folder / next((each for each in spellings if os.path.exists(folder / each)), forward)


def read_bytes(path: Path, largest: int) -> bytes:
    try:
        with path.open("rb") as file:
            # A pipe tells no size. Asking for the limit at once would reserve that much memory.
            data = file.read(min(os.fstat(file.fileno()).st_size or largest, largest) + 1)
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
        text = data.decode(encoding, "surrogateescape" if encoding == "utf-8-sig" else "strict")
    except UnicodeDecodeError as error:
        raise at(path, None, f"it is not valid {encoding.upper()}. Save it as UTF-8") from error
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if stray := re.search("[\udc80-\udcff]", text):
        # Nothing in a file tells one code page from another, so the guess is shown.
        text, start = text.translate(_WINDOWS_1252), stray.start()
        word = re.split(r"[\s\"']", text[start : start + 20])[0]
        cause = f'this is not UTF-8, so it is read as Windows-1252: "{word}". If that is wrong,'
        warning = at(path, text.count("\n", 0, start) + 1, f"{cause} save the file as UTF-8")
        warn_once(str(warning))
    return text


@cache
def warn_once(text: str) -> None:
    print(f"warning: {printable(text)}", file=sys.stderr)
