"""outbid sim, and outbid demo"""

import json
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from contextlib import ExitStack, redirect_stdout
from pathlib import Path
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
from host_tools.sim.physics import Physics
from host_tools.sim.recording import recording
from host_tools.sim.scene import scene_message
from host_tools.sim.team import Member, TeamMission, mission_for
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
    kind = DrivenMission if options.drivers else mission_for
    mission = kind(scenario, options.seed, options.core)
    if mission.core == "python" and options.core is None:
        print("note: the C kernels are not built, so their Python twins run", file=sys.stderr)
    navigation = _members(mission)[0].controller.capabilities.get("navigation")
    if options.save_map:
        refuse_overlap([options.save_map, image_beside(options.save_map)], scenario.files)
        if navigation is None:
            raise InputError("the robot has no map in this scenario, so there is none to save")
    summary = fly(mission, options)
    if options.save_map and navigation is not None:
        save_map(options.save_map, vars(navigation.grid), navigation.lasting_cells())
    return summary


def _members(mission: Mission | TeamMission) -> Sequence[Mission]:
    return mission.members if isinstance(mission, TeamMission) else [mission]


def fly(mission: Mission | TeamMission, options: Namespace) -> dict[str, Any]:
    """Run a mission, telling of it and writing the files that the options ask for."""
    scenario, members = mission.scenario, _members(mission)
    records = [_record_of(options.record, i) for i in range(len(members)) if options.record]
    refuse_overlap([options.trace, options.report, *records], scenario.files)
    for warning in scenario.warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)
    progress = Progress()
    for member in members:
        member.watchers.append(_commentator(member, progress, options))
    with ExitStack() as stack:
        stack.callback(progress.clear)
        if options.trace:
            _trace(mission, stack.enter_context(writing(options.trace)))
        readers: list[Callable[[dict[str, Any]], None]] = []
        for member, path in zip(members, records, strict=False):
            file = stack.enter_context(writing(path, binary=True))
            readers.append(stack.enter_context(recording(member, file)))
        if options.report:
            report, history = stack.enter_context(writing(options.report)), History()
            history.add({"topic": "config", "ms": 0, "config": members[0].controller.config})
            history.add(scene_message(scenario.world))
            readers.append(history.add)
            members[0].sampling = True
            members[0].watchers.append(lambda _, messages: history.add(*messages))
            if isinstance(mission, TeamMission):
                _report_team(mission, history)
        summary = mission.run()
        ms = max(member.controller.events.now_ms for member in members)
        for read in readers:
            read({"topic": "summary", "ms": ms, **summary})
        if options.report:
            report.write(render(scenario.path.stem, history))
        return summary


def _report_team(mission: TeamMission, history: History) -> None:
    """The report is robot 0's. This adds what goes on without it, or after its death."""
    first, *others = mission.members

    def add_tasks(snapshot: Snapshot, events: list[dict[str, Any]]) -> None:
        for event in events:
            if event["topic"] == "task":
                history.crew.hear(event["ms"], event)

    for member in others:
        member.watchers.append(add_tasks)
    mission.after_step.append(lambda: history.crew.hear(0, {"bodies": first.bodies()}))


def _record_of(path: Path, robot: int) -> Path:
    """Each robot has a file of its own, as it would on its own disk."""
    return path.parent / f"{path.stem}.robot{robot}{path.suffix}" if robot else path


def _commentator(mission: Mission, progress: Progress, options: Namespace) -> Watcher:
    own_id = mission.id if isinstance(mission, Member) else None
    who = None if own_id is None else f"robot {own_id}"

    def watch(snapshot: Snapshot, events: list[dict[str, Any]]) -> None:
        for event in events:
            if event["topic"] in EVENTS and (
                options.verbose
                or event["topic"] == "raised"
                or (is_notable(event) and not options.json)
            ):
                progress.clear()
                text = narrate(event, is_local=not getattr(options, "port", None))
                needs_name = who and not (event["topic"] == "task" and event["robot"] == own_id)
                print(stamp(event) + (f"{who}: {text}" if needs_name else text))
        if progress.is_due():
            goals = mission.judge.goals.values()
            ended = sum(goal["state"] != "pending" for goal in goals)
            time = f"{mission.physics.time:.0f} of at most {mission.scenario.duration:g} s"
            progress.show(f"simulated {time}; {ended} of {len(goals)} goals ended")

    return watch


def _trace(mission: Mission | TeamMission, file: IO[str]) -> None:
    def write(truth: Physics, more: str = "") -> None:
        file.write(f"{truth.time:.6f},{truth.x:.6f},{truth.y:.6f},{truth.theta:.6f}{more}\n")

    def write_all() -> None:
        for i, member in enumerate(_members(mission)):
            write(member.physics, f",{i}")

    if isinstance(mission, TeamMission):
        file.write("t,x,y,theta,robot\n")
        mission.after_step.append(write_all)
    else:
        file.write("t,x,y,theta\n")
        mission.watchers.append(lambda *_: write(mission.physics))


def print_summary(summary: dict[str, Any]) -> None:
    done = sum(goal["state"] == "done" for goal in summary["goals"])
    print(
        f"\n{'PASSED' if summary['passed'] else 'FAILED'}: {done} of {len(summary['goals'])} goals"
        f" done in {summary['time']:.1f} s over {summary['distance']:.1f} m"
    )
    keys = ["collisions", "preemptions", "reallocations", "seed", "core"]
    keys += ["contacts"] * bool(summary.get("contacts"))
    print(", ".join(f"{key} {summary[key]}" for key in keys))
    for row in summary.get("robots", ()):
        state, count = row["state"], row["collisions"]
        print(f"robot {row['id']}: {state}, {row['distance']:.1f} m, collisions {count}")
    for complaint in summary["complaints"]:
        print(f"  {printable(complaint)}")
