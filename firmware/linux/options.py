"""The options of outbid-robot, which `outbid service` takes too."""

import argparse
from pathlib import Path

from firmware.keys import VARIABLE
from firmware.linux.transports import DEFAULT_PORT
from firmware.team_options import add_team_options

_SUMMARY = "outbid-robot: the service on the robot's Linux computer."
_SLOWEST_BAUD = 300


def robot_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="outbid-robot", description=_SUMMARY, allow_abbrev=False)
    add = parser.add_argument
    add("--state", metavar="DIR", type=Path, help="config slots and the black box")
    add(
        "--behaviors",
        metavar="DIR",
        type=Path,
        action="append",
        default=[],
        help="beside STATE/behaviors",
    )
    add(
        "--listen",
        metavar="[HOST:]PORT",
        default=str(DEFAULT_PORT),
        help="loopback only, without a key",
    )
    add("--serial", metavar="DEVICE", help="also serve this serial port")
    add("--baud", metavar="N", type=int, default=115200)
    add(
        "--key-file", metavar="FILE", type=Path, help=f"else the key is ${VARIABLE}, if that is set"
    )
    add("--accept-code", action="store_true", help="run the Python files that come with a flash")
    add("--precise", action="store_true", help="start ticks on time by spinning, at a cost in CPU")
    add("--record", metavar="MCAP", type=Path, help="record the whole run")
    add_team_options(add)
    return parser


def settle(options: argparse.Namespace) -> None:
    """Fills in the state folder. Raises ValueError for options that cannot work."""
    if options.baud < _SLOWEST_BAUD:
        raise ValueError(f"--baud must be at least {_SLOWEST_BAUD}")
    try:
        options.state = options.state or Path.home() / ".local/state/outbid"
    except RuntimeError as error:  # As under systemd's DynamicUser.
        raise ValueError("this user has no home folder to keep state in. Give --state") from error
