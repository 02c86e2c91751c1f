"""The shape of `onboard`: each part imports only from the floors below it."""

import ast
import graphlib
import re
import sys
from types import SimpleNamespace

import pytest

from onboard import catalog
from onboard.capability import Capability
from tests.conftest import ROOT

FLOORS = [
    {"config", "parameters", "geometry", "events", "tracebacks", "snapshot", "kernels", "c_kernel"},
    {"sensing", "percepts"},
    {"behavior", "robot", "__init__"},
    {"arbitration"},
    {"capability", "preloads", "gate", "controller", "loop"},
    {
        "behaviors",
        "navigation",
        "formulas",
        "missions",
        "monitors",
        "advice",
        "objects",
        "remote",
        "people",
        "catalog",
        "zones",
        "team",
        "docking",
    },
    {"link", "service"},
]
FILES = sorted((ROOT / "onboard").rglob("*.py"))


def part_of(path):
    return path.relative_to(ROOT / "onboard").parts[0].removesuffix(".py")


def imports():
    """Every one, those inside functions and for the type checker too."""
    graph = {part_of(path): set() for path in FILES}
    for path in FILES:
        for node in ast.walk(ast.parse(path.read_text())):
            modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            if isinstance(node, ast.ImportFrom):
                assert not node.level, path
                modules = [f"{node.module}.{alias.name}" for alias in node.names]
            parts = {m.split(".")[1] for m in modules if m.startswith("onboard.")}
            graph[part_of(path)] |= {p if p in graph else "__init__" for p in parts}
    return {part: needed - {part} for part, needed in graph.items()}


def test_there_is_no_circle_and_nothing_imports_from_a_higher_floor():
    graph, floor = imports(), {part: i for i, parts in enumerate(FLOORS) for part in parts}
    graphlib.TopologicalSorter(graph).prepare()
    assert graph.keys() == floor.keys()
    assert [(a, b) for a in graph for b in graph[a] if floor[b] > floor[a]] == []


def test_the_controller_and_the_service_import_no_capability():
    graph = imports()
    assert (graph["controller"] | graph["service"] | graph["link"]) & FLOORS[5] == {"catalog"}


def private_uses(path):
    tree = ast.parse(path.read_text())
    own = {node.name for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)}
    outside = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            is_own = ast.unparse(node.value) in ("self", "super()")
            (own.add if is_own else outside.append)(node.attr)
        elif isinstance(node, ast.AnnAssign):
            own.add(ast.unparse(node.target))
        elif isinstance(node, ast.ImportFrom):
            outside += [alias.name for alias in node.names]
    return [f"{path.name}: {n}" for n in outside if re.match("_[a-zA-Z]", n) and n not in own]


def test_few_places_reach_for_another_files_private_names():
    others = [p for name in ("firmware", "host_tools") for p in (ROOT / name).rglob("*.py")]
    uses = [use for path in FILES + others for use in private_uses(path)]
    assert len(uses) <= 10, uses


def test_the_manuals_capability_attaches_by_one_row_of_the_catalog(desk, monkeypatch):
    page = (ROOT / "docs/architecture.md").read_text()
    code, row = re.findall(r"(?s)```python\n(.*?)```", page)
    exec(code, names := {})
    assert issubclass(names["Odometer"], Capability)
    monkeypatch.setitem(sys.modules, "onboard.odometer.odometer", SimpleNamespace(**names))
    monkeypatch.setattr(catalog, "CAPABILITIES", (*catalog.CAPABILITIES, eval(row)))
    link = desk.ready()
    assert "metres" not in link.call("status")
    desk.flash(link, odometer={"metres": 0})
    link.call("add", goal={"do": "go_to", "arguments": {"at": [1, 0]}})
    desk.run(6)
    desk.flash(link, "next", odometer={"metres": 0})
    assert link.call("status")["metres"] == pytest.approx(desk.physics.distance, abs=0.05)
    link.call("zero")
    assert link.call("status")["metres"] == 0


def test_every_name_that_the_reference_promises_imports():
    table = (ROOT / "docs/reference.md").read_text().split("## Library")[1]
    found = 0
    for cell in re.findall(r"(?m)^\| (`.*?) \|", table):
        for group in cell.split(";"):
            words = re.findall(r"`([\w.]+)[`(]", group)
            paths = [f"{words[0]}.{word}" for word in words[1:]] if "`:" in group else words
            for path in paths:
                exec("from {} import {}".format(*path.rsplit(".", 1)))
                found += 1
    assert found >= 28
