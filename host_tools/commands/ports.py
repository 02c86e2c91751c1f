"""outbid ports"""

import json
import sys
from argparse import Namespace

from serial.tools import list_ports

from host_tools.printable import printable

_GUESSES = {  # By USB vendor.
    0x2E8A: "a Raspberry Pi Pico",
    0xF055: "a MicroPython board",
    0x303A: "an ESP32",
    0x2341: "an Arduino",
    0x0403: "an FTDI cable, such as the Create 2's",
    0x10C4: "a CP210x adapter: a lidar, or an ESP32",
    0x1A86: "a CH34x adapter: an Arduino clone, or an ESP32",
}


def run(options: Namespace) -> int:
    """It opens none of them, since opening resets some."""
    ports = sorted(list_ports.comports(), key=lambda port: (port.vid is None, port.device))
    for port in ports:
        row = {
            "port": port.device,
            "description": port.description,
            "serial_number": port.serial_number,
            "guess": _GUESSES.get(port.vid or 0),
        }
        guess = f" (probably {row['guess']})" if row["guess"] else ""
        print(
            json.dumps(row)
            if options.json
            else printable(f"{port.device}  {port.description}{guess}")
        )
    if not ports:
        print(
            "There are no serial ports. Is the cable plugged in, and does it carry data?",
            file=sys.stderr,
        )
    return 0
