"""The tasks of a `ration` goal, as a file gives them."""

from collections.abc import Callable, Mapping
from typing import Any

from host_tools.config.place_table import look_up, resolve, shapes_of
from host_tools.config.table import Table
from host_tools.config.targets import Target, targets_in
from onboard.missions.ration import NEEDS_A_LIMIT
from onboard.missions.ration_tasks import (
    MOST_RATIONED,
    MOST_WAYS,
    TASK_OPTIONS,
    WAY_OPTIONS,
    rationed_steps,
)

Spec = dict[str, Any]
StepReader = Callable[[Table, str], list[Spec]]


def read_rationed(
    goal: Table, robot: Mapping[str, Any], read_steps: StepReader, targets: list[Target]
) -> list[Spec]:
    """Their points are added to `targets`."""
    has_drain = "drain" in goal.values
    if not has_drain and "back_within" not in goal.values:
        raise goal.error(None, NEEDS_A_LIMIT)
    if has_drain and "battery" not in robot["percepts"]:
        cause = '"drain" needs the percept "battery", which this robot lacks'
        raise goal.error("drain", f'{cause}. Add it, or ration time alone with "back_within"')
    if "motor" not in robot["mutexes"] or "obstacles" not in robot["percepts"]:
        raise goal.error("do", 'ration drives, so it needs the mutex "motor" and "obstacles"')
    if "reserve" in goal.values and not has_drain:
        raise goal.error("reserve", '"reserve" needs "drain", or the battery is not watched')
    tasks, shapes = [], shapes_of(TASK_OPTIONS)
    for table in _named(goal, "tasks", MOST_RATIONED):
        written = table.values.get("at")
        resolve(table, robot, shapes)
        targets += targets_in(table, shapes)
        for heading in look_up(robot["places"], written)[2:] if isinstance(written, str) else ():
            table.values.setdefault("heading", heading)
        task = _written(table, TASK_OPTIONS, "ways")
        ways = [_way(way, has_drain, read_steps) for way in _named(table, "ways", MOST_WAYS)]
        tasks.append(task | {"ways": ways})
    return tasks


def _named(outer: Table, key: str, most: int) -> list[Table]:
    tables = [outer.table(key)] if isinstance(outer.values.get(key), dict) else outer.tables(key)
    if not 0 < len(tables) <= most:
        raise outer.error(key, f'"{key}" needs 1 to {most} entries, not {len(tables)}')
    names = [table.values.get("name") for table in tables]
    for i, name in enumerate(names):
        if name is not None and name in names[:i]:
            raise tables[i].error("name", f'"{key}" already has one called "{name}"')
    return tables


def _written(table: Table, schema: Mapping[str, Any], inner: str) -> Spec:
    values = table.read({key: schema[key] for key in schema if key != inner}, [inner])
    return {key: value for key, value in values.items() if key in table.values}


def _way(table: Table, has_drain: bool, read_steps: StepReader) -> Spec:
    way = _written(table, WAY_OPTIONS, "steps")
    if has_drain and "charge" not in way:
        cause = 'needs "charge", the share of a full battery that it takes, such as 0.05'
        raise table.error(None, f"{table.title} {cause}")
    if "charge" in way and not has_drain:
        raise table.error("charge", '"charge" needs the goal\'s "drain", or nothing counts it')
    if not (steps := read_steps(table, "steps")):
        raise table.error("steps", '"steps" needs at least one goal')
    return way | {"steps": steps}


def steps_rationed_by(goal: Spec) -> list[Spec]:
    """None for any other goal, which may be a user's own behavior of the same name."""
    try:
        return rationed_steps(goal["arguments"]) if "ration" in goal["do"] else []
    except (KeyError, ValueError):
        return []
