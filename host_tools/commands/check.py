"""outbid check"""

import sys
from argparse import Namespace

from host_tools.config.robot import load_robot
from host_tools.config.scenario import load_scenario
from host_tools.config.table import Table
from host_tools.config.targets import warn
from host_tools.files import InputError, find_either
from host_tools.printable import printable

_ROBOT_KEYS = {
    "name",
    "rate",
    "body",
    "gate",
    "mutexes",
    "sensors",
    "percepts",
    "behaviors",
    "devices",
    "map",
}
_SCENARIO_KEYS = {
    "robot",
    "seed",
    "duration",
    "world",
    "truth",
    "readings",
    "faults",
    "operator",
    "expect",
}


def run(options: Namespace) -> int:
    status = 0
    for name in options.files:
        try:
            print(printable(f"{name}: {_check(name)}"))
        except InputError as error:
            print(printable(str(error)), file=sys.stderr)
            status = 2
    return status


def _check(name: str) -> str:
    path = find_either(name)
    keys = Table.load(path).values.keys()
    if len(keys & _ROBOT_KEYS) > len(keys & _SCENARIO_KEYS):
        robot = load_robot(path)
        warn(*robot.warnings())
        config = robot.config
        return f"ok, robot {config['name']} with {len(config['sensors'])} sensors"
    scenario = load_scenario(path)
    warn(*scenario.warnings)
    return f"ok, a scenario for {scenario.config['name']}"
