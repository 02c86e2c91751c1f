"""Kristensen's descriptions: a sensor's cost, and the [modules] and [tasks]."""

import math
from collections.abc import Collection, Mapping
from typing import Any

from host_tools.config.goal_reader import GoalReader
from host_tools.config.table import Table
from host_tools.files import suggest
from host_tools.formula import NUMBER, TEXT, TRUTH
from onboard.formulas.facts import percepts_in
from onboard.parameters import integer, names, number, text
from onboard.sensing.choices import MAX_PERCEPTS
from onboard.sensing.information import check_distribution

_SECONDS = number(None, least=0, most=3600)  # Of a delay, or of a wait for requests.


def _written(table: Table, *keys: str) -> dict[str, Any]:
    """A file that has none of them compiles to what an older robot can run."""
    return {key: table.get(key, _SECONDS) for key in keys if key in table.values}


def read_costs(robot: Table, config: dict[str, Any], reader: GoalReader) -> None:
    cost = reader.vocabulary.formula(NUMBER, local={"seconds": (["fact", "seconds"], NUMBER)})
    for name, table in robot.named_tables("sensors").items():
        if "cost" in table.values:
            config["sensors"][name]["cost"] = table.get("cost", cost)


def _row(table: Table, states: Collection[str], rule: Any) -> dict[str, Any]:
    if not states:
        raise table.error(None, f"{table.title} needs a value for each state, such as open = 0.5")
    return table.read(dict.fromkeys(states, rule))


def _check_sum(table: Table, what: str, values: list[Any]) -> None:
    """Those that depend on state are checked on the robot, each time that they are used."""
    try:
        if not any(isinstance(value, dict) for value in values):
            check_distribution(what, values)
    except ValueError as error:
        raise table.error(None, str(error)) from error


def read_modules(top: Table, config: dict[str, Any], reader: GoalReader) -> None:
    formula = reader.vocabulary.formula
    for name, table in top.named_tables("modules").items():
        if len(config["modules"]) + len(config["percepts"]) > MAX_PERCEPTS:
            raise table.error(None, f"there can be at most {MAX_PERCEPTS} modules and percepts")
        rows = table.named_tables("likelihood")
        if len(rows) < 2:
            cause = "needs a likelihood for each of two or more reports, such as"
            raise table.error("likelihood", f"{table.title} {cause} likelihood.shut = {{ ... }}")
        states = list(next(iter(rows.values())).values)
        reports = {report: (report, TEXT) for report in rows}
        schema = {
            "sensors": names(),
            "time": formula(NUMBER),
            "grants": integer(3, least=1),
            "when": formula(TRUTH, True, states=states),
            "report": formula(TEXT, local=reports),
            "fix": text(None, among=list(rows)),
        }
        module = config["modules"][name] = table.read(
            schema, ["likelihood", "steps", "sensor_time", "delay"]
        )
        module |= _written(table, "delay")
        module["steps"] = reader.steps(table, "steps")
        module["likelihood"] = {x: _row(row, states, formula(NUMBER)) for x, row in rows.items()}
        for z in states:
            column = [row[z] for row in module["likelihood"].values()]
            _check_sum(table.table("likelihood"), f"the likelihoods given {z}", column)
        _check_sensors(table, module, config)
        if table.table("sensor_time").values:
            module["sensor_time"] = _sensor_time(table.table("sensor_time"), module, config, reader)
    _check_room(top, config)


def _sensor_time(
    table: Table, module: Mapping[str, Any], config: Mapping[str, Any], reader: GoalReader
) -> dict[str, Any]:
    times = {}
    for sensor in table.values:
        if sensor not in module["sensors"]:
            hint = suggest(sensor, module["sensors"])
            raise table.error(sensor, f'"{sensor}" is not among this module\'s "sensors". {hint}')
        times[sensor] = seconds = table.get(sensor, reader.vocabulary.formula(NUMBER))
        most = math.inf if isinstance(module["time"], dict) else module["time"]
        if not isinstance(seconds, dict) and not 0 < seconds <= most:
            cause = f'the time for {sensor} must be above 0, and at most the module\'s "time"'
            raise table.error(sensor, cause)
        if module["fix"] and config["sensors"][sensor]["kind"] == "gps":
            cause = (
                f"a fix must be fresh, so {sensor} is needed until the report. Leave it out here"
            )
            raise table.error(sensor, cause)
    return times


