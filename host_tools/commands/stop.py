"""outbid stop, and outbid resume"""

import sys
from argparse import Namespace

from host_tools.link.client import Client
from host_tools.link.options import connect
from host_tools.printable import printable

_PATIENCE_MS = 8000  # A board comes to rest before it writes.


def run(options: Namespace) -> int:
    with connect(options) as client:
        client.call(options.command)
        if options.command == "resume":
            print("Resumed.")
            return 0
        problem = _why_not_stored(client)
    if problem is None:
        print("Stopped, until `outbid resume`.")
        return 0
    warning = f"Stopped, but the stop cannot be stored: {problem}. A restart would drive again."
    print(printable(warning), file=sys.stderr)
    return 1


def _why_not_stored(client: Client) -> str | None:
    ping = client.call("ping")
    until_ms = ping["ms"] + _PATIENCE_MS
    while not ping.get("stop_stored", True):  # An older robot does not say.
        if ping["stop_problem"] or ping["ms"] > until_ms:
            return str(ping["stop_problem"] or "its disk is too slow, or it was resumed")
        ping = client.call("ping")
    return None
