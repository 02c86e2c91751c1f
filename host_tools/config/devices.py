"""The [devices] of a robot file, and the sensors and mutexes that are wired to them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

from firmware.drivers import CLASSES, Driver, built_in
from firmware.drivers._pins import PIN
from host_tools.config.behaviors import read_python_files
from host_tools.config.table import Table
from onboard.parameters import parameters_of, text

_SLOWEST_RATE = 5  # Hz. A command lapses after a quarter of a second.


def _flaw(kind: type[Driver]) -> str | None:
    if not isinstance(kind.kinds, list | tuple) or not kind.kinds:
        return 'needs a tuple of kinds, such as ("imu",) with its comma'
    reserved = {"driver", "options", "body", "clock", "stream", *vars(Driver)}
    taken = reserved & parameters_of(kind).keys()
    return f'has a parameter "{min(taken)}", a name that drivers already use' if taken else None


def read_devices(robot: Table, config: Mapping[str, Any]) -> tuple[list[Path], dict[str, Any]]:
    files, library = read_python_files(robot, "drivers", (Driver,), _flaw)
    tables = robot.named_tables("devices")
    devices, kinds = {}, {}
    for name, table in tables.items():
        driver = table.get("driver", text())
        table.refer("driver", "driver", driver, [*CLASSES, *library])
        kinds[name] = library.get(driver) or built_in(driver)
        devices[name] = table.read({"driver": text(), **parameters_of(kinds[name])})
        if driver == "h_bridge" and devices[name].get("slow_decay", True) is None:
            del devices[name]["slow_decay"]  # A robot from before that option would refuse it.

    taken: dict[int, str] = {}
    for name, table in tables.items():
        for key, parameter in parameters_of(kinds[name]).items():
            is_pin = cast(object, parameter) is PIN or key in ("tx", "rx")
            if is_pin and devices[name][key] is not None:
                user = name if devices[name]["driver"] == "bumper" else f"{name}'s {key}"
                if taken.setdefault(devices[name][key], user) != user:
                    raise table.error(
                        key, f"pin {devices[name][key]} is also used by {taken[devices[name][key]]}"
                    )

    wired: dict[str, list[str]] = {name: [] for name in devices}
    for key in ("sensors", "mutexes"):
        for name, part in config[key].items():
            device, place = part["device"], (key, name, "device")
            if device is None:
                if devices and part["kind"] != "other" and "remote" not in part:
                    raise robot.error(
                        place, f'[{key}.{name}] needs "device", since this robot has [devices]'
                    )
                continue
            robot.refer(place, "device", device, devices)
            if part["kind"] not in kinds[device].kinds:
                cause = (
                    f'{device} cannot serve "{part["kind"]}", only:'
                    f" {', '.join(kinds[device].kinds)}"
                )
                raise robot.error(place, cause)
            if part["kind"] in wired[device]:
                raise robot.error(place, f'{device} already serves another "{part["kind"]}"')
            if devices[device]["driver"] == "hc_sr04" and part["beams"] != 1:
                raise robot.error((key, name, "beams"), "an HC-SR04 has one beam")
            if part["kind"] == "drive" and config["rate"] < _SLOWEST_RATE:
                raise robot.error("rate", f"a real drive needs a rate of at least {_SLOWEST_RATE}")
            wired[device].append(part["kind"])
    for name, table in tables.items():
        for kind in kinds[name].needs:
            if kind not in wired[name]:
                raise table.error(
                    None, f'{name} needs a sensor of kind "{kind}" with device = "{name}"'
                )
    return files, devices
