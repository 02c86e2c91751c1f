"""Where the link's key comes from. It is never an argument, which other users could see."""

import os
from pathlib import Path

from onboard.link.messages import SHORTEST_KEY

VARIABLE, TEAM_VARIABLE = "OUTBID_KEY", "OUTBID_TEAM_KEY"


def load_key(path: Path | None, variable: str = VARIABLE) -> bytes | None:
    if path is None and not os.environ.get(variable):
        return None
    try:
        key = path.read_bytes() if path else os.fsencode(os.environ[variable])
    except OSError as error:
        raise ValueError(f"the key file {path} cannot be read: {error.strerror}") from error
    key = key.removeprefix(b"\xef\xbb\xbf").strip()
    if len(key) < SHORTEST_KEY:
        raise ValueError(
            f"the key in {path or variable} must have at least {SHORTEST_KEY} characters"
        )
    return key


def create_key(path: Path) -> None:
    """Stores the environment's key, or else a new one, for its owner alone. Never replaces one."""
    key = load_key(None) or os.urandom(16).hex().encode()
    with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
        file.write(key + b"\n")
        file.flush()
        os.fsync(file.fileno())
