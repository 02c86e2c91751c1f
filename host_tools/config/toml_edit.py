"""Sets one list of numbers in a TOML file, and leaves every other byte as it was."""

import codecs
import os
import re
import shutil
import tempfile
import tomllib
from collections.abc import Sequence
from pathlib import Path

from host_tools.config.lines import find_spans
from host_tools.files import at, read_bytes

_LARGEST = 16 << 20  # Bytes.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}


def set_numbers(path: Path, table: str, key: str, numbers: Sequence[float]) -> None:
    """The file must be valid, and `table` at its top level, or absent."""
    data = read_bytes(path, _LARGEST)
    mark = next((mark for mark in _MARKS if data.startswith(mark)), b"")
    unmarked = "utf-8" if 0 not in data[:2] else "utf-16-be" if data[0] == 0 else "utf-16-le"
    encoding = _MARKS.get(mark, unmarked)
    try:
        old = data[len(mark) :].decode(encoding, "surrogateescape")
        new, wanted = _edited(old, table, key, numbers), tomllib.loads(_unix(old))
        wanted.setdefault(table, {})[key] = list(numbers)
        found = tomllib.loads(_unix(new))
        # As text, since a nan equals nothing. A new table may be listed in another order.
        is_sound = repr(sorted(found.items())) == repr(sorted(wanted.items()))
    except ValueError:
        is_sound = False
    if not is_sound:
        cure = f"Add this under [{table}] by hand: {_key(key, False)} = {list(numbers)}"
        raise at(path, None, f"it cannot be changed without harm to the rest. {cure}")
    _replace(path, data, mark + new.encode(encoding, "surrogateescape"))


def _unix(text: str) -> str:
    """As `read_text` gives it."""
    text = re.sub("[\udc80-\udcff]", lambda stray: _in_code_page(stray[0]), text)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _in_code_page(stray: str) -> str:
    return stray.encode(errors="surrogateescape").decode("cp1252", "replace")


def _key(name: str, in_ascii: bool) -> str:
    if re.fullmatch(r"[A-Za-z0-9_-]+", name):
        return name
    name = name.replace("\\", "\\\\").replace('"', '\\"')
    letters = (c if c.isascii() or not in_ascii else f"\\U{ord(c):08x}" for c in name)
    return f'"{"".join(letters)}"'


def _edited(text: str, table: str, key: str, numbers: Sequence[float]) -> str:
    plain = _unix(text.replace("\r\n", " \n"))  # It has the same offsets.
    spans, headers = find_spans(plain)
    newline = found[0] if (found := re.search(r"\r\n|\r|\n", text)) else "\n"
    value = ", ".join(map(repr, numbers))
    if (table, key) in spans:
        start, end = spans[table, key]
        notes = "".join(f"  {note}{newline}" for note in re.findall(r"#[^\r\n]*", text[start:end]))
        return f"{text[:start]}[{value}{notes}]{text[end:]}"
    is_legacy = bool(re.search("[\udc80-\udcff]", text))  # In a code page, and not UTF-8.
    pair = f"{_key(key, is_legacy)} = [{value}]"
    entries = [span for place, span in spans.items() if place[0] == table and len(place) == 2]
    if (table,) in spans:
        end = entries[-1][1] if entries else spans[table,][0] + 1
        return text[:end] + (f", {pair}" if entries else f" {pair} ") + text[end:]
    if entries or (table,) in headers:
        start, end = entries[-1] if entries else (headers[table,],) * 2
        indent = re.split(r"[^ \t]", plain[plain.rfind("\n", 0, start) + 1 : start])[0]
        end += len(re.split(r"[\r\n]", text[end:], maxsplit=1)[0])
        prefix = "" if (table,) in headers else f"{table}."
        return f"{text[:end]}{newline}{indent}{prefix}{pair}{text[end:]}"
    gap = newline * (2 - min(2, len(_unix(text)) - len(_unix(text).rstrip("\n"))))
    return f"{text}{gap}[{table}]{newline}{pair}{newline}"


def _replace(path: Path, old: bytes, new: bytes) -> None:
    target = Path(os.path.realpath(path))
    try:
        status = target.stat()
        if not (os.access(target, os.W_OK) and status.st_mode & 0o222):
            raise at(path, None, "it is read-only, so it is left as it is")
        handle, draft = tempfile.mkstemp(prefix=".outbid-", dir=target.parent)
        try:
            with os.fdopen(handle, "wb") as file:
                file.write(new)
                file.flush()
                os.fsync(file.fileno())
            if hasattr(os, "geteuid") and (os.geteuid() == 0 or status.st_gid in os.getgroups()):
                os.chown(draft, status.st_uid if os.geteuid() == 0 else -1, status.st_gid)
            shutil.copymode(target, draft)
            if target.read_bytes() != old:
                raise at(path, None, "something else has just changed it. Try again")
            os.replace(draft, target)
        finally:
            Path(draft).unlink(missing_ok=True)
    except OSError as error:
        raise at(path, None, f"cannot be written: {error.strerror}") from error
