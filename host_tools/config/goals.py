"""The [[goals]] of a robot or scenario file."""

from collections.abc import Mapping, Sequence

from host_tools.config.goal_reader import GoalReader, Spec, all_steps, names_in
from host_tools.config.table import Table
from onboard import Behavior
from onboard.arbitration.goal import MAX_GOALS, OPTIONS, Goal
from onboard.arbitration.schedule import Schedule
from onboard.behaviors import built_in
from onboard.parameters import number


def read_goals(
    tables: Sequence[Table], reader: GoalReader, earlier: Sequence[Spec] = (), timed: bool = False
) -> list[Spec]:
    """Goals in the order written. They may name each other and the `earlier` ones."""
    known, library = {goal["name"]: goal for goal in earlier}, reader.library
    if len(known) + len(tables) > MAX_GOALS:
        raise tables[MAX_GOALS - len(known)].error(None, f"there can be at most {MAX_GOALS} goals")
    schema = OPTIONS | {"time": number(0.0, least=0)} if timed else OPTIONS
    goals = [reader.goal(table, schema) for table in tables]
    for table, goal, name in zip(tables, goals, names_in(tables, known), strict=True):
        if name in known:
            raise table.error("name", f'there is already a goal called "{name}"')
        goal["name"], known[name] = name, goal
    for table, goal in zip(tables, goals, strict=True):
        for key, name in _links(goal):
            table.refer(key, "goal", name, known)
            if key == "after" and known[name]["standing"]:
                raise table.error(key, f'"{name}" is a standing goal, so nothing can come after it')
            if known[name].get("time", 0) > goal.get("time", 0):
                raise table.error(key, f'"{name}" is posted later than this goal, which names it')
    _refuse_cycles(tables, goals)
    for table, goal in zip(tables, goals, strict=True):
        partner = known.get(goal["during"])
        if partner and (shared := _mutexes(goal, library) & _mutexes(partner, library)):
            cause = f'this cannot run during "{goal["during"]}": both need {min(shared)}'
            raise table.error("during", cause)
    return goals


def _mutexes(goal: Spec, library: Mapping[str, type[Behavior]]) -> set[str]:
    names = (step["do"][0] for _, step in all_steps([goal]))
    return {mutex for name in names for mutex in (library.get(name) or built_in(name)).mutexes}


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
    index = {goal["name"]: i for i, goal in enumerate(goals)}
    followers: list[list[int]] = [[] for _ in goals]
    waits, laps = [0] * len(goals), [0] * len(goals)  # Laps of the list before it can be posted.
    for i, goal in enumerate(goals):
        for name in (name for _, name in _links(goal) if name in index):
            followers[index[name]].append(i)
            waits[i] += 1
    free = [i for i, count in enumerate(waits) if not count]
    for i in free:
        for j in followers[i]:
            laps[j], waits[j] = max(laps[j], laps[i] + (i > j)), waits[j] - 1
            if not waits[j]:
                free.append(j)
    return [goals[i] for i in sorted(free, key=lambda i: (laps[i], i))]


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
