"""The [[goals]] of a robot or scenario file."""

from collections.abc import Mapping, Sequence
from typing import Any

from host_tools.config.places import read_places
from host_tools.config.table import Table
from host_tools.files import relative
from onboard import Behavior
from onboard.arbitration.behavior import parameters_of
from onboard.arbitration.goal import MAX_GOALS, OPTIONS, Goal
from onboard.arbitration.schedule import Schedule
from onboard.behaviors import NAMES, built_in
from onboard.parameters import number

Spec = dict[str, Any]

GOAL_KEYS = (*OPTIONS, "time")


def read_goals(
    tables: Sequence[Table],
    robot: Mapping[str, Any],
    library: Mapping[str, type[Behavior]],
    earlier: Sequence[Spec] = (),
    timed: bool = False,
) -> list[Spec]:
    """Goals in the order written. They may name each other and the `earlier` ones."""
    known = {goal["name"]: goal for goal in earlier}
    goals = [_read_goal(table, robot, library, timed) for table in tables]
    written = {goal["name"] for goal in goals}
    for table, goal in zip(tables, goals, strict=True):
        if goal["name"] is None:
            goal["name"], count = goal["do"][0], 1
            while goal["name"] in known or goal["name"] in written:
                count += 1
                goal["name"] = f"{goal['do'][0]}_{count}"
        if len(known) == MAX_GOALS:
            raise table.error(None, f"there can be at most {MAX_GOALS} goals")
        if goal["name"] in known:
            raise table.error("name", f'there is already a goal called "{goal["name"]}"')
        known[goal["name"]] = goal
    for table, goal in zip(tables, goals, strict=True):
        for key, name in _links(goal):
            table.refer(key, "goal", name, known)
            if key == "after" and known[name]["standing"]:
                raise table.error(key, f'"{name}" is a standing goal, so nothing can come after it')
            if known[name].get("time", 0) > goal.get("time", 0):
                raise table.error(key, f'"{name}" is posted later than this goal, which names it')
    _refuse_cycles(tables, goals)
    for table, goal in zip(tables, goals, strict=True):
        if goal["during"]:
            pair = (goal["do"][0], known[goal["during"]]["do"][0])
            own, theirs = ((library.get(name) or built_in(name)).mutexes for name in pair)
            if shared := sorted(set(own) & set(theirs)):
                cause = f'this cannot run during "{goal["during"]}": both need {shared[0]}'
                raise table.error("during", cause)
    return goals


def _read_goal(
    table: Table, robot: Mapping[str, Any], library: Mapping[str, type[Behavior]], timed: bool
) -> Spec:
    do = table.get("do", OPTIONS["do"])
    if not do:
        parameters_known = [parameters_of(k) for k in (*map(built_in, NAMES), *library.values())]
        table.only([*GOAL_KEYS, *(key for keys in parameters_known for key in keys)])
        raise table.error("do", f'{table.title} needs "do", the name of a behavior such as "go_to"')
    for name in do:
        table.refer("do", "behavior", name, [*NAMES, *library])
    kinds = [library.get(name) or built_in(name) for name in do]
    parameters = [item for kind in kinds for item in sorted(parameters_of(kind).items())]
    schema = OPTIONS | {"time": number(0.0, least=0)} if timed else OPTIONS
    goal = table.read(schema, [key for key, _ in parameters])
    if "inspect" in do and "inspect" not in library:
        if "places" not in table.values:
            raise table.error(None, 'inspect needs "places": a list, or the name of a CSV file')
        if isinstance(written := table.values["places"], str):
            table.values["places"] = read_places(relative(table.path.parent, written))
    values = {key: table.get(key, parameter) for key, parameter in parameters}
    goal["arguments"] = {key: value for key, value in values.items() if key in table.values}

    lacks = [
        [f'the mutex "{name}"' for name in kind.mutexes if name not in robot["mutexes"]]
        + [f'the percept "{name}"' for name in kind.percepts if name not in robot["percepts"]]
        for kind in kinds
    ]
    if all(lacks):
        raise table.error("do", f"{do[0]} needs {lacks[0][0]}, which {robot['name']} lacks")
    if "color" in values and not any(name in library for name in do):
        colors = {
            color for sensor in robot["sensors"].values() for color in sensor.get("colors", ())
        }
        table.refer("color", "camera color", values["color"], colors)
    return goal


def check_schedule(
    tables: Sequence[Table],
    goals: Sequence[Spec],
    library: Mapping[str, type[Behavior]],
    earlier: Sequence[Spec] = (),
) -> None:
    """Refuse now what the robot would, of the goals that are there from the start."""
    schedule, made = Schedule(), dict[str, Goal]()
    table_of = {goal["name"]: table for goal, table in zip(goals, tables, strict=True)}
    for spec in [*earlier, *in_posting_order([goal for goal in goals if not goal.get("time")])]:
        kind = library.get(spec["do"][0]) or built_in(spec["do"][0])
        goal = made[spec["name"]] = Goal(spec["name"], [(kind, {})], None)
        goal.spec, goal.after = spec, [made[name] for name in spec["after"]]
        if spec["window"] or spec["takes"]:
            try:
                schedule.admit(goal, 0)
            except ValueError as error:
                raise table_of[goal.name].error("window", str(error)) from error


def _links(goal: Spec) -> list[tuple[str, str]]:
    during = [("during", goal["during"])] if goal["during"] else []
    return [("after", name) for name in goal["after"]] + during


def in_posting_order(goals: Sequence[Spec]) -> list[Spec]:
    """Each goal behind those it names, otherwise as written. Goals on a cycle are left out."""
    waiting = {goal["name"]: goal for goal in goals}
    order: list[Spec] = []
    while True:
        count = len(order)
        for goal in list(waiting.values()):
            if not any(name in waiting for _, name in _links(goal)):
                order.append(waiting.pop(goal["name"]))
        if len(order) == count:
            return order


def _refuse_cycles(tables: Sequence[Table], goals: Sequence[Spec]) -> None:
    free = {goal["name"] for goal in in_posting_order(goals)}
    stuck = {g["name"]: (g, t) for g, t in zip(goals, tables, strict=True) if g["name"] not in free}
    path = list(stuck)[:1]
    while path:
        goal, table = stuck[path[-1]]
        key, name = next(link for link in _links(goal) if link[1] in stuck)
        if name in path:
            cycle = " -> ".join([*path[path.index(name) :], name])
            raise table.error(key, f"these goals wait on each other in a cycle: {cycle}")
        path.append(name)
