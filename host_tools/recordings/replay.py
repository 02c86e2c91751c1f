"""Feeds a recording's inputs through a fresh controller."""

import math
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, cast

from firmware.behavior_files import find_installed, load_installed
from firmware.recording.recorder import decisions, fingerprint
from firmware.sources import text_of, with_neighbors
from host_tools.config.robot import RobotFile, load_robot
from host_tools.files import InputError, at, find
from host_tools.narration import narrate
from host_tools.outputs import Progress
from host_tools.recordings.reading import read_recording
from onboard import Behavior, Percept
from onboard.catalog import assemble
from onboard.config import Config
from onboard.controller import Controller
from onboard.kernels import choose_core
from onboard.snapshot import Snapshot

_LAST_BITS = 1e-9  # Two computers' sine and cosine may differ by this little.


class Replay:
    """Iterating gives each tick's events, up to the first tick that differs from the recording."""

    def __init__(
        self,
        path: Path,
        robot: str | None,
        core: str | None,
        prepare: Callable[[Controller], None] = lambda controller: None,
    ) -> None:
        try:
            self._core = choose_core(core)
        except ValueError as error:
            raise InputError(str(error)) from error
        self.ticks = 0  # That have matched.
        self.version = ""  # Of the Outbid that made the recording.
        self.difference: dict[str, Any] | None = None
        self._path, self._prepare = path, prepare
        self._robot = load_robot(find("robot", robot)) if robot else None

    def __iter__(self) -> Iterator[list[dict[str, Any]]]:
        progress = Progress()
        try:
            for tick, controller in self._ticks():
                commands = controller.tick(_snapshot(tick))
                controller.think()
                events = controller.events.drain()
                replayed = {
                    "commands": {mutex: values for mutex, values in commands.items() if values},
                    "decisions": decisions(events),
                }
                if not _agree(tick, replayed):
                    self.difference = {
                        "tick": self.ticks,
                        "time": tick["ms"] / 1000,
                        "recorded": {key: tick[key] for key in replayed},
                        "replayed": replayed,
                        "why": [narrate(event) for event in events],
                    }
                    return
                self.ticks += 1
                if progress.is_due():
                    progress.show(f"{self.ticks} ticks match")
                yield events
        finally:
            progress.clear()
        if not self.ticks:
            cure = "Record with sim, virtual or outbid-robot, not with tail"
            raise at(self._path, None, f"it holds no inputs to replay. {cure}")

    def _ticks(self) -> Iterator[tuple[Mapping[str, Any], Controller]]:
        expected = 0
        for message in read_recording(self._path):
            if message["topic"] == "config":
                launch, expected = message, 0
                self.version = str(message.get("version", "0.1.0"))  # The first did not say.
            elif message["topic"] == "tick":
                if message["number"] != expected:
                    cause = f"ticks before number {message['number']} are missing"
                    raise at(self._path, None, f"{cause}, and a replay needs them all")
                if not expected:
                    controller = _rebuild(launch, self._robot, self._path, self._core)
                    self._prepare(controller)
                yield message, controller
                expected += 1


def _rebuild(
    launch: Mapping[str, Any], robot: RobotFile | None, path: Path, core: str
) -> Controller:
    config = launch["config"]
    if robot is not None and config["name"] is not None:
        keys = ("start", "start_uncertainty", "accused", "records", "drawn", "on_drawn")
        carried = {key: config[key] for key in (*keys, "transitions") if key in config}
        return assemble(cast(Config, robot.config | cast(Any, carried)), robot.library, core)
    library: dict[str, Any] = {}
    for name in config.get("behaviors", ()):
        if "code" in config:
            library |= _flashed(name, config["code"], launch["files"], path)
            continue
        # A recording is data. Code runs only if it is on this computer, as it was when recorded.
        same = [
            Path(file)
            for file, digest in launch["files"].items()
            if Path(file).name == f"{name}.py" and os.path.isfile(file)
            if fingerprint(Path(file)) == digest
            if re.search(b"Behavior|Percept|onboard", Path(file).read_bytes())
        ]
        if not same:
            raise at(
                path, None, f"{name}.py has moved or changed. Name the robot file with --robot"
            )
        library |= load_installed([name], same, Behavior, Percept)
    return assemble(config, library, core)


def _flashed(
    name: str, code: Mapping[str, str], installed: Iterable[str], recording: Path
) -> dict[str, Any]:
    """The code in a recording never runs. A copy of it does: an installed one, or from here."""
    for place in (*map(Path, installed), Path()):
        file = find_installed(name, [place])
        if file and re.search(b"Behavior|Percept|onboard", file.read_bytes()):
            texts = {other: text_of(path) for other, path in with_neighbors(file).items()}
            if texts.items() <= code.items():
                return load_installed([name], [file], Behavior, Percept)
    cure = "Replay in the folder that has it unchanged, or name the robot file with --robot"
    raise at(recording, None, f"{name}.py came with a flash, and a recording is not run. {cure}")


def _snapshot(tick: Mapping[str, Any]) -> Snapshot:
    snapshot = Snapshot()
    vars(snapshot).update({key: tick[key] for key in vars(snapshot) if key in tick})
    snapshot.readings = {
        name: tuple(math.nan if value is None else value for value in reading)
        for name, reading in snapshot.readings.items()
    }
    snapshot.ages = {name: math.nan if age is None else age for name, age in snapshot.ages.items()}
    return snapshot


def _agree(recorded: Mapping[str, Any], replayed: Mapping[str, Any]) -> bool:
    old, new = recorded["commands"], replayed["commands"]
    if recorded["decisions"] != replayed["decisions"] or old.keys() != new.keys():
        return False
    return all(len(old[m]) == len(new[m]) and math.dist(old[m], new[m]) <= _LAST_BITS for m in old)
