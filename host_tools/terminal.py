"""A full-screen terminal that reads single keys."""

import os
import re
import select
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from textwrap import wrap

from host_tools.files import InputError

_ARROWS = {"\x1b[A": "up", "\x1b[B": "down", "\x1b[C": "right", "\x1b[D": "left"}


class Screen:
    def __init__(self) -> None:
        self._shown = ""

    def rows(self) -> int:
        return shutil.get_terminal_size().lines

    def wrapped(self, lines: Sequence[str]) -> list[str]:
        width = max(20, shutil.get_terminal_size().columns - 1)
        return [part for line in lines for part in wrap(line, width, subsequent_indent=" " * 12)]

    def draw(self, lines: Sequence[str], footer: str) -> None:
        width, height = shutil.get_terminal_size()
        body = [*lines, *[""] * height][: height - 1]
        frame = "".join(f"{line[: width - 1]}\x1b[K\n" for line in body)
        frame = f"\x1b[H{frame}\x1b[7m{footer[: width - 1]}\x1b[0m\x1b[K"
        if frame != self._shown:
            self._shown = frame
            print(frame, end="", flush=True)

    def typed(self, wait: float = 0.0) -> list[str]:
        if not select.select([sys.stdin], [], [], wait)[0]:
            return []
        # A hang-up reads as nothing, and quits.
        typed = os.read(sys.stdin.fileno(), 1024).decode(errors="replace") or "q"
        found = re.findall(r"\x1b\[.|.", typed.replace("\x1bO", "\x1b["), re.DOTALL)
        return [_ARROWS.get(key, key.lower()) for key in found]


@contextmanager
def full_screen() -> Iterator[Screen]:
    if os.name != "posix" or not (sys.stdin.isatty() and sys.stdout.isatty()):
        raise InputError("this needs a terminal, on Linux or macOS")
    import termios
    import tty

    before = termios.tcgetattr(sys.stdin)
    try:
        tty.setcbreak(sys.stdin, termios.TCSANOW)
        print("\x1b[?1049h\x1b[?25l", end="", flush=True)
        yield Screen()
    finally:
        print("\x1b[?25h\x1b[?1049l", end="", flush=True)
        termios.tcsetattr(sys.stdin, termios.TCSAFLUSH, before)
