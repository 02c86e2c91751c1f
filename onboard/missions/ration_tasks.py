"""The tasks of a `ration` goal, and the steps that they become."""

from onboard.missions.composite import check_steps
from onboard.parameters import REQUIRED, check_options, declare, label, number, point, refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping
    from typing import Any

MOST_RATIONED, MOST_WAYS = 20, 4
_LONGEST_PART = 48  # Characters. A task's name and a way's make one step's name.


def _check_part(value: object) -> object:
    if "/" in label().check(value) or len(str(value)) > _LONGEST_PART:
        raise refusal(f'at most {_LONGEST_PART} characters, without "/"', value)
    return value


def _check_named(value: object, schema: "Mapping[str, Any]", most: int) -> "list[dict[str, Any]]":
    if not isinstance(value, (list, tuple)) or not 0 < len(value) <= most:
        raise refusal(f"a list of 1 to {most} tables", value)
    tables = [check_options(each, schema) for each in value]
    if len({table["name"] for table in tables}) < len(tables):
        raise ValueError("must all have different names")
    return tables


WAY_OPTIONS = {
    "name": declare(REQUIRED, _check_part),
    "pays": number(1.0, above=0),
    "chance": number(1.0, above=0, most=1),  # That its steps succeed.
    "otherwise": number(0.0, least=0),  # What it pays if they fail.
    "charge": number(0.0, least=0, most=1),
    "seconds": number(least=0.01),
    "steps": declare(REQUIRED, check_steps),
}
TASK_OPTIONS = {
    "name": declare(REQUIRED, _check_part),
    "at": point(),
    "heading": number(None),
    "worth": number(1.0, above=0),
    "ways": declare(REQUIRED, _check_named, WAY_OPTIONS, MOST_WAYS),
}


def check_rationed(value: object) -> "list[dict[str, Any]]":
    return _check_named(value, TASK_OPTIONS, MOST_RATIONED)


def expected_pay(task: "Mapping[str, Any]", way: "Mapping[str, Any]") -> float:
    pay: float = way["chance"] * way["pays"] + (1 - way["chance"]) * way["otherwise"]
    return float(task["worth"]) * pay


def step_to(task: "Mapping[str, Any]") -> "dict[str, Any]":
    arguments = {"at": task["at"], "heading": task["heading"]}
    return {"name": "to " + task["name"], "do": ["go_to"], "arguments": arguments}


def step_for(task: "Mapping[str, Any]", way: "Mapping[str, Any]") -> "dict[str, Any]":
    name = task["name"] + "/" + way["name"]
    return {"name": name, "do": ["sequence"], "arguments": {"steps": way["steps"]}}


def step_home(dock: object) -> "dict[str, Any]":
    return {"name": "home", "do": ["go_to"], "arguments": {"at": dock}}


def rationed_steps(arguments: "Mapping[str, Any]") -> "list[dict[str, Any]]":
    """Every step that a goal with these arguments may begin."""
    steps = [step_home(arguments["dock"])]
    for task in check_rationed(arguments["tasks"]):
        steps += [step_to(task)] + [step_for(task, way) for way in task["ways"]]
    return steps
