"""Reads a scenario: a robot, a world, goals, faults, and what should come of them."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

from host_tools.config import missions
from host_tools.config.auction import settle_yaw
from host_tools.config.goal_reader import GoalReader, Spec, all_steps, list_of
from host_tools.config.goals import check_schedule, in_posting_order, read_goals
from host_tools.config.image_format import mark_format
from host_tools.config.maps import BLANK, blank_map, centred, fitted
from host_tools.config.place_table import (
    SPOT,
    note_own_points,
    read_places_into,
    resolve,
    shapes_of,
)
from host_tools.config.readings import read_readings
from host_tools.config.robot import RobotFile, load_robot, override
from host_tools.config.sensors import KINDS
from host_tools.config.table import FORMAT, Table, numbers
from host_tools.config.targets import targets_in, warnings_for
from host_tools.config.team_plan import TeamPlan, check_maps, read_team_plan
from host_tools.config.truth import read_truth
from host_tools.config.world import World, read_world
from host_tools.files import InputError, find
from host_tools.formula import TRUTH
from onboard.config import Config
from onboard.parameters import checked, integer, names, number, text

FAULT_MODES = ("off", "stuck", "garbage", "wrong", "slow", "delayed", "intermittent")
SEED = integer(1, least=0)

_TOP = {
    "format": integer(1, least=1, most=FORMAT),
    "robot": text(),
    "seed": SEED,
    "duration": number(300.0, above=0),
}
_TABLES = (
    "places",
    "world",
    "truth",
    "readings",
    "goals",
    "faults",
    "operator",
    "expect",
    "auction",
    "allocation",
    "team",
)
_FAULT = {
    "sensor": text(),
    "mode": text(among=FAULT_MODES),
    "time": number(0.0, least=0),
    "until": number(None, above=0),
    "amount": number(None),
}
_AMOUNTS = {
    "wrong": number(least=-1000, most=1000),  # Its unit depends on the kind of sensor.
    "slow": number(least=1, most=1000),
    "delayed": number(above=0, most=600),
    "intermittent": number(above=0, most=600),
}
_OPERATOR = {
    "time": number(least=0),
    "order": text(among=["stop", "resume", "pose", "carry"]),
    "pose": numbers(None, "x", "y", "theta"),
}
_EXPECT = {
    "collisions": integer(0, least=0),
    "preemptions": integer(None, least=0),
    "order": names(),
    "failed": names(),
    "pending": names(),
}


@dataclass(frozen=True)
class Scenario:
    path: Path
    files: list[Path]  # All that were read.
    robot: RobotFile
    config: Config  # The robot's, with the start pose and the scenario's policies.
    seed: int
    duration: float
    world: World
    goals: list[Spec]  # The robot's, then the scenario's as written.
    orders: list[tuple[float, list[Any]]]  # By time.
    carries: list[tuple[float, list[float]]]  # When it is set down where. It is not told.
    faults: list[dict[str, Any]]
    expect: dict[str, Any]
    warnings: list[str]
    team: TeamPlan | None = None  # With one, `config` and `world` are robot 0's.


def load_scenario(name: str | os.PathLike[str]) -> Scenario:
    top = Table.load(path := find("scenario", name))
    if "robot" not in top.values and "body" in top.values:
        raise top.error(None, "this is a robot file, where a scenario is wanted")
    options = top.read(_TOP, _TABLES + missions.TABLES)
    try:
        robot_path = find("robot", options["robot"], path.parent)
    except InputError as error:
        raise top.error("robot", str(error)) from error
    robot = load_robot(robot_path)
    config: dict[str, Any] = dict(robot.config)
    read_places_into(config, top)
    note_own_points(config, robot.behaviors)
    team = read_team_plan(top, config)
    starts = (top.table("team"), team.starts) if team else None
    world, warnings = read_world(top.table("world"), config, starts)
    if team:
        config["team"] = config.get("team", {}) | {"id": 0}
    readings, reading_files = read_readings(top.table("readings"), robot.config["sensors"])
    world = replace(world, truth=read_truth(top.table("truth")), readings=readings)
    for sensor, spec in robot.config["sensors"].items():
        if spec["kind"] not in KINDS and sensor not in readings:
            cause = f"nothing says what {sensor} reads, so in a simulation it is silent"
            warnings.append(
                str(top.error("readings", f"{cause}. Give it a function in [readings]"))
            )
    config |= {key: override(robot.config, top, key) for key in ("auction", "allocation")}
    settle_yaw(top.table("auction"), config["auction"])
    config["start"] = None if "start" in world.withhold else world.told or world.start
    if world.uncertainty:
        config["start_uncertainty"] = world.uncertainty

    tables = top.tables("goals")
    reader = missions.read_missions(top, config, robot.behaviors)
    own = read_goals(tables, reader, config["goals"], timed=True)
    is_offered = world.walls.grid is not None and "map" not in world.withhold
    if is_offered and config["map"] is None and "pose" in config["percepts"]:
        cause = f"{config['name']} will neither plan nor localize on this map, so it can miss goals"
        cure = (
            f'Add the line [map] to {robot_path.name}, or withhold = ["map"] here if that is meant'
        )
        warnings.append(str(top.table("world").error("map", f"{cause}. {cure}")))
    config["map"] = _map_for(top.table("world"), config, world, own)
    config["map"] = centred(config, own, world.start)
    if team:
        check_maps(top.table("team"), team, config["map"])
    check_schedule(tables, own, robot.behaviors, config["goals"])
    places, walled = top.table("places"), []
    targets = targets_in(places, dict.fromkeys(places.values, SPOT))
    targets += [*robot.targets, *reader.targets]
    for table, goal in zip(tables, own, strict=True):
        if goal["do"] == ["go_to"] and "go_to" not in robot.behaviors:  # noqa: SIM102
            if world.walls.is_solid(*goal["arguments"]["at"]):
                cause = f'"{goal["name"]}" lies in a wall or off the map'
                warnings.append(str(table.error("at", cause)))
                walled.append(list(goal["arguments"]["at"]))
    orders: list[tuple[float, list[Any]]] = [
        (goal.pop("time"), ["add", goal]) for goal in in_posting_order(own)
    ]
    carries = []
    for table in top.tables("operator"):
        resolve(table, config, shapes := shapes_of(_OPERATOR))
        targets += targets_in(table, shapes)
        order = table.read(_OPERATOR)
        if (order["order"] in ("pose", "carry")) != (order["pose"] is not None):
            kind = "carry" if order["order"] == "carry" else "pose"
            raise table.error("order", f'order = "{kind}" and pose = [x, y, theta] go together')
        if team and order["pose"]:
            cause = "an order goes to every robot of a [team], and they cannot share one pose"
            raise table.error("order", f"{cause}. Remove it")
        if order["order"] == "carry":
            (x, y, _), radius = order["pose"], config["body"]["radius"]
            if world.walls.is_solid(x, y) or world.walls.nearest(x, y, radius + 1)[0] < radius:
                cause = "the robot would be set down in a wall or off the map"
                raise table.error("pose", f"{cause}. Choose a place {radius:g} m from any wall")
            carries.append((order["time"], order["pose"]))
            continue
        told = (
            ["place", order["pose"]]
            if order["pose"]
            else [order["order"], "ordered by the operator"]
        )
        orders.append((order["time"], told))
    warnings += warnings_for(config, [t for t in targets if list(t.point[:2]) not in walled])
    goals, grid = config["goals"] + own, world.walls.grid
    expect = _read_expect(top.table("expect"), goals, reader)
    for i, formula in enumerate(expect["holds"], 1):
        config["monitors"] = config.get("monitors", {}) | {
            f"expect {i}": missions.expectation(formula)
        }
    mark_format(config)
    return Scenario(
        path=path,
        files=[
            path,
            robot_path,
            *robot.behavior_files,
            *robot.map_files,
            *reading_files,
            *([world.people.path] if world.people else ()),
            *(grid.files if grid else ()),
        ],
        robot=robot,
        config=cast(Config, config),
        seed=options["seed"],
        duration=options["duration"],
        world=world,
        goals=goals,
        orders=sorted(orders, key=lambda order: order[0]),
        carries=sorted(carries, key=lambda carry: carry[0]),
        faults=[_read_fault(table, config) for table in top.tables("faults")],
        expect=expect,
        warnings=warnings,
        team=team,
    )


def _map_for(table: Table, config: dict[str, Any], world: World, goals: list[Spec]) -> Any:
    """A robot that can use a map gets the world's, unless it is to draw its own."""
    own = config["map"]
    if own is None or "width" in own:
        return None if own and own["cells"] and "map" in world.withhold else own
    steps = all_steps(config["goals"] + goals, plans=config.get("plans"))
    if any("explore" in step["do"] for _, step in steps):
        return blank_map(own, BLANK, config["start"] or (0, 0), table, "map")
    if world.walls.grid is None or "map" in world.withhold:
        return own
    return fitted(own, world.walls.grid, table, "map")


