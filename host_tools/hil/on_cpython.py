"""The service on CPython, with its link on standard input.

Arguments: the state and behavior folders.
"""

import sys
from pathlib import Path

from firmware.linux.machine import LinuxMachine, collect_garbage
from firmware.linux.transports import Descriptor
from onboard.service.service import Service

if __name__ == "__main__":
    sys.stdout = sys.stderr  # What behaviors print stays off the link.
    service = Service(LinuxMachine(Path(sys.argv[1]), [Path(sys.argv[2])]))
    service.server.attach(Descriptor(0, 20_000_000))
    service.add_chore(collect_garbage())
    while service.server.peers:
        service.step()
        service.wait()
