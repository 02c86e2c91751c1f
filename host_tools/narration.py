"""Turns the controller's events into sentences."""

from collections.abc import Mapping, Sequence
from typing import Any

from firmware.error_log import traceback_lines
from host_tools.clock import shown
from host_tools.planning.nodes import report_text
from host_tools.printable import printable
from host_tools.state_text import bid_text, timing_text


def is_notable(event: Mapping[str, Any]) -> bool:
    """Whether it belongs in the short account of a run."""
    if event["topic"] == "goal":
        return bool(
            event["state"] == "failed" or (event["state"] == "done" and "/" not in event["goal"])
        )
    if event["topic"] == "plan":
        return bool(event["again"])
    if event["topic"] == "percept":
        return bool(event["sensors"] or event["reason"])
    if event["topic"] == "monitor":
        return bool(event["state"] == "violated")
    return event["topic"] not in ("mutex", "start", "stop", "waiting", "gate", "dropped", "link")


def narrate(event: Mapping[str, Any], is_local: bool = False) -> str:
    """One line, or for an error its traceback. `is_local`: the files are this computer's."""
    if event["topic"] == "raised":
        return "\n".join(map(printable, traceback_lines(event, is_local)))
    return printable(_sentence(event))


def _sentence(event: Mapping[str, Any]) -> str:
    because = f": {event['reason']}" if event.get("reason") else ""
    for subject in (_of_goals, _of_body, _of_travel, _of_missions, _of_service):
        if (sentence := subject(event, because)) is not None:
            return sentence
    return ", ".join(f"{key} {value}" for key, value in event.items() if key != "ms")


def _of_goals(event: Mapping[str, Any], because: str) -> str | None:
    match event:
        case {"topic": "goal", "state": "pending"}:
            return f"{event['goal']} is posted"
        case {"topic": "goal"}:
            return f"{event['goal']} {'is done' if event['state'] == 'done' else 'failed'}{because}"
        case {"topic": "mutex", "goal": None}:
            return f"{event['mutex']} is free"
        case {"topic": "mutex"}:
            return f"{event['mutex']} goes to " + "; ".join(map(bid_text, event["bids"]))
        case {"topic": "start"}:
            return f"{event['goal']} starts {event['behavior']}"
        case {"topic": "stop"}:
            return f"{event['goal']} stops {event['behavior']}{because}"
        case {"topic": "waiting"}:
            return f"{event['goal']} is not bidding{because}"
        case {"topic": "set_aside"}:
            return f"{event['goal']} sets a behavior aside{because}"
        case {"topic": "order"}:
            return f"the order to {event['verb']} was refused: {event['refused']}"
        case {"topic": "judge"}:
            return f"{event['goal']} failed{because}"
        case {"topic": "advice", "state": "given"}:
            pulls = sorted(event["influence"].items(), key=lambda pull: (-pull[1], pull[0]))
            return f"{event['goal']} advises: " + ", ".join(f"{name} {i:+g}" for name, i in pulls)
        case {"topic": "advice", "state": "ignored"}:
            return f"{event['by']} takes no advice from {event['goal']}{because}"
        case {"topic": "advice"}:
            return f"{event['goal']} no longer advises"
        case {"topic": "chronicle"}:
            holds = "holds" if event["holds"] else "no longer holds"
            return f"the chronicle {event['chronicle']} {holds}"
    return None


def _of_body(event: Mapping[str, Any], because: str) -> str | None:
    match event:
        case {"topic": "sensor", "fault": None}:
            return f"{event['sensor']} is back after probation"
        case {"topic": "sensor"}:
            return f"{event['sensor']} failed: {event['fault']}"
        case {"topic": "percept", "sensors": []}:
            return event["reason"] or f"{event['percept']} is no longer needed"
        case {"topic": "percept"}:
            return f"{event['percept']} is served by {' + '.join(event['sensors'])}"
        case {"topic": "gate"}:
            return (
                f"the gate limits speed: {event['limit']}" if event["limit"] else "the gate is open"
            )
        case {"topic": "emergency"}:
            return f"emergency stop{because}" if event["stopped"] else str(event["reason"])
        case {"topic": "anchor"}:
            place = f" at {_point(event['at'])}" if event["at"] else ""
            return f"{event['object']} is {event['state']}{place}"
    return None


