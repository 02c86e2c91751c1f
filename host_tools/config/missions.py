"""The [define], [objects] and [monitors] of a robot or scenario file."""

from collections.abc import Mapping
from typing import Any

from host_tools.config.advice import read_chronicles
from host_tools.config.formulas import Vocabulary
from host_tools.config.goal_reader import GoalReader, names_in
from host_tools.config.place_table import resolve, shapes_of
from host_tools.config.plans import read_plans
from host_tools.config.table import Table
from host_tools.config.targets import targets_in
from host_tools.config.tasks import read_modules, read_tasks
from host_tools.formula import TRUTH
from onboard import Behavior
from onboard.config import MonitorSpec
from onboard.parameters import flag, names, number, points, text

TABLES = ("define", "objects", "monitors", "modules", "tasks", "plans", "chronicles")
MAX_EACH = 200  # In each of those tables.
_RECOVERY_PRIORITY = 90  # Over the mission's goals, and under a reflex such as the rover's.
_OBJECT = {
    "unique": flag(False),
    "speed": number(0.0, least=0, most=10),
    "predict": flag(True),
    "closer": number(0.8, above=0, most=100),
    "search": points(None),
}
_MONITOR = {
    "stop": flag(False),
    "bar": names(),
    "bar_for": number(10.0, above=0),
    "rest": number(1.0, least=0),
}


def read_missions(
    top: Table, config: dict[str, Any], library: Mapping[str, type[Behavior]]
) -> GoalReader:
    """Adds the file's tables to those that the config has. Returns the reader for its goals."""
    tables = {key: top.named_tables(key) for key in TABLES[1:]}
    written = top.table("define")
    for key in TABLES:  # The names come first, since any formula may use any of them.
        own = top.table(key)
        for name in own.values:
            if name in config.get(key, ()):
                raise own.error(name, f'the robot file already has [{key}] "{name}"')
        if len(own.values) + len(config.get(key, ())) > MAX_EACH:
            raise own.error(None, f"[{key}] can have at most {MAX_EACH} entries")
        if own.values:
            config[key] = config.get(key, {}) | own.values
    for task in tables["tasks"].values():
        task.values.setdefault("actions", {})
        task.named_tables("actions")
    goals = [goal["name"] for goal in config.get("goals", ())]
    goals += [*names_in(top.tables("goals"), goals), *config.get("monitors", ())]
    vocabulary = Vocabulary(config, goals)
    reader = GoalReader(config, library, vocabulary)
    for name in written.values:
        written.get(name, text())
    for name in written.values:
        try:
            vocabulary.check_definition(name)
        except ValueError as error:
            raise written.error(name, str(error)) from error
    for name, table in tables["objects"].items():
        if not {"pose", "blobs"} <= config["percepts"].keys():
            raise table.error(None, "objects need [percepts.pose] and [percepts.blobs]")
        resolve(table, config, shapes := shapes_of(_OBJECT))
        reader.targets += targets_in(table, shapes)
        config["objects"][name] = table.read({"is": vocabulary.description(), **_OBJECT})
    read_chronicles(top, config, vocabulary, reader.behaviors)
    read_modules(top, config, reader)
    read_tasks(top, config, reader)
    read_plans(top, config, reader)
    for name, table in tables["monitors"].items():
        if goals.count(name) > 1 and "recover" in table.values:
            raise table.error(None, f'its recovery goal would be a second goal called "{name}"')
        config["monitors"][name] = _read_monitor(name, table, reader)
    return reader


def _read_monitor(name: str, table: Table, reader: GoalReader) -> dict[str, Any]:
    schema = {"holds": reader.vocabulary.formula(TRUTH, banned=()), **_MONITOR}
    monitor = table.read(schema, ["recover"])
    monitor["recover"] = None
    for behavior in monitor["bar"]:
        table.refer("bar", "behavior", behavior, reader.behaviors)
    if "recover" in table.values:
        goal = table.table("recover")
        if "name" in goal.values:
            raise goal.error("name", "a recovery goal has the name of its monitor")
        monitor["recover"] = {"priority": _RECOVERY_PRIORITY} | reader.step(goal) | {"name": name}
    return monitor


def expectation(formula: object) -> MonitorSpec:
    """A monitor that only reports, and is not armed again."""
    return {"holds": formula, "expected": True}
