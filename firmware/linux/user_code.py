"""Which of the user's code a config runs on a Linux robot: its own, or the installed files."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from firmware.behavior_files import classes_of, find_installed, load_installed
from firmware.drivers import CLASSES, Driver
from firmware.sources import checked_sources, digest_of_file, is_file_name, text_of, with_neighbors
from onboard import Behavior, Percept
from onboard.behaviors import COMPOSITES, NAMES
from onboard.parameters import name_of


class Loaded(dict[str, Any]):
    """A config's behaviors and percepts by name, with all else that was loaded for it."""

    def __init__(self) -> None:
        self.drivers: dict[str, Any] = {}
        self.digests: dict[str, str | None] = {}  # Of the installed files, as they were run.
        self.problems: list[str] = []

    def __bool__(self) -> bool:
        return True  # Even with no behaviors, it is not to be loaded again.


class UserCode:
    def __init__(self, places: Sequence[Path], accepts: bool) -> None:
        self._places, self._accepts = places, accepts
        self.runs_drivers = True

    def load(self, config: Mapping[str, Any], purpose: str) -> Loaded:
        """For a "flash", a "test", which opens no device, or a "boot", which does what it can."""
        loaded, broken = Loaded(), []
        groups: list[tuple[Sequence[str], dict[str, Any], tuple[type, ...]]] = [
            (config["behaviors"], loaded, (Behavior, Percept))
        ]
        if self.runs_drivers and purpose != "test":
            groups.append((config.get("drivers", ()), loaded.drivers, (Driver,)))
        if "code" in config:
            sources = checked_sources(config["code"])
            if self._accepts:
                from firmware.linux.flashed_code import run_flashed

                for names, classes, bases in groups:
                    for name in names:
                        classes |= classes_of(run_flashed(name, sources, self._places[-1]), *bases)
                return loaded
            self._expect_installed(sources, [*config["behaviors"], *config.get("drivers", ())])
        for names, classes, bases in groups:
            for name in names:
                path = find_installed(name, self._places)
                files = with_neighbors(path) if path else {}
                digests = {file: digest_of_file(place) for file, place in files.items()}
                try:
                    classes |= load_installed([name], self._places, *bases)
                    loaded.digests |= digests
                except ValueError as error:
                    loaded.problems.append(str(error))
                    broken.append(path)
        if broken and (purpose != "boot" or _may_need(config, broken, loaded)):
            raise ValueError("; ".join(loaded.problems))
        loaded.problems = [
            f"a file that no goal needs is left out: {problem}" for problem in loaded.problems
        ]
        return loaded

    def _expect_installed(self, sources: Mapping[str, str], modules: Sequence[str]) -> None:
        """The installed files can stand in for a config's own, if they are the very same."""
        installed: dict[str, Path] = {}
        for name in modules:
            if path := find_installed(name, self._places):
                installed |= with_neighbors(path)
        if others := [
            f for f in sources if f not in installed or text_of(installed[f]) != sources[f]
        ]:
            raise ValueError(
                "the config has code of its own, and the robot was started without --accept-code."
                f" Start it with that, or install the same {', '.join(sorted(others)[:8])}"
            )

    def report(self, fields: Mapping[str, Any], running: object) -> dict[str, Any]:
        """For the command `files`: about one file, which the module `beside` brings in."""
        name, module = fields.get("name"), fields.get("beside")
        if not (is_file_name(name) and isinstance(name, str) and isinstance(module, str)):
            raise ValueError('"name" must be a plain name of a Python file, and "beside" a module')
        path = find_installed(module, self._places)
        folder = path.parent if path else self._places[-1]
        return {
            "accepts": self._accepts,
            "drivers": self.runs_drivers,
            "folder": str(folder.absolute()),
            "installed": digest_of_file(folder / name),
            "running": running.digests.get(name) if isinstance(running, Loaded) else None,
        }


def _may_need(config: Mapping[str, Any], broken: Sequence[Path | None], loaded: Loaded) -> bool:
    """In doubt it does: a built-in must never stand in for the user's class of the same name."""
    built_in = {*NAMES, *COMPOSITES, *CLASSES}
    used = {*_behaviors_in(config), *(d["driver"] for d in config["devices"].values())}
    used |= {percept["kind"] for percept in config["percepts"].values() if "fields" in percept}
    for path in broken:
        words = re.findall(r"\bclass\s+(\w+)", (path and text_of(path)) or "")
        if not words or {name_of(type(word, (), {})) for word in words} & (built_in | used):
            return True
    return bool(used - built_in - loaded.keys() - loaded.drivers.keys())


def _behaviors_in(value: object) -> Iterator[str]:
    """Of goals and of their steps, at any depth."""
    if isinstance(value, Mapping):
        do = value.get("do")
        yield from (n for n in (do if isinstance(do, list) else [do]) if isinstance(n, str))
        value = list(value.values())
    for item in value if isinstance(value, list) else ():
        yield from _behaviors_in(item)
