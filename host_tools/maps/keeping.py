"""Keeps a map that is about to be overwritten."""

import json
import os
import re
import sys
from itertools import count
from pathlib import Path, PureWindowsPath

from host_tools.files import InputError, read_bytes, read_text
from host_tools.outputs import writing

_LARGEST = 1 << 30  # Bytes.
_IMAGE_LINE = re.compile(
    r"""^(\s*["']?image["']?\s*:\s*)("[^\n]*"|'[^\n]*'|[^\n]*?)(\s+#.*)?\s*?$""", re.M
)


def keep_old_map(path: Path, image: Path) -> None:
    """Copies whichever of the two exist to the first free pair such as NAME.1.yaml, NAME.1.pgm."""
    if not (old := [file for file in (image, path) if os.path.isfile(file)]):
        return
    for number in count(1):
        kept = {file: file.with_suffix(f".{number}{file.suffix}") for file in (image, path)}
        if not any(map(os.path.lexists, kept.values())):
            break
    for file in old:
        data = read_bytes(file, _LARGEST)
        if file == path and image in old:
            data = _repointed(path, image, kept[image]) or data
        with writing(kept[file], binary=True) as copy:
            copy.write(data)
    names = " and ".join(str(kept[file]) for file in reversed(old))
    print(f"note: {old[-1]} already exists. The old map is kept as {names}", file=sys.stderr)


def _repointed(path: Path, image: Path, kept: Path) -> bytes | None:
    """The YAML with the kept image's name, if the image that it loads is the one to be replaced."""
    try:
        text = read_text(path)
    except InputError:
        return None
    if not (line := _IMAGE_LINE.search(text)):
        return None
    name = line[2].strip("\"'")
    named = path.parent / name
    if not os.path.isfile(named):  # As the loader does with another computer's path.
        named = path.parent / PureWindowsPath(name).name
    if os.path.realpath(named) != os.path.realpath(image):
        return None
    new_name = json.dumps(kept.name, ensure_ascii=False)
    return (text[: line.start(2)] + new_name + text[line.end(2) :]).encode()
