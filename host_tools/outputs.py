"""Files that commands write, and the progress that they show."""

import os
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from host_tools.files import at


def refuse_overlap(outputs: Iterable[Path | None], inputs: Iterable[Path]) -> None:
    taken = {os.path.realpath(path) for path in inputs}
    for path in filter(None, outputs):
        if os.path.realpath(path) in taken:
            raise at(path, None, "this run already uses that file. Choose another to write to")
        taken.add(os.path.realpath(path))


@contextmanager
def writing(path: Path, binary: bool = False) -> Iterator[IO[Any]]:
    """An older file of this name stays as it was until the new one is whole."""
    in_place = path.exists() and not path.is_file()  # A pipe or a device cannot be replaced.
    target = path if in_place else Path(os.path.realpath(path))
    draft = target if in_place else target.with_name(f".{target.name}.{os.getpid()}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") if binary else draft.open("w", encoding="utf-8", newline="") as file:
            yield file
        if not in_place:
            draft.replace(target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise at(path, None, f"cannot be written: {error.strerror}") from error
    finally:
        if not in_place and os.path.exists(draft):
            draft.unlink()


class Progress:
    """On standard error: one line kept up to date on a terminal, else a line now and then."""

    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._due = time.monotonic() + (0.5 if self._live else 5)
        self._shown = False

    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    def show(self, text: str) -> None:
        self._due = time.monotonic() + (0.1 if self._live else 5)
        self._shown = self._live
        sys.stderr.write(f"\r{text}\x1b[K" if self._live else f"{text}\n")
        sys.stderr.flush()

    def clear(self) -> None:
        if self._shown:
            self._shown = False
            sys.stderr.write("\r\x1b[K")
            sys.stderr.flush()
