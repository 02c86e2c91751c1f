"""Runs commands with what Windows lacks hidden from Outbid. Other packages still see this system.

It takes the arguments of `outbid`, or `--each` and a JSON list of [module, arguments, seconds].
"""

import builtins
import errno
import fcntl
import importlib
import json
import os
import re
import select
import signal
import socket
import stat
import sys
import types
import webbrowser
from contextlib import suppress
from pathlib import Path

MODULES = {"termios", "fcntl", "pty", "tty", "grp", "pwd", "resource"}
SIGNALS = r"SIG(?!(INT|TERM|ABRT|FPE|ILL|SEGV|_DFL|_IGN)$).*"
HIDDEN = {
    os: r"sched_.*|SCHED_.*|openpty|ttyname|fork|killpg|get[eu]*[ug]id|f?chown|fchmod|setsid|uname"
    r"|statvfs|mkfifo|[gs]et_blocking|fdatasync|pread|pwrite|O_(NOCTTY|NONBLOCK|DIRECTORY|NOFOLLOW)",
    signal: SIGNALS + "|alarm|setitimer|pause|pthread_.*",
    select: "poll|epoll",
    socket: "AF_UNIX|MSG_DONTWAIT|SO_REUSEPORT",
    sys: "abiflags",
}
CHANGED = {(os, "name"): "nt", (sys, "platform"): "win32"}


def is_ours(frame_at=sys._getframe):
    """Whether Outbid's code called the function that asks."""
    return str(frame_at(2).f_globals.get("__name__")).startswith(
        ("host_tools", "firmware", "onboard")
    )


class Disguised(types.ModuleType):
    def __getattribute__(self, name):
        if self in HIDDEN and is_ours():  # Later modules are made of the same class as sys.
            if re.fullmatch(HIDDEN[self], name):
                raise AttributeError(f"Windows has no {name}")
            if (self, name) in CHANGED:
                return CHANGED[self, name]
        return super().__getattribute__(name)


def lock(descriptor, mode, size):
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise PermissionError(errno.EACCES, "Permission denied") from None


def importing(name, *more, real=builtins.__import__, **named):
    if name in (*MODULES, "msvcrt") and is_ours():
        if name == "msvcrt":
            return types.SimpleNamespace(locking=lock, LK_NBLCK=2)
        raise ModuleNotFoundError(f"No module named {name!r}")
    return real(name, *more, **named)


def refuse(module, name, when, only_ours=False):
    real = getattr(module, name)

    def call(*arguments, **named):
        if (not only_ours or is_ours()) and when(*arguments):
            raise PermissionError(errno.EACCES, f"Windows refuses this {name}")
        return real(*arguments, **named)

    setattr(module, name, call)


def is_open(*paths):
    held = {os.path.realpath(link) for link in Path("/proc/self/fd").glob("*")}
    return any(os.path.realpath(path) in held for path in paths)


def is_socket(file):
    return stat.S_ISSOCK(os.fstat(file if isinstance(file, int) else file.fileno()).st_mode)


def disguise():
    refuse(os, "symlink", lambda *_: True)
    refuse(os, "open", lambda path, *_: os.path.isdir(path), only_ours=True)
    refuse(os, "rename", lambda old, new: os.path.exists(new) or is_open(old))
    for name in ("replace", "unlink", "remove"):
        refuse(os, name, is_open)
    for name in ("read", "write"):
        refuse(os, name, lambda file, _: is_socket(file), only_ours=True)
    refuse(select, "select", lambda r, w, *_: not all(map(is_socket, [*r, *w])), only_ours=True)
    signal.Signals = [each for each in signal.Signals if not re.fullmatch(SIGNALS, each.name)]
    for module in HIDDEN:
        module.__class__ = Disguised
    builtins.__import__ = importing
    webbrowser.open = lambda *_, **__: True
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(encoding="cp1252", errors="strict")


def run(program, arguments, seconds):
    """Ctrl-C comes after `seconds`, for a command that does not end by itself."""
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.alarm(seconds)
    try:
        return importlib.import_module(program).main(arguments)
    except SystemExit as error:
        return error.code
    finally:
        signal.alarm(0)


if __name__ == "__main__":
    disguise()
    if sys.argv[1] != "--each":
        sys.exit(run("host_tools.cli", sys.argv[1:], 120))
    for file in Path(importlib.import_module("host_tools.commands").__path__[0]).glob("[!_]*.py"):
        importlib.import_module(f"host_tools.commands.{file.stem}")
    for program, arguments, seconds in json.loads(sys.argv[2]):
        print("\n@@", flush=True)
        with suppress(KeyboardInterrupt):
            print("\nstatus", run(program, arguments, seconds), flush=True)