def _read_fault(table: Table, config: dict[str, Any]) -> dict[str, Any]:
    fault = table.read(_FAULT)
    table.refer("sensor", "sensor", fault["sensor"], config["sensors"])
    if fault["until"] is not None and fault["until"] <= fault["time"]:
        raise table.error("until", f'"until" must be later than "time", which is {fault["time"]:g}')
    try:
        check_amount(fault["mode"], config["sensors"][fault["sensor"]]["kind"], fault["amount"])
    except ValueError as error:
        raise table.error("amount", str(error)) from error
    return fault


def check_amount(mode: str, kind: str, amount: float | None) -> None:
    if amount is None:
        return
    if mode not in _AMOUNTS or (mode == "wrong" and kind == "bumper"):
        raise ValueError(f'a {kind} that is "{mode}" takes no "amount"')
    checked('"amount"', amount, _AMOUNTS[mode])


def _read_expect(table: Table, goals: list[Spec], reader: GoalReader) -> dict[str, Any]:
    expect = table.read(_EXPECT | {"holds": list_of(reader.vocabulary.formula(TRUTH, banned=()))})
    ending = [goal["name"] for goal in goals if not goal["standing"]]
    for key in ("order", "failed", "pending"):
        for name in expect[key]:
            table.refer(
                key, "goal", name, [g["name"] for g in goals] if key == "failed" else ending
            )
    return expect
