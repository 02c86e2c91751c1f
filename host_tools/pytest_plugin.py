"""The `mission` fixture: one test runs in simulation, or on a device, by a flag."""

import re
import shutil
import tempfile
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

from host_tools.arguments import TARGETS

if TYPE_CHECKING:
    from host_tools.testing import Run

_OPEN = pytest.StashKey[tuple[ExitStack, list[Path]]]()


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("outbid").addoption
    add("--outbid-port", metavar="P", help="run missions on the device at this port")
    add("--outbid-baud", metavar="N", type=int, default=115200)
    add("--outbid-target", choices=TARGETS, help="or on a local process")
    add("--outbid-real-time", action="store_true", help="on the device's clock, not in lock-step")
    add("--outbid-recordings", metavar="DIR", default="outbid-recordings", help="for failed tests")


@pytest.fixture
def mission(request: pytest.FixtureRequest) -> Iterator[Callable[..., "Run"]]:
    """Call it with a scenario: a shipped name, or a path, which may be from the test's folder."""
    from host_tools.testing import open_run

    option = request.config.option
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        recordings: list[Path] = []
        request.node.stash[_OPEN] = stack, recordings

        def start(scenario: str | PathLike[str], seed: int | None = None) -> "Run":
            stack.close()  # A device runs one test at a time.
            beside = request.path.parent / scenario
            recordings.append(Path(scratch) / f"{len(recordings)}.mcap")
            where = (
                option.outbid_port,
                option.outbid_baud,
                option.outbid_target,
                option.outbid_real_time,
            )
            return stack.enter_context(
                open_run(beside if beside.is_file() else scenario, seed, recordings[-1], *where)
            )

        yield start


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item,
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if report.failed and report.when != "teardown" and _OPEN in item.stash:
        stack, recordings = item.stash[_OPEN]
        stack.close()
        folder = item.config.invocation_params.dir / item.config.option.outbid_recordings
        for i, path in enumerate(filter(Path.exists, recordings)):
            folder.mkdir(parents=True, exist_ok=True)
            name = re.sub(r"[^\w.-]+", "_", item.nodeid)[-150:] + (f"_{i + 1}" if i else "")
            kept = shutil.move(path, folder / f"{name}.mcap")
            report.sections.append(("Outbid recording", f"outbid report {kept}"))
    return report
