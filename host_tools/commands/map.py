"""outbid map, and outbid pose"""

from argparse import Namespace
from base64 import b64decode
from typing import Any

from host_tools.files import InputError
from host_tools.link.client import Client
from host_tools.link.options import connect
from host_tools.maps.saving import image_beside, save_map
from onboard.navigation.cells import unpack_runs


def run(options: Namespace) -> int:
    if options.command == "map":
        image_beside(options.output)
    with connect(options) as client:
        if options.command == "pose":
            client.call("place", pose=[options.x, options.y, options.theta])
            print("The pose is set.")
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
