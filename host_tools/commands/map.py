"""outbid map, and outbid pose"""

import re
from argparse import Namespace
from base64 import b64decode
from typing import Any

from host_tools.commands.place import numbers_in
from host_tools.config.place_table import look_up
from host_tools.config.targets import warn
from host_tools.files import InputError
from host_tools.link.client import Client
from host_tools.link.options import connect
from host_tools.link.whereabouts import config_of, pose_of, warn_of
from host_tools.maps.saving import image_beside, save_map
from onboard.navigation.cells import unpack_runs

_POSE_USAGE = "give X Y THETA, or the name of a place and perhaps THETA"


def run(options: Namespace) -> int:
    if options.command == "map":
        image_beside(options.output)
    with connect(options) as client:
        if options.command == "pose":
            _set_pose(client, options.where)
            return 0
        spec, states = _set_aside(client) if options.aside else _in_use(client)
        save_map(options.output, spec, states)
        print(f"Wrote {options.output} and its image.")
        if options.erase:
            if "blank" not in spec:
                raise InputError("this robot is too old to erase its map. Restart it instead")
            client.call("erase")
            print("The robot has erased its map, and draws a new one.")
        elif not options.aside and client.call("status").get("drawn", {}).get("aside"):
            print("The robot also keeps a drawn map that it does not use. --aside saves that.")
    return 0


def _set_pose(client: Client, words: list[str]) -> None:
    config = None
    if len(words) == 3:
        pose = numbers_in(words)
    elif len(words) > 3:
        raise InputError(_POSE_USAGE)
    else:
        config = config_of(client)
        places = (config or {}).get("places", {})
        if words[0] not in places and re.fullmatch(r"[-+.,\d]+", words[0]):
            raise InputError(_POSE_USAGE)
        try:
            pose = look_up(places, words[0])
        except ValueError as error:
            raise InputError(str(error)) from error
        pose[2:] = numbers_in(words[1:]) or pose[2:]
    if len(pose) == 2:
        pose.append(pose_of(client, client.call("status"))["theta"] or 0.0)
        cause = f'"{words[0]}" has no heading, so the robot takes its own to be {pose[2]:g}'
        warn(f"{cause}. If that is wrong, give THETA after the name")
    client.call("place", pose=pose)
    print("The pose is set.", flush=True)
    warn_of(client, config, [pose])


def _in_use(client: Client) -> tuple[dict[str, Any], bytearray]:
    states, page = bytearray(), client.call("map")
    while page["count"]:
        states += unpack_runs(bytes.fromhex(page["runs"]), page["count"])
        page = client.call("map", offset=len(states))
    return page, states


def _set_aside(client: Client) -> tuple[dict[str, Any], bytearray]:
    text, page = "", client.call("map", aside=True)
    if "cells" not in page:
        raise InputError("this robot is too old to keep a map that it drew")
    while page["cells"]:
        text += page["cells"]
        page = client.call("map", aside=True, offset=len(text))
    origin = [page["origin"][i] + page["counted_from"][i] for i in (0, 1)]
    return page | {"origin": origin}, unpack_runs(b64decode(text), page["width"] * page["height"])
