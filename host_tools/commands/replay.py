"""outbid replay"""

import json
import math
import os
import sys
from argparse import Namespace
from collections.abc import Mapping
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from firmware.behavior_files import load_installed
from firmware.recording.recorder import decisions, fingerprint
from host_tools.config.behaviors import Library
from host_tools.config.robot import RobotFile, load_robot
from host_tools.files import InputError, at, find
from host_tools.narration import narrate, printable
from host_tools.outputs import Progress
from host_tools.recording import read_recording
from onboard import Behavior
from onboard.controller import Controller
from onboard.kernels import choose_core
from onboard.snapshot import Snapshot

_LAST_BITS = 1e-9  # Two computers' sine and cosine may differ by this little.


def run(options: Namespace) -> int:
    with redirect_stdout(sys.stderr):  # What behaviors print is not the result.
        result = _replay(options)
    if options.json:
        print(json.dumps(result))
    elif result["matched"]:
        print(f"All {result['ticks']} ticks match.")
    else:
        print(f"Tick {result['tick']}, at {result['time']:.2f} s, is the first that differs.")
        for key in ("recorded", "replayed"):
            print(printable(f"  {key}: {json.dumps(result[key], ensure_ascii=False)}"))
        for line in result["why"]:
            print(f"  in the replay, {line}")
    return 0 if result["matched"] else 1


def _replay(options: Namespace) -> dict[str, Any]:
    try:
        core = choose_core(options.core)
    except ValueError as error:
        raise InputError(str(error)) from error
    robot = load_robot(find("robot", options.robot)) if options.robot else None
    ticks = expected = 0
    progress = Progress()
    for message in read_recording(options.file):
        if message["topic"] == "config":
            launch, expected = message, 0
        elif message["topic"] == "tick":
            if message["number"] != expected:
                cause = (
                    f"ticks before number {message['number']} are missing,"
                    " and a replay needs them all"
                )
                raise at(options.file, None, cause)
            if not expected:
                controller = _rebuild(launch, robot, options.file, core)
            commands = controller.tick(_snapshot(message))
            controller.think()
            events = controller.events.drain()
            replayed = {
                "commands": {m: v for m, v in commands.items() if v},
                "decisions": decisions(events),
            }
            if not _agree(message, replayed):
                progress.clear()
                return {
                    "matched": False,
                    "ticks": ticks,
                    "tick": ticks,
                    "time": message["ms"] / 1000,
                    "recorded": {key: message[key] for key in replayed},
                    "replayed": replayed,
                    "why": [narrate(event) for event in events],
                }
            ticks, expected = ticks + 1, expected + 1
            if progress.is_due():
                progress.show(f"{ticks} ticks match")
    progress.clear()
    if not ticks:
        cause = (
            "it holds no inputs to replay. Record with sim, virtual or outbid-robot, not with tail"
        )
        raise at(options.file, None, cause)
    return {"matched": True, "ticks": ticks}


def _rebuild(
    launch: Mapping[str, Any], robot: RobotFile | None, path: Path, core: str
) -> Controller:
    config = launch["config"]
    if robot is not None and config["name"] is not None:
        return Controller(robot.config | {"start": config["start"]}, robot.behaviors, core)
    library: Library = {}
    for name in config.get("behaviors", ()):
        # A recording is data. Code runs only if it is on this computer, as it was when recorded.
        same = [
            Path(file)
            for file, digest in launch["files"].items()
            if Path(file).name == f"{name}.py" and os.path.isfile(file)
            if fingerprint(Path(file)) == digest and b"Behavior" in Path(file).read_bytes()
        ]
        if not same:
            raise at(
                path, None, f"{name}.py has moved or changed. Name the robot file with --robot"
            )
        library |= load_installed([name], same, Behavior)
    return Controller(config, library, core)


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
