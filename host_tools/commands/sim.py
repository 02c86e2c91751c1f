"""outbid sim, and outbid demo"""

import json
import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack, redirect_stdout
from typing import IO, Any

from firmware.recording.schemas import EVENTS
from host_tools.config.scenario import load_scenario
from host_tools.emulators.mission import DrivenMission
from host_tools.files import SHIPPED, InputError
from host_tools.maps.saving import image_beside, save_map
from host_tools.narration import is_notable, narrate, stamp
from host_tools.outputs import Progress, refuse_overlap, writing
from host_tools.printable import printable
from host_tools.report.history import History
from host_tools.report.page import render
from host_tools.sim.mission import Mission, Watcher
from host_tools.sim.recording import recording
from host_tools.sim.scene import scene_message
from onboard.snapshot import Snapshot


def run(options: Namespace) -> int:
    # What a behavior prints must not get into the JSON.
    with redirect_stdout(sys.stderr if options.json else sys.stdout):
        summary = _simulate(options)
    if options.json:
        print(json.dumps(summary))
    else:
        print_summary(summary)
        if options.report:
            print(f"Report: {options.report.absolute().as_uri()}")
    return 0 if summary["passed"] else 1


def _simulate(options: Namespace) -> dict[str, Any]:
    scenario = load_scenario(options.scenario or SHIPPED / "scenarios" / "demo.toml")
    kind = DrivenMission if options.drivers else Mission
    mission = kind(scenario, options.seed, options.core)
    if mission.core == "python" and options.core is None:
        print("note: the C kernels are not built, so their Python twins run", file=sys.stderr)
    navigation = mission.controller.capabilities.get("navigation")
    if options.save_map:
        refuse_overlap([options.save_map, image_beside(options.save_map)], scenario.files)
        if navigation is None:
            raise InputError("the robot has no map in this scenario, so there is none to save")
    summary = fly(mission, options)
    if options.save_map and navigation is not None:
        save_map(options.save_map, vars(navigation.grid), navigation.lasting_cells())
    return summary


def fly(mission: Mission, options: Namespace) -> dict[str, Any]:
    """Run a mission, telling of it and writing the files that the options ask for."""
    scenario = mission.scenario
    refuse_overlap([options.trace, options.report, options.record], scenario.files)
    for warning in scenario.warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)
    progress = Progress()
    mission.watchers.append(_commentator(mission, progress, options))
    with ExitStack() as stack:
        stack.callback(progress.clear)
        if options.trace:
            mission.watchers.append(_tracer(mission, stack.enter_context(writing(options.trace))))
        readers: list[Callable[[dict[str, Any]], None]] = []
        if options.record:
            file = stack.enter_context(writing(options.record, binary=True))
            readers.append(stack.enter_context(recording(mission, file)))
        if options.report:
            report, history = stack.enter_context(writing(options.report)), History()
            history.add({"topic": "config", "ms": 0, "config": mission.controller.config})
            history.add(scene_message(scenario.world))
            readers.append(history.add)
            mission.sampling = True
            mission.watchers.append(lambda _, messages: history.add(*messages))
        summary = mission.run()
        for read in readers:
            read({"topic": "summary", "ms": mission.controller.events.now_ms, **summary})
        if options.report:
            report.write(render(scenario.path.stem, history))
        return summary


def _commentator(mission: Mission, progress: Progress, options: Namespace) -> Watcher:
    def watch(snapshot: Snapshot, events: list[dict[str, Any]]) -> None:
        for event in events:
            if event["topic"] in EVENTS and (
                options.verbose
                or event["topic"] == "raised"
                or (is_notable(event) and not options.json)
            ):
                progress.clear()
                print(stamp(event) + narrate(event, is_local=not getattr(options, "port", None)))
        if progress.is_due():
            goals = mission.judge.goals.values()
            ended = sum(goal["state"] != "pending" for goal in goals)
            time = f"{mission.physics.time:.0f} of at most {mission.scenario.duration:g} s"
            progress.show(f"simulated {time}; {ended} of {len(goals)} goals ended")

    return watch


def _tracer(mission: Mission, file: IO[str]) -> Watcher:
    file.write("t,x,y,theta\n")
    truth = mission.physics

    def watch(snapshot: Snapshot, events: list[dict[str, Any]]) -> None:
        file.write(f"{truth.time:.6f},{truth.x:.6f},{truth.y:.6f},{truth.theta:.6f}\n")

    return watch


def print_summary(summary: dict[str, Any]) -> None:
    done = sum(goal["state"] == "done" for goal in summary["goals"])
    print(
        f"\n{'PASSED' if summary['passed'] else 'FAILED'}: {done} of {len(summary['goals'])} goals"
        f" done in {summary['time']:.1f} s over {summary['distance']:.1f} m"
    )
    keys = ["collisions", "preemptions", "reallocations", "seed", "core"]
    keys += ["contacts"] * bool(summary.get("contacts"))
    print(", ".join(f"{key} {summary[key]}" for key in keys))
    for complaint in summary["complaints"]:
        print(f"  {printable(complaint)}")
