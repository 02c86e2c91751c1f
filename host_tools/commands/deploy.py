"""outbid deploy"""

import os
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from contextlib import suppress
from pathlib import Path

from firmware.keys import load_key
from firmware.team_options import files_for_board
from host_tools.config.robot import load_robot
from host_tools.deploy.staging import MARK, stage
from host_tools.files import InputError, at, find
from host_tools.hil.targets import find_program
from host_tools.link.port import Line, LinkError, Port

# Runs on the board. Old modules go, since a stale .py would hide a new .mpy; the user's own
# start-up files are kept under another name. With no main.py, a copy that fails starts nothing.
# A Ctrl-C that comes while main.py loads leaves `repl` behind, which would stop the next start.
_MAKE_ROOM = f"""
import os
def remove(path):
    if os.stat(path)[0] & 0x4000:
        for name in os.listdir(path):
            remove(path + "/" + name)
        os.rmdir(path)
    else:
        os.remove(path)
for name in ("main.py", "boot.py"):
    if name in os.listdir():
        with open(name) as file:
            ours = file.read({len(MARK)}) == {MARK!r}
        kept = name + ".before_outbid"
        while kept in os.listdir():
            kept += "_"
        os.remove(name) if ours else os.rename(name, kept)
        ours or print("kept your", name, "as", kept)
for path in STALE:
    try:
        remove(path)
    except OSError:
        pass
"""


def run(options: Namespace) -> int:
    if (options.port is None) == (options.output is None):
        raise InputError("deploy needs either --port or --output, and not both")
    robot = load_robot(find("robot", options.robot))
    try:
        key, team = load_key(options.key_file), files_for_board(options)
    except ValueError as error:
        raise InputError(str(error)) from error
    compiler = None if options.source else find_program("mpy-cross")
    if compiler is None and not options.source:
        print(
            "note: without mpy-cross the board compiles the source, which needs more memory",
            file=sys.stderr,
        )
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.output or Path(scratch)
        try:
            if folder.exists() and any(folder.iterdir()):
                raise at(folder, None, "is not empty. Nothing was written")
            stage(robot, folder, compiler, key)
            for name in filter(team.get, team):
                (folder / "state" / name).write_bytes(team[name])
        except OSError as error:
            raise at(folder, None, f"cannot be written: {error.strerror}") from error
        sizes = [path.stat().st_size for path in folder.rglob("*") if path.is_file()]
        print(f"{len(sizes)} files, {sum(sizes) // 1024} kB", flush=True)
        if options.port:
            _copy(folder, options.port)
            print(f"Next: outbid flash {options.robot} --port {options.port}")
    return 0


def _copy(folder: Path, port: str) -> None:
    if (mpremote := find_program("mpremote")) is None:
        raise InputError("copying to a board needs mpremote: pip install mpremote mpy-cross")
    _reach_the_repl(port)
    paths = {path.relative_to(folder).as_posix(): path for path in sorted(folder.rglob("*"))}
    folders, files = ([n for n in paths if paths[n].is_dir() == kind] for kind in (True, False))
    own = [
        f"behaviors/{file.stem}{end}"
        for file in (folder / "behaviors").iterdir()
        for end in (".py", ".mpy")
    ]
    library = ["lib/onboard", "lib/firmware", *(f"lib/_outbid.{e}" for e in ("py", "mpy", "txt"))]
    steps = [["exec", f"STALE = {[*library, 'repl', *own]}{_MAKE_ROOM}"]]
    # One file at a time: what `cp -r` does depends on which folders exist, and on its version.
    steps += [["exec", f"for path in {folders}:\n try: os.mkdir(path)\n except OSError: pass"]]
    steps += [
        ["cp", name, f":{name}"] for name in sorted(files, key=lambda name: name == "main.py")
    ]
    steps += [["reset"]]
    command = [
        mpremote,
        "connect",
        os.path.abspath(port) if os.path.exists(port) else port,
        "resume",
    ]
    for step in steps:
        command += [*step, "+"]
    if subprocess.run(command[:-1], cwd=folder).returncode:
        raise LinkError(f"mpremote could not copy to {port}. Is MicroPython on the board?")


def _reach_the_repl(name: str) -> None:
    """Ctrl-C makes a running Outbid restart without its watchdog, and its port go and return."""
    port = Port(name, Line())
    port.open()
    deadline = time.monotonic() + 15
    try:
        while time.monotonic() < deadline:
            try:
                port.write(b"\x03\r")
                heard = b"".join(port.read(0.05) for _ in range(20))
                if b">>>" in heard:
                    return
            except OSError:
                time.sleep(0.5)
                with suppress(LinkError):
                    port.open()
    finally:
        port.close()
    raise LinkError(f"no MicroPython prompt comes from {name}. Is MicroPython on the board?")
