"""outbid map, and outbid pose"""

from argparse import Namespace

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
        states, page = bytearray(), client.call("map")
        while page["count"]:
            states += unpack_runs(bytes.fromhex(page["runs"]), page["count"])
            page = client.call("map", offset=len(states))
    save_map(options.output, page, states)
    print(f"Wrote {options.output} and its image.")
    return 0
