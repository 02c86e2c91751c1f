"""outbid service"""

import os
import shlex
import socket
import sys
from argparse import Namespace
from itertools import count
from pathlib import Path

from firmware.keys import VARIABLE, create_key, load_key
from firmware.linux.options import robot_parser, settle
from firmware.linux.transports import is_loopback, split_address
from host_tools.files import InputError, at
from host_tools.outputs import refuse_overlap, writing
from host_tools.systemd import unit_text

_NAME = "outbid-robot"
_SERIAL_GROUPS = ("dialout", "uucp", "plugdev")  # Debian's, Arch's, and some USB adapters'.


def run(options: Namespace) -> int:
    """It changes nothing outside the user's own files. The lines that need root are printed."""
    if sys.platform != "linux":
        raise InputError("a service needs Linux with systemd. Run this on the robot's computer")
    robot = robot_parser().parse_args(options.passed_on)
    try:
        user, groups = _account()
        host, port = split_address(robot.listen)
        settle(robot)
        if robot.record:
            raise ValueError("--record needs a new file at every restart. Use the black box")
        robot.state = robot.state.absolute()
        if robot.state.exists() and not robot.state.is_dir():
            raise at(robot.state, None, "is not a folder, so it cannot be the --state")
        robot.serial = robot.serial and os.path.abspath(robot.serial)
        folder = (options.dir or Path.home() / ".config/outbid").absolute()
        unit = folder / f"{_NAME}.service"
        key = robot.key_file = (robot.key_file or folder / "key").absolute()
        refuse_overlap([unit], [key])
        text = unit_text([*_program(), *_as_words(robot)], user, groups)
        print(_provide_key(key))
        print(_write_unit(unit, text))
    except OSError as error:
        raise InputError(f"{error.filename} cannot be written: {error.strerror}") from error
    except (ValueError, RuntimeError) as error:
        raise InputError(str(error)) from error
    serial = f", with the serial ports of {', '.join(groups)}" if groups else ""
    print(f"""
It runs Outbid as {user}{serial}.
It starts at every boot and after a crash, and the stored config's goals then start too.
Configs and the black box go in {robot.state}.
It listens on {host or "every address"}, port {port}, and obeys only whoever has the key.

Nothing is running yet. Here, paste:

    sudo install -m 644 --backup=numbered {shlex.quote(str(unit))} /etc/systemd/system/
    sudo systemctl daemon-reload
    sudo systemctl enable {_NAME}
    sudo systemctl restart {_NAME}

{_reaching(user, host, port, key)}

If it does not answer, look here: journalctl -u {_NAME} -e""")
    return 0


def _account() -> tuple[str, list[str]]:
    import grp
    import pwd

    if os.getuid() == 0 and os.environ.get("SUDO_USER", "root") != "root":
        raise InputError("run this without sudo, or the robot would run as root")
    try:
        user = pwd.getpwuid(os.getuid()).pw_name
    except KeyError:
        user = str(os.getuid())
    existing = {group.gr_name for group in grp.getgrall()}  # A missing one would stop the unit.
    return user, [name for name in _SERIAL_GROUPS if name in existing]


def _program() -> list[str]:
    script = Path(sys.executable).with_name(_NAME)  # Not resolved: that would leave a venv.
    return [str(script)] if script.is_file() else [sys.executable, "-m", "firmware.linux.main"]


def _as_words(robot: Namespace) -> list[str]:
    """The options again, with whole paths: a service does not start in this folder."""
    parser, words = robot_parser(), []
    for action in parser._actions:
        given = getattr(robot, action.dest, action.default)
        if given != action.default:
            for value in given if isinstance(given, list) else [given]:
                words.append(action.option_strings[-1])
                if action.nargs != 0:
                    words.append(str(value.absolute() if isinstance(value, Path) else value))
    return words


def _provide_key(path: Path) -> str:
    if not os.path.lexists(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        create_key(path)
        which = f"the key from {VARIABLE}" if os.environ.get(VARIABLE) else "a new key"
        return f"Wrote {which} to {path}. Only you can read it."
    load_key(path)
    if path.stat().st_mode & 0o077:
        path.chmod(0o600)
        return f"Kept the key in {path}. It was open to others, and now is not."
    return f"Kept the key in {path}. For a new one, delete it and run this again."


def _write_unit(path: Path, text: str) -> str:
    note = ""
    if path.is_file():
        if (old := path.read_bytes()) == text.encode():
            return f"The unit {path} is up to date."
        kept = next(p for n in count(1) if not (p := Path(f"{path}.{n}")).exists())
        kept.write_bytes(old)
        note = f" The old one is kept as {kept.name}."
    with writing(path) as file:
        file.write(text)
    return f"Wrote the unit {path}.{note}"


def _reaching(user: str, host: str, port: int, key: Path) -> str:
    name = socket.gethostname().partition(".")[0]
    if host in ("", "0.0.0.0", "::"):
        host = f"{name}.local"
    address = shlex.quote(f"[{host}]:{port}" if ":" in host else f"{host}:{port}")
    if is_loopback(host):
        lines, copy = ["Only this computer can reach it. Then, here:", ""], shlex.quote(str(key))
    else:
        copy = shlex.quote(f"{name}.key")
        source = shlex.quote(f"{user}@{name}.local:{key}")
        lines = ["Then, on the laptop:", "", f"    scp {source} {copy}"]
    lines += [f'    export OUTBID_PORT={address} {VARIABLE}="$(cat {copy})"', "    outbid status"]
    return "\n".join(lines)
