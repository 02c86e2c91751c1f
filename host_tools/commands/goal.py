"""outbid goal"""

import json
import os
import re
import tomllib
from argparse import Namespace
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from host_tools.config.behaviors import read_behavior_files
from host_tools.config.goal_reader import compose
from host_tools.config.place_names import robot_file_for
from host_tools.config.place_table import (
    POINT,
    POINTS,
    SPOTS,
    Places,
    is_waypoint_file,
    note_own_points,
    resolve,
    shapes_of,
)
from host_tools.config.places import read_places, read_route
from host_tools.config.table import Table
from host_tools.config.targets import Target, targets_in
from host_tools.files import InputError
from host_tools.link.client import Client
from host_tools.link.options import connect
from host_tools.link.port import LinkError
from host_tools.link.whereabouts import config_of, warn_of
from host_tools.printable import printable
from onboard import Behavior
from onboard.arbitration.goal import OPTIONS
from onboard.behaviors import COMPOSITES, NAMES, built_in
from onboard.parameters import declare, parameters_of, point, points

_WORD = re.compile(r""""[^"]*"|'[^']*'|([^\s\[\],][^\[\],]*)""")


def run(options: Namespace) -> int:
    goal = parse_goal(options.behavior, options.settings) if options.action == "add" else None
    with connect(options) as client:
        if goal is not None:
            # Reading a config takes seconds on a serial line, which plain numbers need not wait.
            is_plain = not (set(goal["do"]) & set(COMPOSITES) or _has_text(goal["arguments"]))
            config, targets = None if is_plain else config_of(client), list[Target]()
            goal = goal if is_plain else _composed(goal, client, config, targets)
            print(printable(f"Added {client.call('add', goal=goal)['name']}."), flush=True)
            if is_plain and any(isinstance(v, list) for v in goal["arguments"].values()):
                with suppress(LinkError, InputError):
                    _composed(goal, client, config := config_of(client), targets)
            warn_of(client, config, [target.point for target in targets])
        elif options.action == "extend":
            _extend(client, options.name, options.places)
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


def _extend(client: Client, name: str, words: list[str]) -> None:
    places = [_value(word) for word in words]
    config = None
    if _has_text(places) or not all(isinstance(place, list | dict) for place in places):
        config = config_of(client)
        known = (config or {}).get("places", {})
        places = [w if w in known else p for w, p in zip(words, places, strict=True)]
    table = Table(Path(name), "", {"places": places})
    resolve(table, config or {}, {"places": SPOTS})
    client.call("extend", name=name, places=table.values["places"])
    print(printable(f"Extended {name}."), flush=True)
    warn_of(client, config, [target.point for target in targets_in(table, {"places": SPOTS})])


def _has_text(value: Any) -> bool:
    if isinstance(value, dict | list):
        return any(map(_has_text, value.values() if isinstance(value, dict) else value))
    return isinstance(value, str)


def _composed(
    goal: dict[str, Any],
    client: Client,
    config: dict[str, Any] | None = None,
    targets: list[Target] | None = None,
) -> dict[str, Any]:
    own, config = client.call("status").get("behaviors"), config or config_of(client)
    if config is None or (own is None and set(goal["do"]) & set(COMPOSITES)):
        return goal  # The robot will say what it lacks.
    # The laptop does not have the robot's own behaviors, so the robot checks their parameters.
    keys = set(re.findall(r'"(\w+)":', json.dumps(goal["arguments"]))) - set(OPTIONS)
    own_points, library = _own_points(config, goal, own or []), {}
    takers = {POINT: point(None), POINTS: points(None)}
    for name in own or ():
        shapes = own_points.get(name, {})
        members = {key: takers.get(shapes.get(key, ""), declare(None)) for key in keys}
        library[name] = type("Own", (Behavior,), members)
    arguments = dict(goal["arguments"])
    for kind in (library.get(n) or built_in(n) for n in goal["do"] if n in (*library, *NAMES)):
        for key, shape in shapes_of(parameters_of(kind)).items():
            if shape in (POINTS, SPOTS) and isinstance(arguments.get(key), str):
                arguments[key] = _listed(arguments[key], config["places"])
    return compose(goal | {"arguments": arguments}, config, library, targets)


def _own_points(config: dict[str, Any], goal: dict[str, Any], own: list[str]) -> Mapping[str, Any]:
    """A config that was flashed without places does not say, so then the robot file must."""
    is_own = any(json.dumps(name) in json.dumps(goal) for name in own)
    is_new = config["places"] and not config["flashed"] and _has_text(goal["arguments"])
    if is_own and is_new and (path := robot_file_for(config)):
        note_own_points(config, read_behavior_files(Table.load(path))[1])
    shapes: Mapping[str, Any] = config.get("own_points", {})
    return shapes


def _listed(text: str, places: Places) -> Any:
    """Such as kitchen,hall or [kitchen,[1,2]]."""

    def quoted(match: re.Match[str]) -> str:
        word = (match[1] or "").strip()
        is_name = word and isinstance(_value(word), str)
        return json.dumps(word, ensure_ascii=False) if is_name else match[0]

    return text if text in places else _value(_WORD.sub(quoted, text))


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
        is_file = isinstance(value, str) and (is_waypoint_file(value) or os.path.isfile(value))
        if key == "places" and is_file:
            value = read_places(Path(str(value)))
        elif key == "route" and is_file and "patrol" in goal["do"]:
            value = read_route(Path(str(value)))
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
