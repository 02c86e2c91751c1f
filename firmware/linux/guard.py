"""Stops a base when its controller dies or hangs. It is a process of its own.

Arguments: the port's descriptor, the stop bytes in hex, and the seconds that a command lasts.
Each byte on standard input renews the command.
"""

import os
import select
import signal
import sys
import time


def main() -> None:
    port, stop, lifetime = int(sys.argv[1]), bytes.fromhex(sys.argv[2]), float(sys.argv[3])
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):  # It must outlive the controller.
        signal.signal(number, signal.SIG_IGN)
    try:  # noqa: SIM105
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(21))  # Above a spinning controller.
    except (OSError, AttributeError):
        pass
    os.write(1, b"!")
    while True:
        heard = os.read(0, 4096) if select.select([0], [], [], lifetime)[0] else None
        if heard and heard.endswith(b"q"):  # The driver has stopped the base, and let it go.
            return
        for _ in range(0 if heard else 1 if heard is None else 3):
            try:
                os.write(port, stop)
            except OSError:
                time.sleep(0.02)
        if heard == b"":
            return


if __name__ == "__main__":
    main()
