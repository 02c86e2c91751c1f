"""The same controller and cases in MuJoCo and in our simulator. It needs the `bench` extra.

python -m tests.bench.in_mujoco check [--hard]
python -m tests.bench.in_mujoco barn DATA [--every N | --worlds N...] [--hard]
python -m tests.bench.in_mujoco house [MAP.yaml] [--runs N | --seeds N...] [--hard]

DATA is the folder that holds barn/worlds.csv. The body is checked before any case is run.
"""

import argparse
import csv
import importlib.util
import math
import statistics
import sys
from pathlib import Path

from host_tools.files import SHIPPED, InputError
from host_tools.sim.devices import SimulatedClock
from host_tools.sim.mission import Mission
from onboard.catalog import assemble
from onboard.kernels import choose_core
from onboard.loop import Loop
from tests.bench import barn
from tests.bench.mujoco_cases import barn_case, house_case, judged, rover, scenario_of

# As a scenario's [truth], which both bodies take: the motors' strength, and the lidar's kind.
USUAL, HARD = {"brakes": 2.0, "spin": False}, {"brakes": 1.1, "spin": True}


def in_ours(case):
    mission = Mission(case.scenario)
    return judged(case.scenario, mission.loop, mission.physics)


def in_mujoco(case):
    from tests.bench.mujoco_body import Body, sensors_of

    scenario = case.scenario
    config, truth = scenario.config, scenario.world.truth
    body = Body(config, scenario.world.start, case.posts, case.boxes, truth.brakes)
    sensors = sensors_of(config, body, scenario.seed, truth.spin)
    controller = assemble(config, scenario.robot.library, choose_core(None))
    return judged(scenario, Loop(controller, SimulatedClock(body), sensors, {"motor": body}), body)


def check(truth, aloud):
    from tests.bench.mujoco_checks import checks

    failures = 0
    for robot in (rover(), barn.ROBOT):
        config = scenario_of(robot).config
        for what, measured, expected, allowed in checks(config, truth["brakes"]):
            failed = not abs(measured - expected) <= allowed
            failures += failed
            if aloud or failed:
                figures = f"{measured:.3f}, expected {expected:.3f} +- {allowed:.3f}"
                print(f"{config['name']}: {what}: {figures}{' FAILED' * failed}")
    if failures:
        sys.exit(f"The MuJoCo body fails {failures} of its checks, so no case was run.")


def compare(cases):
    """Whether every goal was reached in both, with no collision."""
    runs = {"ours": [], "MuJoCo": []}
    for case in cases:
        for name, fly in (("ours", in_ours), ("MuJoCo", in_mujoco)):
            runs[name].append(fly(case))
            for trouble in runs[name][-1].troubles:
                print(f"  {case.scenario.seed} in {name}, {trouble}", flush=True)
    for name, own in runs.items():
        goals, reached, false, collisions, alarms = (
            sum(getattr(run, key) for run in own)
            for key in ("goals", "reached", "false", "collisions", "alarms")
        )
        times = [run.seconds for run in own if run.reached == run.goals] or [math.nan]
        errors = [run.error for run in own]
        print(
            f"{name}: {reached} of {goals} goals, {false} false arrivals, {collisions} collisions,"
            f" {alarms} alarms; {statistics.median(times):.1f} s at the median and"
            f" {max(times):.1f} s at worst; pose off by {statistics.median(errors):.3f} m and"
            f" {max(errors):.3f} m"
        )
    return all(r.reached == r.goals and not r.collisions for own in runs.values() for r in own)


def barn_cases(options, truth):
    with (options.data / "barn/worlds.csv").open() as file:
        rows = {int(row["world"]): row for row in csv.DictReader(file)}
    if absent := set(options.worlds or ()) - set(rows):
        raise InputError(f"{file.name} has no world {min(absent)}. Choose from its first column")
    return (barn_case(rows[n], truth) for n in options.worlds or list(rows)[:: options.every])


def house_cases(options, truth):
    path = options.map or SHIPPED / "maps/house/map.yaml"
    return (house_case(path, seed, truth) for seed in options.seeds or range(options.runs))


def count(text):
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be 1 or more")
    return int(text)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    commands = parser.add_subparsers(required=True)
    alone, worlds, house = map(commands.add_parser, ("check", "barn", "house"))
    for command, cases in ((alone, None), (worlds, barn_cases), (house, house_cases)):
        command.add_argument("--hard", action="store_true", help="weak motors, a spinning lidar")
        command.set_defaults(cases=cases)
    worlds.add_argument("data", type=Path)
    worlds.add_argument("--every", type=count, default=1)
    worlds.add_argument("--worlds", type=int, nargs="+")
    house.add_argument("map", type=Path, nargs="?")
    house.add_argument("--runs", type=count, default=20)
    house.add_argument("--seeds", type=int, nargs="+")
    options = parser.parse_args()
    if not importlib.util.find_spec("mujoco"):
        sys.exit('MuJoCo is not installed. Run: pip install -e ".[bench]"')
    truth = HARD if options.hard else USUAL
    check(truth, aloud=not options.cases)
    try:
        sys.exit(bool(options.cases) and not compare(options.cases(options, truth)))
    except (InputError, OSError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
