"""The [chronicles] of a robot or scenario file, and the names that an `advise` step gives."""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from typing import Any

from host_tools.config.formulas import Vocabulary
from host_tools.config.table import Table
from host_tools.formula import TRUTH
from onboard.advice.influences import REFLEX_PRIORITY
from onboard.advice.matcher import HIGH_BAND, TRENDS, demands_of
from onboard.formulas.expressions import text_of
from onboard.parameters import names, number

MAX_CHRONICLES, MAX_STAGES, MAX_SUBJECTS = 32, 16, 8  # The last is for one stage.
_SECONDS = number(None, above=0, most=86_400)


def check_advised(
    step: Table, robot: Mapping[str, Any], behaviors: Collection[str], goals: Collection[str] | None
) -> None:
    """`goals` is None for a goal that comes from no file, which may name any."""
    reflexes = {g["name"] for g in robot.get("goals", ()) if g["priority"] >= REFLEX_PRIORITY}
    for name, strength in step.values["influence"].items():
        place = ("influence", name)
        if strength and name in reflexes and name not in behaviors:
            cause = f'"{name}" has a priority of {REFLEX_PRIORITY} or more, so it is a reflex'
            raise step.error(place, f"{cause} and takes no advice. Leave it out")
        if "/" in name and name not in (goals or ()):
            raise step.error(place, "advice cannot name a step. Name its goal or its behavior")
        if goals is not None:
            step.refer(place, "goal or behavior", name, [*goals, *behaviors])


def read_chronicles(
    top: Table, config: dict[str, Any], vocabulary: Vocabulary, behaviors: Collection[str]
) -> None:
    if len(config.get("chronicles", ())) > MAX_CHRONICLES:
        raise top.error("chronicles", f"there can be at most {MAX_CHRONICLES} chronicles")
    workers = {*(vocabulary.goals or ()), *behaviors}
    for name, table in top.named_tables("chronicles").items():
        others = {key: value for key, value in config.items() if key != "chronicles"}
        try:
            Vocabulary(others, None).check_unused(name)
        except ValueError as error:
            raise table.error(None, str(error)) from error
        table.only(["stages", "throughout"])
        tables = table.tables("stages")
        if not 0 < len(tables) <= MAX_STAGES:
            cause = f'a chronicle needs 1 to {MAX_STAGES} "stages", such as [{{ high = "wander" }}]'
            raise table.error("stages", cause)
        table.table("throughout").only(["high", "low"])
        always, *stages = (
            _read_stage(each, config, vocabulary, workers)
            for each in (table.table("throughout"), *tables)
        )
        if not any(map(demands_of, (always, *stages))):
            raise table.error("stages", f"no stage asks for anything: use {', '.join(TRENDS)}")
        _refuse_contradictions(tables, stages, always)
        config["chronicles"][name] = {"stages": stages} | ({"throughout": always} if always else {})


def _read_stage(
    table: Table, config: Mapping[str, Any], vocabulary: Vocabulary, workers: Collection[str]
) -> dict[str, Any]:
    written = table.read({**dict.fromkeys(TRENDS, names()), "seconds": _SECONDS})
    stage = {key: value for key, value in written.items() if value}
    if len(demands_of(stage)) > MAX_SUBJECTS:
        raise table.error(None, f"a stage can ask for at most {MAX_SUBJECTS} things")
    condition = vocabulary.formula(TRUTH)
    for trend in TRENDS:
        for i, text in enumerate(stage.get(trend, ())):
            if text in workers:
                continue
            if text.isidentifier():
                known = [*workers, *config.get("define", ()), *config["chronicles"], "stuck"]
                table.refer(trend, "goal, behavior or condition", text, known)
            stage[trend][i] = table.inner({trend: text}).get(trend, condition)
    return stage


def _refuse_contradictions(
    tables: Sequence[Table], stages: Sequence[Mapping[str, Any]], always: Mapping[str, Any]
) -> None:
    """Neighboring stages share an instant, so a subject cannot be high in one and low next."""
    demands = [
        [(text_of(s), a, b) for s, a, b in demands_of(x) + demands_of(always)] for x in stages
    ]
    for table, (before, own) in zip(tables, pairwise([[], *demands]), strict=True):
        ended = {text: last for text, _, last in before}
        for text, first, last in own:
            if any(other[0] == text and other[1:] != (first, last) for other in own):
                raise table.error(None, f'this stage asks two things of "{text}" at once. Drop one')
            if ended.get(text, first) != first:
                was, edge = ("low", "rising") if first == HIGH_BAND else ("high", "falling")
                cure = f'Put {{ {edge} = "{text}" }} between them'
                raise table.error(None, f'the stage before this leaves "{text}" {was}. {cure}')
