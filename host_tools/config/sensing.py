"""The [sensors] and [percepts] tables of a robot file."""

from math import hypot, tau
from typing import Any

from host_tools.config.table import MAX_NAMED, Table
from host_tools.maps.doors import PROBES
from onboard import Robot
from onboard.parameters import integer, names, number, point, text
from onboard.percepts import ALWAYS, SERVED_BY
from onboard.sensing import measured, ranked
from onboard.sensing.choices import MAX_PERCEPTS

_KINDS: dict[str, dict[str, Any]] = {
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
    "battery": {"noise": number(0.003, above=0, most=1)},
    "probe": {
        "values": integer(1, least=1, most=64),
        "simulates": text(None, among=list(PROBES)),
        "noise": number(0.0, least=0, most=1),
    },
}
_SENSOR = {
    "kind": text(among=list(_KINDS)),
    "rate": number(least=0.01, most=100_000),
    "device": text(None),
    "capacity": integer(1, least=1, most=MAX_PERCEPTS),
    "warmup": number(0.0, least=0, most=600),
    "timeout": number(None, above=0, most=600),
}
_CHOICE = {
    "sensors": names(),
    "utility": number(None, least=0),
    "true_positive": number(None, least=0, most=1),
    "true_negative": number(None, least=0, most=1),
}
_TAKEN = {"radius", "max_speed", "max_turn", "stop_zone", "map", "now_ms", "dt", *dir(Robot)}


def read_sensors(robot: Table, rate: float, body: dict[str, Any]) -> dict[str, dict[str, Any]]:
    sensors = {}
    for name, table in robot.named_tables("sensors").items():
        table.only(
            [*_SENSOR, "cost", "features", *(key for options in _KINDS.values() for key in options)]
        )
        kind = table.get("kind", _SENSOR["kind"])
        sensor = table.read(_SENSOR | _KINDS[kind], ["cost", *["features"] * (kind == "camera")])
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


def read_percepts(robot: Table, sensors: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    percepts: dict[str, dict[str, Any]] = {}
    for name, table in robot.named_tables("percepts").items():
        if not (name.isidentifier() and name.isascii()) or name[0] == "_" or name in _TAKEN:
            raise table.error(
                None, f'"{name}" cannot be a percept: behaviors read it as robot.{name}'
            )
        if len(percepts) == MAX_PERCEPTS:
            raise table.error(None, f"a robot can have at most {MAX_PERCEPTS} percepts")
        kind = text(name, among=[name]) if name in SERVED_BY else text(among=list(SERVED_BY))
        schema = {"kind": kind, "importance": number(0.0), "max_travel": number(None, above=0)}
        percepts[name] = percept = table.read(schema, ["choices"])
        percept["choices"] = _read_choices(table, percept["kind"], sensors)
    for name, percept in percepts.items():
        if percept["kind"] in ALWAYS and percept["kind"] not in percepts:
            cause = (
                f'one percept of this kind must be called "{percept["kind"]}": safety relies on it'
            )
            raise robot.error(("percepts", name), cause)
    return percepts


def _read_choices(percept: Table, kind: str, sensors: dict[str, dict[str, Any]]) -> list[Any]:
    written = percept.values.get("choices")
    if not isinstance(written, list) or not written:
        cause = f'{percept.title} needs "choices", a list such as ["lidar", ["sonar", "camera"]]'
        raise percept.error("choices", cause)
    if len(written) > MAX_NAMED:
        raise percept.error("choices", f"a percept can have at most {MAX_NAMED} choices")
    sets, utilities = [], []
    for i, item in enumerate(written):
        table = percept.inner(item if isinstance(item, dict) else {"sensors": item}, "choices", i)
        choice = table.read(_CHOICE)
        for name in choice["sensors"]:
            table.refer("sensors", "sensor", name, sensors)
            if sensors[name]["kind"] not in SERVED_BY[kind]:
                cause = f'{name} is of kind "{sensors[name]["kind"]}", which cannot serve {kind}'
                raise table.error("sensors", f"{cause}. These can: {', '.join(SERVED_BY[kind])}")
        if not 0 < len(choice["sensors"]) == len(set(choice["sensors"])):
            raise table.error("sensors", "a choice must name one or more sensors, each once")
        if kind == "pose" and all(
            sensors[n]["kind"] in ("imu", "ranger") for n in choice["sensors"]
        ):
            raise table.error("sensors", "these alone give no position. Add encoders or a gps")
        sets.append(choice["sensors"])
        utilities.append(_utility(table, choice))
    if all(utility is None for utility in utilities):
        return ranked(sets)
    if None in utilities:
        cause = "give every choice a utility, or give none and they are ranked in order"
        raise percept.error(("choices", utilities.index(None)), cause)
    return list(zip(sets, utilities, strict=True))


def _utility(table: Table, choice: dict[str, Any]) -> float | None:
    rates = [choice["true_positive"], choice["true_negative"]]
    if rates == [None, None]:
        utility: float | None = choice["utility"]
        return utility
    if None in rates or choice["utility"] is not None:
        raise table.error(None, 'give either "utility", or "true_positive" and "true_negative"')
    return measured(*rates)
