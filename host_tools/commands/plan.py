"""outbid plan"""

import json
from argparse import Namespace
from collections.abc import Mapping
from typing import Any

from host_tools.config.plans import NoPlan
from host_tools.config.robot import load_robot
from host_tools.config.scenario import load_scenario
from host_tools.config.table import Table
from host_tools.files import InputError, find_either, suggest
from host_tools.planning.nodes import describe
from host_tools.printable import printable


def run(options: Namespace) -> int:
    try:
        plans = _config_in(options.file).get("plans", {})
    except NoPlan as error:
        print(
            json.dumps({"plan": None, "why": str(error)}) if options.json else printable(str(error))
        )
        return 1
    if not plans:
        raise InputError(f"{options.file} has no [plans.NAME]. Try: outbid plan two_doors")
    if options.name is not None and options.name not in plans:
        raise InputError(f'there is no plan "{options.name}". {suggest(options.name, plans)}')
    for name in plans if options.name is None else [options.name]:
        plan, found = plans[name], plans[name]["found"]
        if options.json:
            degrees = {key: found[key] for key in ("success", "failure")}
            head = {"name": name, "degrees": plan["degrees"], **degrees}
            print(json.dumps(head | {"plan": _nested(plan, found["first"])}))
        else:
            print("\n".join(map(printable, describe(name, plan))))
    return 0


def _config_in(name: str) -> Mapping[str, Any]:
    path = find_either(name)
    is_scenario = Table.load(path).values.keys() & {"robot", "world"}
    return load_scenario(path).config if is_scenario else load_robot(path).config


def _nested(plan: Mapping[str, Any], at: int | str) -> Any:
    if isinstance(at, str):
        return at
    node = plan["found"]["nodes"][at]
    branches = [each | {"next": _nested(plan, each["next"])} for each in node["branches"]]
    return {"action": plan["actions"][node["action"]]["name"], "branches": branches}