def _check_room(top: Table, config: Mapping[str, Any]) -> None:
    """A module that hands sensors back one by one takes a row of the allocator for each."""
    modules = config.get("modules", {}).values()
    parts = sum(len(module["sensors"]) for module in modules if "sensor_time" in module)
    if parts and parts + len(modules) + len(config["percepts"]) > MAX_PERCEPTS:
        cause = f"there can be at most {MAX_PERCEPTS} modules and percepts, and each sensor"
        raise top.error("modules", f'{cause} of a module with a "sensor_time" counts as one more')


def _check_sensors(table: Table, module: Mapping[str, Any], config: Mapping[str, Any]) -> None:
    if not 0 < len(module["sensors"]) == len(set(module["sensors"])):
        raise table.error("sensors", 'a module needs "sensors": one or more, each once')
    for sensor in module["sensors"]:
        table.refer("sensors", "sensor", sensor, config["sensors"])
    for percept in percepts_in([module["report"]]):
        for sensor in max(config["percepts"][percept]["choices"], key=lambda choice: choice[1])[0]:
            if sensor in module["sensors"] and config["sensors"][sensor]["capacity"] < 2:
                cause = f"its report reads {percept}, which needs a token of {sensor} too"
                raise table.error("sensors", f"{cause}. Give that sensor a capacity of 2")
    kinds = [config["sensors"][sensor]["kind"] for sensor in module["sensors"]]
    read = [config["percepts"][percept] for percept in percepts_in([module["report"]])]
    door = any(
        p["kind"] == "doorway" and "fields" not in p and "at" in p["arguments"] for p in read
    )
    if module["fix"] and not (("gps" in kinds or door) and "pose" in config["percepts"]):
        cause = 'a fix needs [percepts.pose], and a sensor of kind "gps" here'
        raise table.error("fix", f'{cause} or a report that reads a doorway with "at"')
    if not isinstance(module["time"], dict) and module["time"] <= 0:
        raise table.error("time", '"time" must be above 0')


def read_tasks(top: Table, config: dict[str, Any], reader: GoalReader) -> None:
    formula = reader.vocabulary.formula
    for name, table in top.named_tables("tasks").items():
        priors = [_row(row, row.values, formula(NUMBER)) for row in table.tables("priors")]
        states = [state for prior in priors for state in prior]
        if not 0 < len(states) == len(set(states)):
            cause = 'needs "priors", with each state once, such as [{ open = 0.5, shut = 0.5 }]'
            raise table.error("priors", f"{table.title} {cause}")
        for row, prior in zip(table.tables("priors"), priors, strict=True):
            _check_sum(row, "the priors of " + " and ".join(prior), list(prior.values()))
        schema = {"modules": names(), "delta": formula(NUMBER, states=states)}
        task = table.read(schema, ["priors", "actions", "wait", "linger"])
        task.update(_written(table, "wait", "linger"), priors=priors, actions={})
        if ("wait" in task) != ("linger" in task):
            cause = (
                '"wait" and "linger" go together: seconds for a first request, and for each next'
            )
            raise table.error("wait" if "wait" in task else "linger", cause)
        for module in task["modules"]:
            table.refer("modules", "module", module, config.get("modules", ()))
            if config["modules"][module].get("delay") and "wait" not in task:
                cause = f'{module} has a "delay", so {table.title} must wait for its request'
                raise table.error("modules", f'{cause}. Add "wait" and "linger", in seconds')
            about = next(iter(config["modules"][module]["likelihood"].values()))
            if not any(about.keys() == prior.keys() for prior in priors):
                cause = f"{module} tells of {' and '.join(about)}, and no prior is over just those"
                raise table.error("modules", cause)
        for action, row in table.named_tables("actions").items():
            row.only(["utility", "steps"])
            task["actions"][action] = {
                "utility": _row(row.table("utility"), states, formula(NUMBER, states=states)),
                "steps": reader.steps(row, "steps"),
            }
        if not task["actions"]:
            raise table.error(None, f"{table.title} needs actions, each with a utility")
        config["tasks"][name] = task
