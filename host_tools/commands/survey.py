"""outbid survey"""

import sys
from argparse import Namespace
from pathlib import Path
from tempfile import TemporaryDirectory

from host_tools.files import InputError
from host_tools.link.black_box import list_parts
from host_tools.link.fetching import fetch_into
from host_tools.link.options import connect
from host_tools.maps.saving import image_beside, save_map
from host_tools.outputs import Progress, refuse_overlap, writing
from host_tools.survey.drawing import draw
from host_tools.survey.logs import read_scans
from host_tools.survey.recorded import FEWEST_BEAMS
from host_tools.survey.surveyor import Surveyor
from onboard.navigation.cells import WALL


def run(options: Namespace) -> int:
    if (options.log is None) == (options.port is None):
        raise InputError("name either a log, or a robot with --port")
    outputs = [options.map, image_beside(options.map), options.poses]
    refuse_overlap(outputs, [options.log] if options.log else [])
    progress = Progress()
    try:
        if options.log:
            _survey(options.log, options, progress)
        else:
            with TemporaryDirectory(prefix="outbid-black-box-") as folder:
                _fetch(Path(folder), options)
                _survey(Path(folder), options, progress)
    finally:
        progress.clear()
    return 0


def _fetch(folder: Path, options: Namespace) -> None:
    with connect(options) as client:
        if not (parts := list_parts(client)):
            raise InputError("this robot's black box is empty")
        fetch_into(folder, client, parts, parts)


def _survey(log: Path, options: Namespace, progress: Progress) -> None:
    surveyor, source = Surveyor(), options.log or options.port
    for count, scan in enumerate(read_scans(log, is_live=not options.log), 1):
        surveyor.take(scan)
        if progress.is_due():
            progress.show(f"matched {count} scans")
    progress.clear()
    if not surveyor.times:
        raise InputError(
            f"{source}: it holds no scans. A survey needs a lidar of {FEWEST_BEAMS} beams or more"
            " that is in use, recorded by sim, virtual or outbid-robot, not by tail"
        )
    loops = sum(edge.is_loop for edge in surveyor.graph.edges)
    print(f"matched {len(surveyor.times)} scans, with {loops} ties across loops", file=sys.stderr)
    poses, drawn = surveyor.finish()
    if not drawn.all():
        print(
            f"warning: {(~drawn).sum()} scans are left off the map. The robot was restarted or"
            " moved, and they fit nowhere on it. Their poses are in frames of their own",
            file=sys.stderr,
        )
    views = [(poses[number], scan) for number, scan in surveyor.views if drawn[number]]

    def report(done: int) -> None:
        if progress.is_due():
            progress.show(f"drawing the map: {done / len(views):.0%}")

    spec, states = draw(views, report)
    progress.clear()
    if WALL not in states:
        raise InputError(f"{source}: its scans show no walls, so there is nothing to map")
    if options.poses:
        with writing(options.poses) as file:
            file.write("t,x,y,theta\n")
            for time, (x, y, theta) in zip(surveyor.times, poses, strict=True):
                file.write(f"{time:.6f},{x:.4f},{y:.4f},{theta:.5f}\n")
    save_map(options.map, spec, states)
    print(f"Wrote {options.map} and its image.")
