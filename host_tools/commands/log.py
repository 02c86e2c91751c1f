"""outbid log"""

import json
import math
import shlex
import sys
import time
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import asdict

from host_tools.clock import lasting, parse_duration, parse_moment, shown
from host_tools.files import InputError
from host_tools.link.black_box import Part, list_parts
from host_tools.link.fetching import fetch_into
from host_tools.link.options import connect
from host_tools.printable import printable

_FAR = 60.0  # Seconds between two clocks that are worth a warning.
_AROUND = 60.0  # Seconds on each side of --at: what led up to it, and what came of it.


def run(options: Namespace) -> int:
    ways = (options.at, options.last, options.until if options.since is None else options.since)
    if sum(way is not None for way in ways) > 1:
        raise InputError("give only one of --at, --last, and --since with --until")
    _window(options, time.time())  # A mistyped time is told of before the link is tried.
    with connect(options) as client:
        if not (parts := list_parts(client)):
            raise InputError("this robot's black box is empty. Can it write to its state folder?")
        now = parts[-1].ended  # By the robot's clock: that part is being written.
        _compare_clocks(now, time.time())
        if not (wanted := _chosen(parts, options, now)):
            held = f"from {shown(_began(parts[0]))} to {shown(now)}"
            raise InputError(
                f"the black box holds nothing of that time. It runs {held}:"
                " leave the time out to list it"
            )
        _list(wanted, options.json)
        if options.output:
            size = fetch_into(options.output, client, parts, wanted)
            folder = printable(shlex.quote(str(options.output)))
            done = f"Fetched {size / 1e6:.1f} MB into {folder}. Next: outbid report {folder}"
            print(done, file=sys.stderr if options.json else sys.stdout)
    return 0


def _began(part: Part) -> float:
    return part.ended if part.began is None else part.began


def _compare_clocks(robot: float, laptop: float) -> None:
    if abs(robot - laptop) > _FAR:
        way = "behind" if robot < laptop else "ahead of"
        print(
            f"warning: the robot's clock is {lasting(abs(robot - laptop))} {way} this computer's:"
            f" it says {shown(robot)}. A Pi with no clock battery is wrong until it finds a"
            " network. All times here are by the robot's clock, and --last works all the same",
            file=sys.stderr,
        )


def _window(options: Namespace, now: float) -> tuple[float, float]:
    if options.last is not None:
        return now - parse_duration(options.last, "--last"), math.inf
    if options.at is not None:
        begin, end = parse_moment(options.at, "--at", now)
        return begin - _AROUND, end + _AROUND
    since = None if options.since is None else parse_moment(options.since, "--since", now)[0]
    until = math.inf
    if options.until is not None:
        until = parse_moment(options.until, "--until", now, since)[1]
    return -math.inf if since is None else since, until


def _chosen(parts: Sequence[Part], options: Namespace, now: float) -> list[Part]:
    since, until = _window(options, now)
    if until < since:
        raise InputError(f"--until is {shown(until)}, which is before --since, {shown(since)}")
    if options.last is not None:  # Parts from before the clock was set back are not recent.
        first = len(parts) - 1
        while first and since <= parts[first - 1].ended <= parts[first].ended + _FAR:
            first -= 1
        return list(parts[first:])
    spans = ((part, sorted((_began(part), part.ended))) for part in parts)
    return [part for part, (begin, end) in spans if end >= since and begin <= until]


def _list(parts: Sequence[Part], as_json: bool) -> None:
    if as_json:
        print(*(json.dumps(asdict(part) | {"name": part.name}) for part in parts), sep="\n")
        return
    print(f"{'part':>6}  {'from':19}  {'to':19}  {'length':>8}  {'size':>8}")
    for part in parts:
        times = f"{shown(_began(part))}  {shown(part.ended)}"
        length = lasting(max(0.0, part.ended - _began(part)))
        print(f"{part.number:6}  {times}  {length:>8}  {part.size / 1e6:5.1f} MB")
