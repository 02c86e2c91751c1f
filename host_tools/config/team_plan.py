"""The [team] table of a scenario: where each robot starts, and what befalls them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from host_tools.config.maps import memory_for
from host_tools.config.place_table import POSE, in_numbers
from host_tools.config.table import Table
from onboard.parameters import check_numbers, declare, integer, number, refusal
from onboard.team.team import MOST_ROBOTS

Pose = tuple[float, float, float]

MAX_MAPS = 700  # MB that the maps of all the robots may take, in one simulator.
_RADIO = {"loss": number(0.0, least=0, most=1), "delay": number(0.0, least=0, most=600)}


@dataclass(frozen=True)
class Split:
    groups: Sequence[Sequence[int]]  # A robot that is in none hears nobody.
    time: float
    until: float | None

    def parts(self, a: int, b: int, now: float) -> bool:
        is_on = self.time <= now < (self.until or math.inf)
        return is_on and not any(a in group and b in group for group in self.groups)


@dataclass(frozen=True)
class TeamPlan:
    starts: Sequence[Pose]
    loss: float
    delay: float
    deaths: Mapping[int, float]  # Times, by robot.
    joins: Mapping[int, float]
    splits: Sequence[Split]


def read_team_plan(top: Table, robot: Mapping[str, Any]) -> TeamPlan | None:
    if "team" not in top.values:
        return None
    table = top.table("team")
    radio = table.read(_RADIO, ["starts", "deaths", "joins", "splits"])
    starts = _read_starts(table, robot)
    member = integer(least=0, most=len(starts) - 1)
    joins = _read_times(table, "joins", member, {})
    deaths = _read_times(table, "deaths", member, joins)
    splits = [_read_split(split, member) for split in table.tables("splits")]
    return TeamPlan(starts, radio["loss"], radio["delay"], deaths, joins, splits)


def check_maps(table: Table, plan: TeamPlan, drawn: Mapping[str, Any] | None) -> None:
    """Each robot has a map of its own."""
    each = memory_for(drawn) / 1e6 if drawn and "width" in drawn else 0
    if (count := len(plan.starts)) > 1 and count * each > MAX_MAPS:
        cause = f"the maps of {count} robots need {count * each:.0f} MB, and {MAX_MAPS} are allowed"
        cure = 'Use fewer robots, or a coarser "resolution" or smaller "blank" under [map]'
        raise table.error("starts", f"{cause}. {cure}")


def _read_starts(table: Table, robot: Mapping[str, Any]) -> list[Pose]:
    def check(value: object) -> list[Any]:
        if not isinstance(value, list) or not 0 < len(value) <= MOST_ROBOTS:
            raise refusal(f"a list of 1 to {MOST_ROBOTS} poses, each [x, y, theta]", value)
        try:
            poses = [in_numbers(robot.get("places", {}), pose, POSE) for pose in value]
            return [check_numbers(pose, "x", "y", "theta") for pose in poses]
        except ValueError as error:
            raise ValueError(f"has a bad pose: {error}") from None

    starts: list[Pose] | None = table.get("starts", declare(None, check))
    if starts is None:
        raise table.error(None, '[team] needs "starts", with an [x, y, theta] for each robot')
    width = 2 * robot["body"]["radius"]
    for i, start in enumerate(starts):
        for j in range(i):
            if math.dist(start[:2], starts[j][:2]) <= width:
                cause = f"robots {j} and {i} would start touching"
                raise table.error("starts", f"{cause}. Put them over {width:g} m apart")
    return starts


def _read_times(
    table: Table, key: str, member: object, earliest: Mapping[int, float]
) -> dict[int, float]:
    times: dict[int, float] = {}
    for inner in table.tables(key):
        entry = inner.read({"robot": member, "time": number(least=0)})
        robot, time = entry["robot"], entry["time"]
        if robot in times:
            raise inner.error("robot", f'robot {robot} is in "{key}" twice. Keep one')
        if time < earliest.get(robot, 0):
            cause = f"robot {robot} joins at {earliest[robot]:g} s, so it must die later than that"
            raise inner.error("time", cause)
        times[robot] = time
    return times


def _read_split(table: Table, member: Any) -> Split:
    def check(value: object) -> list[list[int]]:
        if not isinstance(value, list) or not all(isinstance(group, list) for group in value):
            raise refusal("lists of robots that hear each other, such as [[0, 1], [2]]", value)
        try:
            return [[member.check(robot) for robot in group] for group in value]
        except ValueError as error:
            raise ValueError(f"has a bad robot: it {error}") from None

    times = {"time": number(0.0, least=0), "until": number(None, above=0)}
    split = Split(**table.read({"groups": declare(None, check)} | times))
    if "groups" not in table.values:
        raise table.error(None, 'a split needs "groups", such as [[0, 1], [2]]')
    if split.until is not None and split.until <= split.time:
        raise table.error("until", f'"until" must be later than "time", which is {split.time:g}')
    return split
