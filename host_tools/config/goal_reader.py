"""Reads one goal, with the steps and formulas in it."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from host_tools.config.advice import check_advised
from host_tools.config.formulas import Vocabulary
from host_tools.config.look_ahead import check_areas
from host_tools.config.place_table import (
    Places,
    is_waypoint_file,
    look_up,
    resolve,
    shapes_of,
    spelling_in,
)
from host_tools.config.places import READERS
from host_tools.config.rations import read_rationed, steps_rationed_by
from host_tools.config.table import Table
from host_tools.config.targets import Target, targets_in
from host_tools.files import relative
from host_tools.formula import ANYTHING, TRUTH
from host_tools.planning.nodes import methods_of
from onboard import Behavior
from onboard.arbitration.goal import MAX_GOALS, OPTIONS
from onboard.behavior import lack_of
from onboard.behaviors import COMPOSITES, NAMES, built_in
from onboard.behaviors.share import RULE
from onboard.formulas.expressions import AHEAD
from onboard.missions.choose import check_formulas
from onboard.missions.composite import MAX_NESTING, check_formula, check_steps
from onboard.missions.ration_tasks import check_rationed
from onboard.parameters import declare, parameters_of

Spec = dict[str, Any]

MAX_POINTS = 100_000  # Many goals can name one long file of waypoints.
GOAL_KEYS = (*OPTIONS, "time")
_FACING = ("go_to", "recharge")  # They take the heading of a named place.
_STEP = {key: OPTIONS[key] for key in ("name", "do", "priority", "start_within", "timeout")}


def names_in(tables: Sequence[Table], taken: Iterable[str] = ()) -> list[str]:
    """Each goal's name. One that has none is called after its behavior."""
    written = [table.get("name", OPTIONS["name"]) for table in tables]
    used, counts, found = {*taken, *written}, dict[str, int](), []
    for table, name in zip(tables, written, strict=True):
        if name is None:
            name = stem = (table.get("do", OPTIONS["do"]) or ["goal"])[0]
            while name in used:
                counts[stem] = counts.get(stem, 1) + 1
                name = f"{stem}_{counts[stem]}"
            used.add(name)
        found.append(name)
    return found


