"""The [percepts] tables of a robot file."""

from collections.abc import Mapping, Sequence
from typing import Any

from host_tools.config.place_table import resolve, shapes_of
from host_tools.config.table import MAX_NAMED, Table
from onboard import Percept, Robot
from onboard.parameters import names, number, parameters_of, text
from onboard.percepts import KINDS, built_in
from onboard.sensing import measured, ranked
from onboard.sensing.choices import MAX_PERCEPTS
from onboard.sensing.perception import ALWAYS

_CHOICE = {
    "sensors": names(),
    "utility": number(None, least=0),
    "true_positive": number(None, least=0, most=1),
    "true_negative": number(None, least=0, most=1),
}
_TAKEN = {"radius", "max_speed", "max_turn", "stop_zone", "map", "now_ms", "dt", *dir(Robot)}
_MOST_FIELDS = 32
_TYPES: dict[type, str] = {bool: "truth", str: "text", int: "number", float: "number"}


def read_percepts(
    robot: Table, config: Mapping[str, Any], own: Mapping[str, type[Percept]]
) -> dict[str, dict[str, Any]]:
    percepts: dict[str, dict[str, Any]] = {}
    for name, table in robot.named_tables("percepts").items():
        if not (name.isidentifier() and name.isascii()) or name[0] == "_" or name in _TAKEN:
            raise table.error(
                None, f'"{name}" cannot be a percept: behaviors read it as robot.{name}'
            )
        if len(percepts) == MAX_PERCEPTS:
            raise table.error(None, f"a robot can have at most {MAX_PERCEPTS} percepts")
        word = str(table.values.get("kind", name))
        if made_by := own.get(word) or (word in KINDS and built_in(word)):
            resolve(table, config, shapes_of(parameters_of(made_by)))
        percepts[name] = _read_percept(name, table, config["sensors"], own)
    for name, percept in percepts.items():
        if (kind := percept.get("extends", percept["kind"])) in ALWAYS and kind not in percepts:
            cause = f'one percept of this kind must be called "{kind}": safety relies on it'
            raise robot.error(("percepts", name), cause)
    return percepts


def _read_percept(
    name: str, table: Table, sensors: dict[str, dict[str, Any]], own: Mapping[str, type[Percept]]
) -> dict[str, Any]:
    known = [*KINDS, *own]
    if name not in known and "kind" not in table.values:
        table.refer(None, "kind of percept called", name, known)
    schema: dict[str, Any] = {"kind": text(name if name in known else None, among=known)}
    schema |= {"importance": number(0.0), "max_travel": number(None, above=0)}
    kind_name = table.get("kind", schema["kind"])
    kind = own.get(kind_name) or built_in(kind_name)
    extends = next((base for base in KINDS if issubclass(kind, built_in(base))), None)
    if name in KINDS and extends != name and name != "doorway":  # Users had that name first.
        base = f"onboard.percepts.{name}.{name.title()}"
        raise table.error("kind", f'"{name}" must be of the kind "{name}", or a subclass of {base}')
    parameters = parameters_of(kind)
    percept = table.read(schema, ["choices", *parameters])
    if kind_name in own or parameters:
        values = {key: table.get(key, parameter) for key, parameter in parameters.items()}
        percept["arguments"] = {key: value for key, value in values.items() if key in table.values}
    if kind_name in own:
        percept |= {"fields": _fields_of(kind), "extends": extends}
    percept["choices"] = _read_choices(table, kind_name, kind.kinds, sensors)
    for choice, _ in percept["choices"]:
        if kind is built_in("pose") and all(
            sensors[n]["kind"] in ("imu", "ranger") for n in choice
        ):
            place = ("choices", [each for each, _ in percept["choices"]].index(choice))
            raise table.error(place, "these alone give no position. Add encoders or a gps")
        for sensor in choice if extends == "obstacles" else ():
            if not {"range", "fov"} <= sensors[sensor].keys():
                cause = f'{sensor} needs "range" and "fov", so that the gate knows where it looks'
                raise table.error("choices", cause)
            sensors[sensor].setdefault("facing", 0.0)
    return percept


def _fields_of(kind: type[Percept]) -> dict[str, str]:
    """The plain values and the properties that the user's classes declare, and their types."""
    fields = {}
    for each in reversed(kind.__mro__):
        for name, value in vars(each).items() if not each.__module__.startswith("onboard.") else ():
            is_plain = isinstance(value, str | int | float | property | list | tuple | None)
            if is_plain and name[0] != "_" and name not in dir(Percept) and not name.isupper():
                fields[name] = _TYPES.get(type(value), "anything")
    return dict(list(fields.items())[:_MOST_FIELDS])


def _read_choices(
    percept: Table, kind: str, kinds: Sequence[str], sensors: dict[str, dict[str, Any]]
) -> list[Any]:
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
            if sensors[name]["kind"] not in kinds:
                cause = f'{name} is of kind "{sensors[name]["kind"]}", which cannot serve {kind}'
                raise table.error("sensors", f"{cause}. These can: {', '.join(kinds)}")
        if not 0 < len(choice["sensors"]) == len(set(choice["sensors"])):
            raise table.error("sensors", "a choice must name one or more sensors, each once")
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
