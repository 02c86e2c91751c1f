"""outbid sim, and outbid demo"""

import json
import sys
from argparse import Namespace
from contextlib import ExitStack, redirect_stdout
from typing import IO, Any

from host_tools.config.scenario import load_scenario
from host_tools.files import SHIPPED
from host_tools.narration import is_notable, narrate, printable
from host_tools.outputs import Progress, refuse_overlap, writing
from host_tools.report.history import History
from host_tools.report.page import render
from host_tools.sim.mission import Mission, Watcher
from onboard.snapshot import Snapshot


def run(options: Namespace) -> int:
    # What a behavior prints must not get into the JSON.
    with redirect_stdout(sys.stderr if options.json else sys.stdout):
        summary = _simulate(options)
    if options.json:
        print(json.dumps(summary))
    else:
        _print_summary(summary)
        if options.report:
            print(f"Report: {options.report.absolute().as_uri()}")
    return 0 if summary["passed"] else 1


def _simulate(options: Namespace) -> dict[str, Any]:
    scenario = load_scenario(options.scenario or SHIPPED / "scenarios" / "demo.toml")
    mission = Mission(scenario, options.seed, options.core)
    refuse_overlap([options.trace, options.report], scenario.files)
    for warning in scenario.warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)
    if mission.core == "python" and options.core is None:
        print("note: the C kernels are not built, so their Python twins run", file=sys.stderr)

    progress = Progress()
    mission.watchers.append(_commentator(mission, progress, options))
    with ExitStack() as stack:
        stack.callback(progress.clear)
        if options.trace:
            mission.watchers.append(_tracer(mission, stack.enter_context(writing(options.trace))))
        if not options.report:
            return mission.run()
        report = stack.enter_context(writing(options.report))
        history = History()
        mission.watchers.append(_historian(mission, history))
        summary = mission.run()
        report.write(render(scenario.path.stem, history, summary, scenario.goals, scenario.world))
        return summary


def _commentator(mission: Mission, progress: Progress, options: Namespace) -> Watcher:
    def watch(snapshot: Snapshot, events: list[dict[str, Any]]) -> None:
        for event in events:
            if options.verbose or (is_notable(event) and not options.json):
                progress.clear()
                print(f"{event['ms'] / 1000:7.2f} s  {narrate(event)}")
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


def _historian(mission: Mission, history: History) -> Watcher:
    controller, truth = mission.controller, mission.physics

    def watch(snapshot: Snapshot, events: list[dict[str, Any]]) -> None:
        history.add_events(events)
        history.add_sample(
            controller.robot.now_ms, (truth.x, truth.y), controller.arbiter.activations()
        )

    return watch


def _print_summary(summary: dict[str, Any]) -> None:
    done = sum(goal["state"] == "done" for goal in summary["goals"])
    print(
        f"\n{'PASSED' if summary['passed'] else 'FAILED'}: {done} of {len(summary['goals'])} goals"
        f" done in {summary['time']:.1f} s over {summary['distance']:.1f} m"
    )
    keys = ("collisions", "preemptions", "reallocations", "seed", "core")
    print(", ".join(f"{key} {summary[key]}" for key in keys))
    for complaint in summary["complaints"]:
        print(f"  {printable(complaint)}")
