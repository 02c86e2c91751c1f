"""outbid status"""

import json
from argparse import Namespace
from collections.abc import Iterator, Mapping
from typing import Any

from host_tools.config.as_text import to_toml
from host_tools.files import InputError
from host_tools.link.options import connect
from host_tools.link.whereabouts import UNANCHORED, pose_of
from host_tools.narration import narrate
from host_tools.printable import printable
from host_tools.state_text import describe_state


def run(options: Namespace) -> int:
    with connect(options) as client:
        if options.config:
            if (image := client.read_config()) is None:
                raise InputError("the robot has no config yet")
            print(image.decode() if options.json else to_toml(json.loads(image)).rstrip())
            return 0
        status = client.call("status")
        status["pose"] = pose_of(client, status)
    if options.json:
        print(json.dumps(status))
        return 0
    print(*describe_state(status), sep="\n")
    if "pose" in status["percepts"]:
        print(printable(f"pose      {_describe_pose(status['pose'])}"))
    if "battery" in status and "battery" in status["percepts"]:
        level = (status["battery"] or {}).get("level")
        why = status["percepts"]["battery"]["why"] or "no sensor reports it"
        print(printable(f"battery   {f'unknown: {why}' if level is None else f'{level:.0%}'}"))
    if status["digest"]:
        earlier = "an" if status["can_roll_back"] else "no"
        print(
            f"config    {status['digest']} at {status['rate']:g} Hz,"
            f" with {earlier} earlier one to go back to"
        )
    if status.get("origin"):
        print(f"origin    {status['origin']}: points in the robot's own words count from there")
    if "state" in (drawn := status.get("drawn", {})):
        print(f"map       {narrate(drawn | {'topic': 'map'})}")
    if status["flash"]["phase"] != "idle":
        print(f"flash     {status['flash']['phase']}")
    if status["problem"]:
        print(f"problem   {printable(status['problem'])}")
    if "team" in status:
        print(*map(printable, _describe_team(status["team"])), sep="\n")
    print(f"link      {status['dropped']} messages dropped, {status['bad_frames']} bad frames")
    return 0


def _describe_team(team: Mapping[str, Any]) -> Iterator[str]:
    yield f"team      robot {team['id']}, hearing {', '.join(map(str, team['alive'])) or 'nobody'}"
    if radio := team.get("radio"):
        counts = {"sent": 0, "heard": 0} | dict(sorted(radio["counts"].items()))
        yield "radio     " + ", ".join(f"{n} {w.replace('_', ' ')}" for w, n in counts.items())
        if radio["problem"]:
            yield f"problem   {radio['problem']}"
    if team.get("unsound"):
        yield f"ignored   {team['unsound']} from teammates, the last because {team['why']}"


def _describe_pose(pose: Mapping[str, Any]) -> str:
    if pose["why"]:
        return f"unknown: {pose['why']}"
    text = f"x {pose['x']:.2f}  y {pose['y']:.2f}  theta {pose['theta']:.2f}"
    if (uncertainty := pose["uncertainty"] or 0) > UNANCHORED:
        return f"{text}, from where it was switched on"
    return f"{text}, give or take {uncertainty:.2f} m"