class GoalReader:
    def __init__(
        self,
        robot: Mapping[str, Any],
        library: Mapping[str, type[Behavior]],
        vocabulary: Vocabulary,
    ) -> None:
        self.vocabulary = vocabulary
        self.library = library
        self.behaviors = [*NAMES, *COMPOSITES, *library]
        self.targets: list[Target] = []  # Every point that it has read.
        self._robot = robot
        self._nesting = 0

    def step(self, table: Table) -> Spec:
        """Only the options that are written: a step has its parent's priority otherwise."""
        step = self.goal(table, _STEP)
        return {key: value for key, value in step.items() if key in (*table.values, "arguments")}

    def steps(self, table: Table, key: str) -> list[Spec]:
        alone = isinstance(table.values.get(key), dict)
        tables = [table.table(key)] if alone else table.tables(key)
        if tables and self._nesting >= MAX_NESTING:
            raise table.error(key, f"steps can be nested at most {MAX_NESTING} deep")
        if len(tables) > MAX_GOALS:
            raise table.error(key, f"there can be at most {MAX_GOALS} steps")
        steps: dict[str, Spec] = {}
        self._nesting += 1
        for inner, name in zip(tables, names_in(tables), strict=True):
            if name in steps:
                raise inner.error("name", f'there is already a step called "{name}"')
            steps[name] = self.step(inner) | {"name": name}
        self._nesting -= 1
        return list(steps.values())

    def goal(self, table: Table, schema: Mapping[str, Any]) -> Spec:
        do = table.get("do", OPTIONS["do"])
        if not do:
            every = (*map(built_in, (*NAMES, *COMPOSITES)), *self.library.values())
            table.only([*GOAL_KEYS, *(key for kind in every for key in parameters_of(kind))])
            cause = 'needs "do", the name of a behavior such as "go_to"'
            raise table.error("do", f"{table.title} {cause}")
        for name in do:
            table.refer("do", "behavior", name, self.behaviors)
        kinds = [self.library.get(name) or built_in(name) for name in do]
        parameters = [item for kind in kinds for item in sorted(parameters_of(kind).items())]
        goal = table.read(schema, [key for key, _ in parameters])
        for name, (key, read) in READERS.items():
            if name in do and name not in self.library:
                if key not in table.values and name == "inspect":
                    raise table.error(None, f'{name} needs "{key}": a list, or a waypoint file')
                if isinstance(written := table.values.get(key), str):
                    path, places = relative(table.path.parent, written), self._places
                    is_file = not places or is_waypoint_file(written) or os.path.isfile(path)
                    if is_file and spelling_in(places, written) is None:
                        if not os.path.exists(path):
                            raise table.error(key, f"there is no waypoint file {path}")
                        table.values[key] = read(path)
        self.place(table, do)
        values = {key: self._argument(table, key, parameter) for key, parameter in parameters}
        goal["arguments"] = {key: value for key, value in values.items() if key in table.values}
        lacks = [lack_of(kind, self._robot["mutexes"], self._robot["percepts"]) for kind in kinds]
        if all(lacks):
            raise table.error("do", str(lacks[0]))
        if not any(name in self.library for name in do):
            self._check_names(table, values)
            check_areas(table, values)
            if "advise" in do:
                check_advised(table, self._robot, self.behaviors, self.vocabulary.goals)
        return goal

    @property
    def _places(self) -> Places:
        places: Places = self._robot.get("places", {})
        return places

    def place(self, table: Table, do: Sequence[str]) -> None:
        """Put points in the place of a goal's names."""
        kinds = [self.library.get(name) or built_in(name) for name in do if name in self.behaviors]
        shapes = {k: v for kind in kinds for k, v in shapes_of(parameters_of(kind)).items()}
        written = table.values.get("at")
        resolve(table, self._robot, shapes)
        self.targets += targets_in(table, shapes)
        if len(self.targets) > MAX_POINTS:
            cause = f"a file's goals can have at most {MAX_POINTS:,} points in all. Split it"
            raise table.error(None, cause)
        if "share" in do and "share" not in self.library and "rules" in table.values:
            table.values["rules"] = [self._rule(rule) for rule in table.tables("rules")]
        if isinstance(written, str) and any(n in _FACING and n not in self.library for n in do):
            for heading in look_up(self._places, written)[2:]:
                table.values.setdefault("heading", heading)

    def _rule(self, table: Table) -> Spec:
        """Of a place that robots share."""
        resolve(table, self._robot, shapes_of(RULE))
        steps = {key: self.steps(table, key) for key in ("enter", "leave")}
        return table.read({key: RULE[key] for key in RULE if key not in steps}, list(steps)) | steps

    def _argument(self, table: Table, key: str, parameter: Any) -> Any:
        check = parameter.rule[0] if key in table.values else None
        if check is check_steps:
            if not (steps := self.steps(table, key)):
                raise table.error(key, f'"{key}" needs at least one goal')
            return steps
        if check is check_rationed:
            self._nesting += 1  # Each way becomes a sequence.
            tasks = read_rationed(table, self._robot, self.steps, self.targets)
            self._nesting -= 1
            return tasks
        if check is check_formula:
            return table.get(key, self.vocabulary.formula(TRUTH, banned=AHEAD))
        if check is check_formulas:
            return table.get(key, list_of(self.vocabulary.formula(ANYTHING)))
        return table.get(key, parameter)

    def _check_names(self, table: Table, values: Mapping[str, Any]) -> None:
        if "color" in values:
            sensors = self._robot["sensors"].values()
            colors = {color for sensor in sensors for color in sensor.get("colors", ())}
            table.refer("color", "camera color", values["color"], colors)
        for key in ("object", "task", "plan"):
            if key in values:
                table.refer(key, key, values[key], self._robot.get(key + "s", ()))


def all_steps(
    goals: Iterable[Spec], prefix: str = "", plans: Mapping[str, Any] | None = None
) -> Iterator[tuple[str, Spec]]:
    """The goals and every step in them, by the names that they have on the robot."""
    for goal in goals:
        yield prefix + goal["name"], goal
        yield from all_steps(steps_rationed_by(goal), f"{prefix}{goal['name']}/")
        for key in ("steps", "then", "otherwise") if goal["do"][0] in COMPOSITES else ():
            if isinstance(steps := goal["arguments"].get(key), list):
                inner = [step for step in steps if isinstance(step, dict) and "arguments" in step]
                yield from all_steps(inner, f"{prefix}{goal['name']}/", plans)
        if plans and goal["do"][0] == "plan" and str(goal["arguments"].get("plan")) in plans:
            methods = methods_of(plans[goal["arguments"]["plan"]])
            yield from all_steps(methods, f"{prefix}{goal['name']}/")


def list_of(parameter: Any) -> Any:
    """Several, or one alone."""
    return declare(
        (),
        lambda v: [parameter.check(each) for each in (v if isinstance(v, list | tuple) else [v])],
    )


def compose(
    goal: Spec,
    robot: Mapping[str, Any],
    library: Mapping[str, type[Behavior]],
    targets: list[Target] | None = None,
) -> Spec:
    """Parse the steps, formulas and place names of a goal that comes from no file.

    The rest is left for the robot to check. Its points are added to `targets`.
    """
    reader = GoalReader(robot, library, Vocabulary(robot, None))
    table = Table(Path(goal["do"][0]), "", dict(goal["arguments"]))
    if any(name in COMPOSITES and name not in library for name in goal["do"]):
        table.values = {"do": goal["do"], **table.values}
        arguments = reader.step(table)["arguments"]
    else:
        reader.place(table, goal["do"])
        arguments = table.values
    if targets is not None:
        targets += reader.targets
    return goal | {"arguments": arguments}
