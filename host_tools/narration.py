"""Turns the controller's events into sentences."""

from collections.abc import Mapping
from typing import Any


def printable(text: str) -> str:
    """Text from a user's file or behavior, with nothing in it that a terminal would obey."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def is_notable(event: Mapping[str, Any]) -> bool:
    """Whether it belongs in the short account of a run."""
    if event["topic"] == "goal":
        return "/" not in event["goal"] and event["state"] != "pending"
    if event["topic"] == "percept":
        return bool(event["sensors"] or event["reason"])
    return event["topic"] in ("sensor", "emergency", "set_aside", "order")


def narrate(event: Mapping[str, Any]) -> str:
    return printable(_sentence(event))


def _sentence(event: Mapping[str, Any]) -> str:
    because = f": {event['reason']}" if event.get("reason") else ""
    match event:
        case {"topic": "goal", "state": "pending"}:
            return f"{event['goal']} is posted"
        case {"topic": "goal"}:
            return f"{event['goal']} {'is done' if event['state'] == 'done' else 'failed'}{because}"
        case {"topic": "mutex", "goal": None}:
            return f"{event['mutex']} is free"
        case {"topic": "mutex"}:
            beaten = ", ".join(f"{name} ({rule})" for name, rule in event["beat"])
            return f"{event['mutex']} goes to {event['goal']}" + (beaten and f", ahead of {beaten}")
        case {"topic": "start"}:
            return f"{event['goal']} starts {event['behavior']}"
        case {"topic": "stop"}:
            return f"{event['goal']} stops {event['behavior']}{because}"
        case {"topic": "waiting"}:
            return f"{event['goal']} is not bidding{because}"
        case {"topic": "set_aside"}:
            return f"{event['goal']} sets a behavior aside{because}"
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
        case {"topic": "order"}:
            return f"the order to {event['verb']} was refused: {event['refused']}"
    return ", ".join(f"{key} {value}" for key, value in event.items() if key != "ms")