def _of_travel(event: Mapping[str, Any], because: str) -> str | None:
    match event:
        case {"topic": "plan"}:
            place = _point(event["to"])
            way = "there is no way" if event["length"] is None else f"it is {event['length']:.1f} m"
            return f"{'replanned' if event['again'] else 'planned'}: {way} to {place}"
        case {"topic": "task"}:
            place = _point(event["place"])
            said = {
                "won": "wins",
                "done": "has visited",
                "returned": "hands back",
                "displaced": "gives up",
                "lapsed": "loses",
                "waiting": "waits over",
            }
            verb = said.get(event["state"], f"has {event['state']}")
            return f"robot {event['robot']} {verb} {place}: {event['why']}"
        case {"topic": "zone"}:
            return f"the robot {'is in a' if event['inside'] else 'has left the'} keep-out zone"
        case {"topic": "way", "state": "giving"}:
            whom = "one that it does not hear" if event["to"] is None else f"robot {event['to']}"
            return f"it gives way to {whom}"
        case {"topic": "way"}:
            place = f" at {_point(event['at'])}" if event["at"] else ""
            said = {
                "blocked": f"is blocked{place}, and waits up to {event.get('wait', 0):g} s",
                "clear": "has a way again, and goes on",
                "none": "has no way on the map",
                "skipped": f"skips the point{place}, which it cannot reach",
            }
            return f"{event['goal']} {said.get(event['state'], event['state'])}"
        case {"topic": "map", "state": "aside"}:
            return f"the drawn map is set aside{because}. `outbid map OUT.yaml --aside` saves it"
        case {"topic": "map", "state": "damaged"}:
            return f"the drawn map is damaged, so the robot starts a new one{because}"
        case {"topic": "map"}:
            return f"the drawn map is {event['state']}{because}"
        case {"topic": "lost"}:
            return f"the robot is lost{because}" if because else "the robot knows where it is again"
        case {"topic": "pose", "x": None}:
            return "not known"
        case {"topic": "pose"}:
            return "x {x:.2f}  y {y:.2f}  theta {theta:.2f}".format_map(event)
    return None


def _of_missions(event: Mapping[str, Any], because: str) -> str | None:
    match event:
        case {"topic": "step"}:
            return f"{event['goal']} begins"
        case {"topic": "monitor", "state": "overdue"}:
            return f"the monitor {event['monitor']} is waiting: {event['formula']}"
        case {"topic": "monitor"}:
            return f"the monitor {event['monitor']} is {event['state']}: {event['formula']}"
        case {"topic": "module", "state": "reported"}:
            return f"{event['module']} reports {event['report']}; now {_listed(event['belief'])}"
        case {"topic": "module", "state": "granted"}:
            return f"{event['module']} gets its sensors; value for cost: {_listed(event['values'])}"
        case {"topic": "module"}:
            return f"{event['module']} is {event['state']}{because}"
        case {"topic": "decision"}:
            return f"{event['goal']} decides on {event['action']}: {_listed(event['utilities'])}"
        case {"topic": "method"}:
            record = ", ".join(f"{m} {won:g} of {n:g}" for m, (won, n) in event["record"].items())
            context = f" in the context ({event['context']})" if event["context"] else ""
            if "costs" in event:
                costs = (
                    f"{m} {a:.1f} s here, {b:.1f} s in all" for m, (a, b) in event["costs"].items()
                )
                record = "; ".join(costs) + ("" if event["settled"] else " (or more)")
            return f"{event['goal']} chooses {event['method']}{context}: {record or 'no record'}"
        case {"topic": "branch", "state": "seen"}:
            return f"{event['goal']} observes with {event['action']}: {report_text(event['seen'])}"
        case {"topic": "branch"}:
            verb = "goes back to" if event["state"] == "back" else "tries another way to"
            return f"{event['goal']} {verb} {event['action']}{because}"
        case {"topic": "ration", "state": "homeward"}:
            score = f"{event['finished']} done and {event['earned']:g} earned"
            ratios = f"True over stated: {_listed(event['ratios'])}"
            return f"{event['goal']} turns for its dock with {score}{because}. {ratios}"
        case {"topic": "ration"}:
            verb = {
                "chosen": "picks",
                "cheaper": "saves on",
                "skipped": "skips",
                "cut": "cuts short",
                "done": "has done",
                "failed": "has failed at",
            }.get(event["state"], event["state"])
            way = f" ({event['way']})" if event["way"] else ""
            return f"{event['goal']} {verb} {event['task']}{way}{because}"
    return None


def _of_service(event: Mapping[str, Any], because: str) -> str | None:
    match event:
        case {"topic": "flash"}:
            return f"config {event['digest']}: {event['outcome'] or event['phase']}{because}"
        case {"topic": "storage"}:
            return f"{event.get('what', 'the emergency stop')} could not be stored{because}"
        case {"topic": "gap"}:
            return str(event["reason"])
        case {"topic": "config"} if "clock" in event:
            return f"the config is {event['config'].get('name') or 'not there yet'}"
        case {"topic": "dropped"}:
            return f"{event['count']} messages were dropped"
        case {"topic": "link"}:
            return {"lost": f"no link{because}", "back": "the link is back"}.get(
                event["state"], "the robot has restarted"
            )
        case {"topic": "state"}:
            owners = [f"{name}: {m['owner']}" for name, m in event["mutexes"].items() if m["owner"]]
            doing = "STOPPED" if event["stopped"] else ", ".join(owners) or "idle"
            return f"({doing}; {timing_text(event)})"
    return None


def _listed(numbers: Mapping[str, float]) -> str:
    ranking = sorted(numbers, key=lambda name: (-numbers[name], name))
    return ", ".join(f"{name} {numbers[name]:.3g}" for name in ranking)


def stamp(event: Mapping[str, Any]) -> str:
    if "clock" in event:
        return shown(event["clock"], "%Y-%m-%d %H:%M:%S.%f")[:-4] + "  "
    return f"{event['ms'] / 1000:7.2f} s  "


def _point(at: Sequence[float]) -> str:
    """To the millimetre, however far from zero."""
    return "[{:.12g}, {:.12g}]".format(*(round(coordinate, 3) for coordinate in at))
