"""outbid flash, and outbid rollback"""

import json
import sys
from argparse import Namespace
from collections.abc import Mapping
from typing import Any

from host_tools.config.as_text import changes
from host_tools.config.maps import least_memory_for, memory_for
from host_tools.config.origin import as_written, is_far, points_of
from host_tools.config.place_names import remember_flash
from host_tools.config.robot import RobotFile, load_robot
from host_tools.config.scenario import load_scenario
from host_tools.config.table import Table
from host_tools.config.targets import warn
from host_tools.files import InputError, find
from host_tools.link.client import Client
from host_tools.link.code import Code, code_changes
from host_tools.link.flash import config_for, flash, image_of, roll_back
from host_tools.link.options import connect
from host_tools.narration import narrate
from host_tools.outputs import Progress
from host_tools.printable import printable
from onboard.config import Config


def run(options: Namespace) -> int:
    wanted = _read(options.robot) if options.command == "flash" else None
    progress, last = Progress(), ""

    def say(text: str) -> None:
        nonlocal last
        if (step := text.split(":")[0]) != last and step != "passed":
            progress.clear()
            print(last := step, flush=True)
        elif progress.is_due():
            progress.show(text)

    with connect(options) as client:
        client.patience = max(client.patience, 20.0)  # Time enough to plug a cable back in.
        if wanted is None:
            report, stale = roll_back(client, options.trial, say), []
        else:
            config, code = wanted[0], Code(client, wanted[1])
            image = _image_for(client, code.fit(config))
            if not _preview(client, config, image, code.not_running(), options):
                if not options.dry_run:
                    remember_flash(config, options.robot)
                return 0
            report = flash(client, image, options.trial, say)
            stale = code.not_running()
        progress.clear()
        status = client.call("status")
    running = f"The robot runs {status['name']}" if status["name"] else "The robot has no config"
    if report["outcome"] == "kept" and stale:
        cause = f"{running}, but its {', '.join(stale)} changed during the flash. Flash again"
        print(printable(cause), file=sys.stderr)
        return 1
    if report["outcome"] == "kept":
        if wanted is not None:
            remember_flash(config, options.robot)
        print(printable(f"{running}, and will after a restart."))
        if report["reason"]:
            print(printable(f"warning: {report['reason']}"), file=sys.stderr)
        if (drawn := status.get("drawn", {})).get("reason"):
            print(narrate(drawn | {"topic": "map"}))
        if status["stopped"]:
            print("It is stopped, so no behavior ran in the trial. `outbid resume` lets it move.")
        return 0
    what = "refused the config" if report["outcome"] == "refused" else "went back"
    print(printable(f"the robot {what}: {report['reason']}. {running}"), file=sys.stderr)
    return 2 if report["outcome"] == "refused" else 1


def _read(name: str) -> tuple[Config, RobotFile]:
    path = find("robot", name)
    if "robot" not in Table.load(path).values:
        warn(*(robot := load_robot(path)).warnings())
        return robot.config, robot
    scenario = load_scenario(path)
    warn(*scenario.robot.warnings(scenario.config))
    return scenario.config | {"start": scenario.robot.config["start"]}, scenario.robot


def _image_for(client: Client, config: Mapping[str, Any]) -> bytes:
    fitted = config_for(client, config)
    if "origin" in fitted:
        print(
            f"The robot has 32-bit floats, so it counts from {fitted['origin']}."
            " These tools translate; your code on the robot sees the smaller numbers."
        )
    elif client.float_bits is None and any(map(is_far, points_of(config))):
        cause = "this robot is too old to say whether its floats can hold coordinates so large"
        print(f"warning: {cause}. A board's cannot: deploy to it again", file=sys.stderr)
    return image_of(fitted)


def _preview(
    client: Client, config: Mapping[str, Any], image: bytes, stale: list[str], options: Namespace
) -> bool:
    """Show what would change. Returns whether to go on."""
    status = client.call("status")
    free = status["free_memory"]
    if free and "width" in (drawn := config["map"] or {}) and memory_for(drawn) > free:
        size = f"{drawn['width']} by {drawn['height']} cells and needs {memory_for(drawn)} bytes"
        problem = f"the map has {size}, but the robot has {free} free. Use a coarser resolution"
        if least_memory_for(drawn) > free:
            raise InputError(problem)
        print(f"warning: {problem} if the trial fails", file=sys.stderr)
    running = client.read_image()
    if running is None:
        print(printable(f"The robot has no config yet, and gets {config['name']}."))
        for line in code_changes({}, json.loads(image)):
            print(printable(line))
    elif (
        running == image
        and not (options.force or stale)
        and client.call("ping")["flash"]["phase"] in ("idle", "receiving")
    ):
        print("The robot already runs this config. To start it afresh, add --force.")
        return False
    else:
        old, new = (
            as_written(c) if "origin" in c else c for c in map(json.loads, (running, image))
        )
        reloaded = [f"~ {name}, as installed on the robot" for name in stale]
        for line in [*changes(old, new), *code_changes(old, new), *reloaded]:
            print(printable(line))
        if (old["map"] or {}).get("cells") and "width" not in (config["map"] or {}):
            cure = "Name its file under [map], or flash the scenario that it came from"
            print(f"warning: the robot loses its map. {cure}", file=sys.stderr)
        if (old["map"] or {}).get("cells", True) is None:
            _warn_of_drawn_map(status, config["map"] or {})
    return not options.dry_run


def _warn_of_drawn_map(status: Mapping[str, Any], new: Mapping[str, Any]) -> None:
    if "drawn" not in status:
        cure = "Save it first with `outbid map`, or deploy again"
        print(f"warning: a robot this old drops the map that it drew. {cure}", file=sys.stderr)
    elif status["drawn"]["in_use"] and new.get("cells", True):
        print("The map that the robot drew stays stored, and a blank [map] brings it back.")
