"""Device drivers, for Linux and for boards. A robot imports only those that it uses."""

from firmware.drivers.driver import Driver, SerialDriver

__all__ = ["Driver", "SerialDriver"]

CLASSES = {
    "arduino_bridge": "ArduinoBridge",
    "battery_adc": "BatteryAdc",
    "bumper": "Bumper",
    "create2": "Create2",
    "h_bridge": "HBridge",
    "hc_sr04": "HcSr04",
    "ld06": "Ld06",
    "rplidar": "Rplidar",
    "servo": "Servo",
}


def built_in(name: str) -> "type[Driver]":
    if name not in CLASSES:
        raise ValueError(f'there is no driver called "{name}"')
    module = __import__("firmware.drivers." + name, None, None, [name])
    kind: type[Driver] = getattr(module, CLASSES[name])
    return kind
