"""The [sensors] tables of a robot file."""

from collections.abc import Collection
from math import hypot, tau
from typing import Any

from host_tools.config.table import Table
from host_tools.maps.doors import PROBES
from onboard.parameters import flag, integer, names, number, point, text
from onboard.sensing.checks import MAX_VALUES
from onboard.sensing.choices import MAX_PERCEPTS

KINDS: dict[str, dict[str, Any]] = {
    "encoders": {
        "track": number(above=0, most=10),
        "resolution": number(least=1e-6, most=0.1),
        "noise": number(0.002, above=0, most=1),
    },
    "imu": {"noise": number(0.005, above=0, most=1)},
    "gps": {"noise": number(0.03, least=1e-4, most=100)},
    "ranger": {
        "range": number(above=0, most=200),
        "beams": integer(least=1, most=4096),
        "fov": number(tau, least=0.001, most=6.29),
        "facing": number(0.0, least=-tau, most=tau),
        "cone": number(0.0, least=0, most=1.6),
        "at": point(None),
        "min_range": number(None, least=0),
        "noise": number(0.01, above=0, most=1),
    },
    "bumper": {"noise": number(0.05, least=0, most=0.9)},
    "camera": {
        "range": number(above=0, most=200),
        "fov": number(above=0, most=6.29),
        "colors": names(["red", "green", "blue", "yellow"]),
        "noise": number(0.01, above=0, most=1),
    },
    "battery": {"noise": number(0.003, above=0, most=1), "values": integer(None, least=1, most=2)},
    "probe": {
        "values": integer(1, least=1, most=64),
        "simulates": text(None, among=list(PROBES)),
        "noise": number(0.0, least=0, most=1),
    },
}
_OWN = {  # A kind that one of the user's percepts names.
    "values": integer(None, least=1, most=MAX_VALUES),
    "noise": number(0.0, least=0),
    "range": number(None, above=0, most=200),
    "fov": number(None, least=0.001, most=6.29),
    "facing": number(None, least=-tau, most=tau),
}
_SENSOR = {
    "remote": flag(False),
    "rate": number(least=0.01, most=100_000),
    "device": text(None),
    "capacity": integer(1, least=1, most=MAX_PERCEPTS),
    "warmup": number(0.0, least=0, most=600),
    "timeout": number(None, above=0, most=600),
}


def read_sensors(
    robot: Table, rate: float, body: dict[str, Any], own_kinds: Collection[str]
) -> dict[str, dict[str, Any]]:
    sensors, rule = {}, text(among=list(dict.fromkeys([*KINDS, *sorted(own_kinds)])))
    for name, table in robot.named_tables("sensors").items():
        table.only(
            [
                *_SENSOR,
                "kind",
                "cost",
                "features",
                *(key for options in KINDS.values() for key in options),
            ]
        )
        kind = table.get("kind", rule)
        schema = {"kind": rule} | _SENSOR | KINDS.get(kind, _OWN)
        sensor = table.read(schema, ["cost", *["features"] * (kind == "camera")])
        for key in ("remote", *_OWN) if kind not in KINDS else ("remote",):
            if sensor[key] is None or sensor[key] is False:
                del sensor[key]
        if kind == "battery" and sensor["values"] is None:
            del sensor["values"]
        if "remote" in sensor and sensor["device"]:
            raise table.error(
                "remote", "a remote sensor reports over the link, so it has no device"
            )
        if (features := table.table("features")).values:
            sensor["features"] = _read_features(features)
        sensor["rate"] = min(sensor["rate"], rate)  # It is read once a tick at most.
        if sensor["timeout"] is None:
            sensor["timeout"] = max(3 / sensor["rate"], 0.1)
        elif sensor["timeout"] < (shortest := 1 / sensor["rate"] + 1 / rate):
            cause = f'"timeout" must be at least {shortest:.3g}, or {name} fails between readings'
            raise table.error("timeout", cause)
        if sensor["kind"] == "encoders":
            wheel = body["max_speed"] + body["max_turn"] * sensor["track"] / 2
            if wheel * sensor["timeout"] / sensor["resolution"] >= 0x8000:
                cause = (
                    "at top speed the 16-bit counts could wrap between readings. Use coarser ones"
                )
                raise table.error("resolution", cause)
        if kind == "ranger":
            _check_mount(table, sensor, body)
        if "fov" in sensor:
            sensor["fov"] = tau if sensor["fov"] >= 6.28 else sensor["fov"]
        sensors[name] = sensor
    return sensors


def _check_mount(table: Table, ranger: dict[str, Any], body: dict[str, Any]) -> None:
    """What is not given is left out, so that a robot from before these options can run the rest."""
    if ranger["at"] and hypot(*ranger["at"]) > body["radius"] + 0.005:
        cause = f'"at" lies outside the body, whose radius is {body["radius"]:g} m'
        raise table.error("at", f"{cause}. The radius must cover all of the robot")
    if (ranger["min_range"] or 0) >= ranger["range"]:
        raise table.error("min_range", '"min_range" must be less than "range"')
    for key in ("at", "min_range"):
        if not ranger[key]:
            del ranger[key]


def _read_features(table: Table) -> dict[str, float]:
    for i, name in enumerate(table.values):
        if not name.isidentifier() or name == "color" or i == 16:
            raise table.error(name, 'a camera can have 16 features, each one word but "color"')
    return table.read(dict.fromkeys(table.values, number(above=0)))
