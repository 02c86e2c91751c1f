"""outbid stop, and outbid resume"""

from argparse import Namespace

from host_tools.link.options import connect


def run(options: Namespace) -> int:
    with connect(options) as client:
        client.call(options.command)
    print("Stopped, until `outbid resume`." if options.command == "stop" else "Resumed.")
    return 0
