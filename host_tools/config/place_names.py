"""Keeps a robot's named places in its file on this laptop, and finds that file again."""

import hashlib
import os
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from host_tools.config.place_table import check_spot, read_place_table, spelling_in
from host_tools.config.table import MAX_NAMED, Table
from host_tools.config.toml_edit import set_numbers
from host_tools.files import SHIPPED, InputError, at, find, warn_once
from host_tools.outputs import writing
from onboard.parameters import checked, declare, label

_DIGITS = 3  # Millimetres, and milliradians.
_SAVING = threading.Lock()


def save_place(path: Path, name: str, point: Sequence[float]) -> None:
    """Add or replace one place, [x, y] or [x, y, heading]. Raises InputError."""
    try:
        checked("a place's name", name, label())
        if name != name.strip() or any("\ud800" <= c <= "\udfff" for c in name):
            raise ValueError("a place's name must be plain text, with no space at either end")
        spot = [round(v, _DIGITS) + 0.0 for v in checked(name, point, declare(None, check_spot))]
    except ValueError as error:
        raise InputError(str(error)) from error
    if _is_shipped(path):
        raise at(path, None, "this file comes with Outbid. Copy it, and name places in your copy")
    with _SAVING:
        top = Table.load(path)
        if not _is_robot(top):
            raise at(path, None, "this is not a robot file")
        places = read_place_table(top)
        if (key := spelling_in(places, name)) is None and len(places) == MAX_NAMED:
            raise top.error("places", f"[places] can have at most {MAX_NAMED} entries")
        set_numbers(path, "places", key or name, spot)


def remember_flash(config: Mapping[str, Any], given: str) -> None:
    """`flash` was `given` a robot file or a scenario. It has done its job even if this fails."""
    try:
        if scenarios_robot := Table.load(path := find("robot", given)).values.get("robot"):
            path = find("robot", scenarios_robot, path.parent)
        with writing(_note_for(config["name"]), binary=True) as file:
            file.write(os.fsencode(path.absolute()))
    except (InputError, OSError, RuntimeError) as error:
        warn_once(f"{error}. So `outbid place` will need --robot")


def robot_file_for(config: Mapping[str, Any]) -> Path | None:
    """The file last flashed to a robot of this name, or else the one here. Never a shipped one."""
    if not (name := config.get("name")):
        return None
    try:
        flashed = Path(os.fsdecode(_note_for(name).read_bytes()))
        if _describes(flashed, name):
            return flashed
    except (OSError, RuntimeError):
        pass
    found = [path for path in sorted(Path().glob("*.toml")) if _describes(path, name)]
    found = [path for path in found if path.stem == name] or found
    return found[0].absolute() if len(found) == 1 else None


def places_for(config: Mapping[str, Any], robot_file: Path | None = None) -> dict[str, list[float]]:
    """The flashed places, and over them the file's, so that a name works before the next flash."""
    places = {name: list(spot) for name, spot in config.get("places", {}).items()}
    if path := robot_file or robot_file_for(config):
        try:
            places |= read_place_table(Table.load(path))
        except InputError as error:
            warn_once(f"{error}. So only the flashed places are known")
    return places


def _note_for(name: str) -> Path:
    """One file a robot, so that two flashes at once lose nothing."""
    folders = (os.environ.get(key, "") for key in ("XDG_STATE_HOME", "LOCALAPPDATA"))
    state = next(filter(os.path.isabs, folders), None) or Path.home() / ".local" / "state"
    digest = hashlib.sha256(name.encode(errors="replace")).hexdigest()[:16]
    return Path(state, "outbid", "robots", digest)


def _is_shipped(path: Path) -> bool:
    real = Path(os.path.realpath(path))
    return real.is_relative_to(os.path.realpath(SHIPPED))


def _is_robot(top: Table) -> bool:
    return "body" in top.values and "robot" not in top.values


def _describes(path: Path, name: str) -> bool:
    if not os.path.isfile(path) or _is_shipped(path):
        return False
    try:
        top = Table.load(path)
    except InputError:  # It may be half edited. Whoever reads it will say where.
        return path.is_absolute() or path.stem == name
    return _is_robot(top) and top.values.get("name") == name
