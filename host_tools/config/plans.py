"""The [plans] of a robot or scenario file. Each is planned as it is read."""

from fractions import Fraction
from typing import Any

from host_tools.config.goal_reader import GoalReader, Spec, all_steps, list_of
from host_tools.config.plan_facts import PlanFacts, check_word
from host_tools.config.table import Table
from host_tools.files import InputError
from host_tools.formula import TEXT, TRUTH
from host_tools.planning.domain import (
    Action,
    Changes,
    Domain,
    Outcome,
    PlanningError,
    State,
    Unreachable,
    normalized,
)
from host_tools.planning.nodes import flattened
from host_tools.planning.search import find_plan
from onboard.formulas.expressions import AHEAD, terms_of
from onboard.parameters import REQUIRED, declare, integer, number, text

MAX_PLANS, MAX_ACTIONS, MAX_OUTCOMES, MAX_WORLDS, MAX_DEPTH = 16, 200, 64, 4096, 40
_FINEST = 10**9  # A degree is rounded to one part in this many.
_OPTIONS = {
    "degrees": text("probability", among=("probability", "possibility")),
    "level": number(None, least=0.0001, most=1),
    "certainty": number(1.0, least=0.0001, most=1),
    "depth": integer(12, least=1, most=MAX_DEPTH),
}
_ACTION = {"name": declare(REQUIRED, check_word), "timeout": number(None, above=0)}
_ACTION_KEYS = ("needs", "sets", "outcomes", "observes", "steps", "fallbacks", "unless")


class NoPlan(InputError):
    """The file is sound, and its aim cannot be reached."""


def read_plans(top: Table, config: dict[str, Any], reader: GoalReader) -> None:
    tables = top.named_tables("plans")
    if len(config.get("plans", ())) > MAX_PLANS:
        raise top.error("plans", f"there can be at most {MAX_PLANS} plans")
    for name, table in tables.items():
        domain, plan = read_domain(table, reader)
        try:
            config["plans"][name] = plan | {"found": flattened(domain, find_plan(domain))}
        except Unreachable as error:
            cause = f'there is no plan for "{name}": {error}'
            raise NoPlan(str(table.error(error.place, cause))) from None
        except PlanningError as error:
            raise table.error(error.place, f"{table.title}: {error}") from None


def read_domain(table: Table, reader: GoalReader) -> tuple[Domain, Spec]:
    """For the planner, and for the config."""
    options = table.read(_OPTIONS, ["facts", "uncertain", "actions", "aim", "control"])
    is_possibility, facts = options["degrees"] == "possibility", PlanFacts()
    worlds = _read_worlds(table, facts, is_possibility)
    rows = table.tables("actions")
    if not 0 < len(rows) <= MAX_ACTIONS:
        cause = (
            f"needs 1 to {MAX_ACTIONS} actions, each written {table.inner({}, 'actions', 0).title}"
        )
        raise table.error("actions", f"{table.title} {cause}")
    names: list[str] = []
    for row in rows:  # Every value comes first, since any formula may use any of them.
        if (name := row.read(_ACTION, _ACTION_KEYS)["name"]) in names:
            raise row.error("name", f'there is already an action called "{name}"')
        names.append(name)
        for each in (row, *row.tables("outcomes")):
            facts.changes(each.table("sets"))
    domain = Domain(
        is_possibility=is_possibility,
        facts=facts.names,
        worlds=worlds,
        actions=[_read_action(row, facts) for row in rows],
        aim=table.get("aim", facts.formula()),
        control=_read_control(table, facts, names),
        level=options["level"] and _exact(options["level"]),
        certainty=_exact(options["certainty"]),
        depth=options["depth"],
    )
    actions = [_for_the_robot(row, facts, reader) for row in rows]
    return domain, table.values | {"degrees": options["degrees"], "actions": actions}


def _exact(degree: float) -> Fraction:
    return Fraction(round(degree * _FINEST), _FINEST)


def _degree(table: Table, default: float | None = REQUIRED) -> Fraction:
    return _exact(table.get("degree", number(default, least=0, most=1)))


