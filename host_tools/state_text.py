"""Turns the robot's state message into lines."""

from collections.abc import Mapping
from typing import Any

from host_tools.printable import printable


def bid_text(bid: Mapping[str, Any]) -> str:
    terms = ", ".join(f"{name} {score:.2f}" for name, score in bid["terms"].items())
    text = f"{bid['goal']} [{terms}]" if terms else str(bid["goal"])
    return f"beats {text} by {bid['lost_by']}" if "lost_by" in bid else text


def timing_text(state: Mapping[str, Any]) -> str:
    took = f"tick {state['tick_us'] / 1000:.2f} ms, worst {state['worst_tick_us'] / 1000:.2f} ms"
    return f"{took}, {state['overruns']} overruns"


def describe_state(state: Mapping[str, Any]) -> list[str]:
    """Everything that a state message knows, the most urgent first."""
    lines = [
        f"robot     {state['name'] or 'waiting for a config'},"
        f" up {state.get('up_ms', state['ms']) / 1000:.0f} s; {timing_text(state)}"
    ]
    if state["stopped"]:
        lines.append(f"STOPPED   {state['emergency']}")
    if "motor" in state["mutexes"]:
        limit = f", held back by the gate: {state['gate']}" if state["gate"] else ""
        lines.append(f"drive     {state['speed']:+.2f} m/s  {state['turn']:+.2f} rad/s{limit}")
    lines += [f"FAILED    {name}: {fault}" for name, fault in sorted(state["faults"].items())]
    for name, mutex in sorted(
        state["mutexes"].items(), key=lambda item: (item[0] != "motor", item[0])
    ):
        bids = [bid_text(bid) for bid in mutex["bids"]] if mutex["owner"] else ["free"]
        lines += [f"{'' if i else name:9} {text}" for i, text in enumerate(bids)]
    for name, percept in sorted(state["percepts"].items()):
        if percept["sensors"] or percept["why"]:
            lines.append(f"percept   {name}: {percept['why'] or ' + '.join(percept['sensors'])}")
        if values := percept.get("values"):
            lines.append("          " + ", ".join(f"{k} {v}" for k, v in sorted(values.items())))
    for goal in state["goals"]:
        why = (
            goal["why"]
            if goal["state"] == "pending"
            else ": ".join(filter(None, [goal["state"], goal["why"]]))
        )
        lines.append(f"goal      {goal['name']}: {why}")
    if state["goals_left_out"]:
        lines.append(f"          and {state['goals_left_out']} more: see outbid goal list")
    return [printable(line) for line in lines]
