"""A plan as the robot gets it, and as people read it."""

from collections.abc import Iterator, Mapping
from typing import Any

from host_tools.planning.beliefs import said
from host_tools.planning.domain import Domain, Tree
from host_tools.planning.search import shown


def flattened(domain: Domain, plan: Tree) -> dict[str, Any]:
    """A flat list, since a board cannot parse deep nesting. See onboard/missions/plan.py."""
    nodes: list[dict[str, Any]] = []

    def add(tree: Tree, back: int | None) -> int | str:
        if tree.action is None:
            return "done" if tree.success else "fail"
        action, index = domain.actions[tree.action], len(nodes)
        nodes.append({"action": tree.action, "back": back, "branches": []})
        if len(tree.branches) > 1:
            back = index
        elif back is not None:
            # The other branches were planned for the facts as the look left them.
            changed = set(action.sets).union(*(outcome.sets for outcome in action.outcomes))
            if not changed <= domain.actions[nodes[back]["action"]].sets.keys():
                back = None
        for report, rest in tree.branches:
            seen = {
                domain.facts[i]: value for i, value in zip(action.observes, report, strict=True)
            }
            nodes[index]["branches"].append({"seen": seen, "next": add(rest, back)})
        return index

    first = add(plan, None)
    degrees = {"success": float(plan.success), "failure": float(plan.failure)}
    return {"first": first, "nodes": nodes, **degrees}


def methods_of(plan: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Each way of doing each action, as the step that the robot makes of it."""
    for action in plan["actions"]:
        for i, steps in enumerate([action["steps"], *([step] for step in action["fallbacks"])]):
            name = f"{action['name']} {i + 1}" if i else action["name"]
            yield {"name": name, "do": ["sequence"], "arguments": {"steps": steps}}


def report_text(seen: Mapping[str, object]) -> str:
    return " and ".join(said(fact, seen[fact]) for fact in sorted(seen))


def describe(name: str, plan: Mapping[str, Any]) -> list[str]:
    found = plan["found"]

    def lines(at: int | str, indent: str, can_return: bool) -> Iterator[str]:
        if isinstance(at, str):
            yield indent + at
            return
        node = found["nodes"][at]
        note = "  (no way back from here)" if can_return and node["back"] is None else ""
        yield indent + plan["actions"][node["action"]]["name"] + note
        for branch in node["branches"]:
            if len(node["branches"]) > 1:
                yield f"{indent}if {report_text(branch['seen'])}:"
                yield from lines(branch["next"], indent + "    ", True)
            else:
                yield from lines(branch["next"], indent, node["back"] is not None)

    success, failure = found["success"], found["failure"]
    chance = f"succeeds with probability {shown(success)}"
    if plan["degrees"] == "possibility":
        chance = (
            f"success has possibility {success:g} and failure {failure:g},"
            f" so success has necessity {1 - failure:g}"
        )
    return [f"{name}: {chance}", *lines(found["first"], "    ", False)]
