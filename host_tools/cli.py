"""The `outbid` command."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from host_tools.files import InputError
from host_tools.narration import printable

BAD_INPUT = 2


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="outbid",
        description="Check, simulate and explain a robot's missions. Try: outbid demo",
        epilog="Exit status: 0 success, 1 the mission failed, 2 bad input.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"outbid {version('outbid')}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, module: str, summary: str) -> argparse.ArgumentParser:
        # An abbreviation that works today would break when a like-named flag is added.
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.set_defaults(module=module)
        return sub

    demo = command("demo", "sim", "run the showcase mission and write a report")
    demo.set_defaults(scenario=None)
    init = command("init", "init", "write a starter robot, scenario, behavior and test")
    init.add_argument("folder", metavar="DIR", type=Path)
    check = command("check", "check", "validate robot and scenario files")
    check.add_argument("files", metavar="FILE", nargs="+", help="a path, or a shipped name")
    sim = command("sim", "sim", "run a scenario in the simulator")
    sim.add_argument("scenario", metavar="SCENARIO", help="a path, or a shipped name")
    for sub, report in ((demo, Path("outbid-demo.html")), (sim, None)):
        sub.add_argument("--json", action="store_true", help="print only a JSON summary")
        sub.add_argument("--verbose", action="store_true", help="tell of every decision")
        sub.add_argument(
            "--trace", metavar="CSV", type=Path, help="write the true pose at every tick"
        )
        sub.add_argument(
            "--report", metavar="HTML", type=Path, default=report, help="write a report"
        )
        sub.add_argument("--seed", metavar="N", type=int, help="in place of the scenario's seed")
        sub.add_argument("--core", choices=["c", "python"], help="the C kernels, or their twins")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    for stream in (sys.stdout, sys.stderr):  # A name must not crash a terminal that cannot show it.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        status: int = importlib.import_module(f"host_tools.commands.{options.module}").run(options)
        sys.stdout.flush()
    except InputError as error:
        print(printable(str(error)), file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # Whoever was reading, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return status
