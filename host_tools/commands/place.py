"""outbid place"""

from argparse import Namespace
from collections.abc import Mapping, Sequence
from contextlib import nullcontext, suppress
from typing import Any

from host_tools.config.place_names import robot_file_for, save_place
from host_tools.config.robot import load_robot
from host_tools.config.targets import describe, trouble_at, warn
from host_tools.files import InputError, find
from host_tools.link.options import connect
from host_tools.link.whereabouts import UNANCHORED, pose_of, warn_of
from host_tools.printable import printable

_FARTHEST = 1e9
_VAGUE = 0.5  # Metres of uncertainty, as a robot on a map is allowed by default.


def numbers_in(words: Sequence[str]) -> list[float]:
    numbers = []
    for word in words:
        try:
            numbers.append(float(word))
        except ValueError:
            raise InputError(f'"{word}" is not a number, such as 1.5') from None
        if not abs(numbers[-1]) <= _FARTHEST:
            raise InputError(f'"{word}" must be between -1e9 and 1e9')
    return numbers


def run(options: Namespace) -> int:
    if len(spot := numbers_in(options.where)) not in (0, 2, 3):
        raise InputError("after the name, give X Y, or X Y THETA, or nothing for the robot's pose")
    path = find("robot", options.robot) if options.robot else None
    if not (options.port or (spot and path)):
        raise InputError("give --port, or else both X Y and --robot")
    with connect(options) if options.port else nullcontext() as client:
        if client is not None:
            status = client.call("status")
            if not status["name"]:
                raise InputError("the robot has no config yet. Flash one")
            if (path := path or robot_file_for(status)) is None:
                cure = "Give it with --robot. A shipped one must be copied first"
                raise InputError(f"the robot file of {status['name']} was not found. {cure}")
            spot = spot or _spot_of(pose_of(client, status))
        assert path is not None
        save_place(path, options.name, spot)
        shown = ", ".join(f"{round(part, 3):.12g}" for part in spot)
        print(printable(f"Saved {options.name} = [{shown}] in {path}."), flush=True)
        if client is None:
            with suppress(InputError):  # `check` tells of the file's other faults.
                if trouble := trouble_at(config := load_robot(path).config, spot):
                    warn(describe(config, spot, trouble))
        else:
            if robot_file_for(status) != path.absolute():
                print("Commands will know the name once that file is flashed.")
            warn_of(client, None, [spot])
    return 0


def _spot_of(pose: Mapping[str, Any]) -> list[float]:
    if pose["why"]:
        raise InputError(f"nothing is saved, since the robot's pose is not known: {pose['why']}")
    if (uncertainty := pose["uncertainty"] or 0) > UNANCHORED:
        warn("the robot has no start, so this counts from wherever it was switched on")
    elif uncertainty > _VAGUE:
        warn(f"the robot's position is uncertain by {uncertainty:.1f} m")
    return [pose["x"], pose["y"], pose["theta"]]
