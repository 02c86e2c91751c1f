"""The options that tell one robot of a team from the next, and so are in no robot file."""

from argparse import ArgumentTypeError, Namespace
from collections.abc import Callable
from pathlib import Path

from firmware.keys import TEAM_VARIABLE, load_key

LAST_ID = 31


def _team_id(text: str) -> int:
    if not text.isdecimal() or int(text) > LAST_ID:
        raise ArgumentTypeError(f"must be a whole number from 0 to {LAST_ID}")
    return int(text)


def add_team_options(add: Callable[..., object]) -> None:
    add("--team-id", metavar="N", type=_team_id, help="in place of the id in [team]")
    add("--team-key-file", metavar="FILE", type=Path, help=f"else ${TEAM_VARIABLE}, if set")


def membership(options: Namespace) -> tuple[int | None, bytes | None]:
    """The id and the team's key. Raises ValueError."""
    return options.team_id, load_key(options.team_key_file, TEAM_VARIABLE)


def files_for_board(options: Namespace) -> dict[str, bytes]:
    """The same, by their names in a board's state folder. Empty where there is none."""
    own_id, key = membership(options)
    if key and len(key) > 256:
        raise ValueError("on a board, the team's key can have at most 256 characters")
    return {"team_id": b"" if own_id is None else b"%d" % own_id, "team_key": key or b""}
