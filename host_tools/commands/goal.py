"""outbid goal"""

import json
import re
import tomllib
from argparse import Namespace
from pathlib import Path
from typing import Any

from host_tools.config.goal_reader import compose
from host_tools.config.places import read_places, read_route
from host_tools.files import InputError
from host_tools.link.client import Client
from host_tools.link.options import connect
from host_tools.printable import printable
from onboard import Behavior
from onboard.arbitration.goal import OPTIONS
from onboard.behaviors import COMPOSITES
from onboard.parameters import declare


def run(options: Namespace) -> int:
    goal = parse_goal(options.behavior, options.settings) if options.action == "add" else None
    with connect(options) as client:
        if goal is not None:
            goal = _composed(goal, client) if set(goal["do"]) & set(COMPOSITES) else goal
            print(printable(f"Added {client.call('add', goal=goal)['name']}."))
        elif options.action == "extend":
            client.call(
                "extend", name=options.name, places=[_value(place) for place in options.places]
            )
            print(printable(f"Extended {options.name}."))
        elif options.action == "cancel":
            client.call("cancel", name=options.name)
            print(printable(f"Canceled {options.name}."))
        else:
            rows: list[dict[str, Any]] = []
            while page := client.call("goals", offset=len(rows))["goals"]:
                rows += page
            width = max((len(row["name"]) for row in rows), default=0)
            for row in rows:
                line = f"{row['name']:{width}}  {row['state']:7}  {row['why'] or ''}"
                print(json.dumps(row) if options.json else printable(line.rstrip()))
    return 0


def _composed(goal: dict[str, Any], client: Client) -> dict[str, Any]:
    own, image = client.call("status").get("behaviors"), client.read_config()
    if own is None or image is None:  # The robot will say what it lacks.
        return goal
    # The laptop does not have the robot's own behaviors, so the robot checks their parameters.
    keys = set(re.findall(r'"(\w+)":', json.dumps(goal["arguments"]))) - set(OPTIONS)
    stand_in = type("Own", (Behavior,), dict.fromkeys(keys, declare(None)))
    return compose(goal, json.loads(image), dict.fromkeys(own, stand_in))


def parse_goal(behavior: str, settings: list[str]) -> dict[str, Any]:
    goal: dict[str, Any] = {"do": behavior.split(","), "arguments": {}}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals:
            raise InputError(f'"{setting}" is not KEY=VALUE, such as at=3,1.5')
        value = (
            text
            if key in ("name", "during")
            else text.split(",")
            if key == "after"
            else _value(text)
        )
        if key == "places" and isinstance(value, str):
            value = read_places(Path(value))
        elif key == "route" and isinstance(value, str) and "patrol" in goal["do"]:
            value = read_route(Path(value))
        (goal if key in OPTIONS else goal["arguments"])[key] = value
    return goal


def _value(text: str) -> Any:
    """As in TOML, but a word needs no quotes and a list no brackets."""
    for spelling in (text, f"[{text}]"):
        try:
            value = tomllib.loads(f"value = {spelling}")["value"]
            json.dumps(value, allow_nan=False)
        except (ValueError, TypeError, RecursionError):
            continue
        return value
    return text
