"""outbid hil"""

import json
import sys
import time
from argparse import Namespace
from contextlib import ExitStack, redirect_stdout
from typing import Any
from xml.etree import ElementTree

from host_tools.commands.sim import fly, print_summary
from host_tools.config.scenario import Scenario, load_scenario
from host_tools.files import InputError
from host_tools.hil.mission import on_device
from host_tools.hil.targets import local_target
from host_tools.link.options import connect
from host_tools.link.port import LinkError
from host_tools.outputs import refuse_overlap, writing
from host_tools.printable import printable


def run(options: Namespace) -> int:
    if (options.port is None) == (options.target is None):
        raise InputError("hil needs either --port or --target, and not both")
    if len(options.scenarios) > 1 and (options.trace or options.report or options.record):
        raise InputError("--trace, --report and --record take one scenario at a time")
    with redirect_stdout(sys.stderr):
        scenarios = [load_scenario(name) for name in options.scenarios]
    outputs = [options.junit, options.trace, options.report, options.record]
    refuse_overlap(outputs, [file for scenario in scenarios for file in scenario.files])
    suite = ElementTree.Element("testsuite", name="outbid hil")
    with ExitStack() as stack:
        junit = stack.enter_context(writing(options.junit)) if options.junit else None
        trouble = None
        for scenario in scenarios:
            began = time.monotonic()
            case = ElementTree.SubElement(
                suite, "testcase", classname="outbid.hil", name=printable(scenario.path.stem)
            )
            try:
                _note(case, _fly(scenario, options))
            except (LinkError, InputError) as error:
                ElementTree.SubElement(case, "error", message=printable(str(trouble := error)))
                break
            finally:
                case.set("time", f"{time.monotonic() - began:.3f}")
        counts = {"tests": "testcase", "failures": "*/failure", "errors": "*/error"}
        suite.attrib |= {key: str(len(suite.findall(path))) for key, path in counts.items()}
        if junit:
            ElementTree.indent(suite)
            junit.write(ElementTree.tostring(suite, "unicode") + "\n")
    if trouble:
        raise trouble
    return 1 if suite.findall("*/failure") else 0


def _fly(scenario: Scenario, options: Namespace) -> dict[str, Any]:
    link = local_target(options.target, scenario) if options.target else connect(options)
    if not options.json:
        print(printable(f"== {scenario.path.stem}, on {options.target or options.port}"))
    with (
        redirect_stdout(sys.stderr if options.json else sys.stdout),
        link as client,
        on_device(scenario, options.seed, client, options.real_time, not options.target) as mission,
    ):
        summary = fly(mission, options) | {"scenario": scenario.path.stem}
    if options.json:
        print(json.dumps(summary), flush=True)
    else:
        print_summary(summary)
        free = f", {summary['free_memory']} bytes free" if summary["free_memory"] else ""
        print(
            "tick {tick_us} us, {worst_tick_us} us at worst, {overruns} overruns".format_map(
                summary
            )
            + free
            + "\n"
        )
    return summary


def _note(case: ElementTree.Element, summary: dict[str, Any]) -> None:
    if not summary["passed"]:
        ElementTree.SubElement(case, "failure", message=printable("; ".join(summary["complaints"])))
    ElementTree.SubElement(case, "system-out").text = json.dumps(summary)