def _read_worlds(table: Table, facts: PlanFacts, is_possibility: bool) -> dict[State, Fraction]:
    """Each list in `uncertain` is independent of the others."""
    certain, groups = table.table("facts"), table.table("uncertain")
    for name in certain.values:
        facts.add(certain, name)
    for key in groups.values:
        if not (rows := groups.tables(key)) or not rows[0].values.keys() - {"degree"}:
            example = "[{ degree = 1, open = true }]"
            raise groups.error(key, f'"{key}" needs cases that state facts, such as {example}')
        for name in (name for name in rows[0].values if name != "degree"):
            facts.add(rows[0], name)
    worlds: list[tuple[Changes, Fraction]] = [(facts.changes(certain), Fraction(1))]
    for key in groups.values:
        rows, cases = groups.tables(key), dict[frozenset[Any], Changes]()
        if len(worlds) * len(rows) > MAX_WORLDS:
            cause = f"the uncertain facts have over {MAX_WORLDS} combinations. Split the plan"
            raise groups.error(key, cause)
        for row in rows:
            case = facts.changes(row, "degree")
            if cases.setdefault(frozenset(case.items()), case) is not case:
                raise row.error(None, f'"{key}" has this case twice. Remove one')
            if case.keys() != (first := next(iter(cases.values()))).keys():
                stated = ", ".join(facts.names[i] for i in first)
                raise row.error(None, f'each case of "{key}" must state just these: {stated}')
        written = [_degree(row) for row in rows]
        try:
            degrees = normalized(written, is_possibility)
        except ValueError as error:
            raise groups.error(key, f'in "{key}", {error}') from None
        worlds = [
            ({**world, **case}, min(a, b) if is_possibility else a * b)
            for world, a in worlds
            for case, b in zip(cases.values(), degrees, strict=True)
            if b
        ]
    return {tuple(world[i] for i in range(len(world))): degree for world, degree in worlds}


def _read_action(row: Table, facts: PlanFacts) -> Action:
    observes, outcomes = row.table("observes"), []
    for name in observes.values:
        observes.refer(name, "fact", name, facts.names)
    if len(row.tables("outcomes")) > MAX_OUTCOMES:
        raise row.error("outcomes", f"an action can have at most {MAX_OUTCOMES} outcomes")
    for case in row.tables("outcomes"):
        given = case.read({"given": facts.formula(True)}, ["degree", "sets", "reports"])["given"]
        sets, reports = case.table("sets"), case.table("reports")
        for name in reports.values:
            if name not in observes.values:
                raise reports.error(name, f'"{name}" is reported, so add it to "observes"')
        outcomes.append(Outcome(given, _degree(case, 1), *map(facts.changes, (sets, reports))))
    return Action(
        name=row.values["name"],
        needs=row.get("needs", facts.formula(True)),
        sets=facts.changes(row.table("sets")),
        observes=sorted(map(facts.names.index, observes.values)),
        outcomes=outcomes,
    )


def _read_control(table: Table, facts: PlanFacts, actions: list[str]) -> Any:
    trees = table.get("control", list_of(facts.formula(actions=actions))) or [True]
    while len(trees) > 1:  # In pairs, so that many formulas do not make a deep one.
        trees = [*trees[2:], ["and", *trees[:2]]]
    try:
        terms_of(trees[0])
    except ValueError as error:
        raise table.error("control", f"the control formulas count as one, and {error}") from None
    return trees[0]


def _for_the_robot(row: Table, facts: PlanFacts, reader: GoalReader) -> Spec:
    """As written, but with its steps, and its formulas about percepts, compiled."""
    formula, action = reader.vocabulary.formula, dict(row.values)
    for key in ("steps", "fallbacks"):
        action[key] = reader.steps(row, key)
        if any(
            "plan" in s["do"] and "plan" not in reader.library for _, s in all_steps(action[key])
        ):
            raise row.error(key, "an action cannot carry out a plan. Put the two in a sequence")
    observes, action["observes"] = row.table("observes"), {}
    if not (action["steps"] or observes.values):
        raise row.error(None, f'{action["name"]} does nothing. Give it "steps" or "observes"')
    for name in observes.values:
        local = {word: (word, TEXT) for word in facts.words(name)}
        action["observes"][name] = observes.get(name, formula(facts.kind(name), local=local))
    if "unless" in action:
        action["unless"] = row.get("unless", formula(TRUTH, banned=AHEAD))
    return action
