import json
import os
import subprocess
from pathlib import Path

import pytest

from host_tools.cli import main
from host_tools.hil.targets import find_program
from onboard.kernels import choose_core
from tests.desk import Desk
from tests.processes import Process
from tests.rig import Rig

pytest_plugins = ["pytester"]
ROOT = Path(__file__).parent.parent
_QUICK = "not slow"


def pytest_configure(config):
    """Whoever picks tests, by file, name, -k or -m, gets them all. Others get the quick ones."""
    is_picked = any(
        (config.invocation_params.dir / a.split("::")[0]).is_file() for a in config.args
    )
    if not (is_picked or config.option.keyword or config.option.markexpr):
        config.option.markexpr = _QUICK


def pytest_terminal_summary(terminalreporter, config):
    if config.option.markexpr == _QUICK:
        terminalreporter.write_line("The slow tests were left out. To run them: pytest -m slow")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("OUTBID_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"OUTBID_NO_SKIPS is set. {report.longrepr[2]}"
    return report


@pytest.fixture(autouse=True, scope="session")
def _state_folder(tmp_path_factory):
    """`flash` notes which file it sent, and must not do so in the real home.

    A developer's own port would send tests to a real robot.
    """
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        patch.delenv("OUTBID_PORT", raising=False)
        yield


@pytest.fixture
def rig():
    return Rig()


@pytest.fixture
def desk(monkeypatch):
    return Desk(monkeypatch)


@pytest.fixture
def virtual(tmp_path):
    """Starts `outbid virtual` processes, and ends them afterward."""
    started = []

    def start(*options, scenario="towle_nearer", state=tmp_path / "state"):
        started.append(Process("host_tools", "virtual", scenario, "--state", state, *options))
        return started[-1]

    yield start
    for process in started:
        process.kill()


@pytest.fixture
def outbid(capsys):
    """Run the command line. Returns its status, standard output and standard error."""

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def c_kernels():
    if choose_core(None) != "c":
        pytest.skip("the C kernels are not built")


@pytest.fixture(params=["c", "python"])
def core(request):
    if request.param == "c":
        request.getfixturevalue("c_kernels")
    return request.param


@pytest.fixture
def public_data():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public test data is not in ../shared/data")
    return folder


@pytest.fixture
def micropython(tmp_path):
    """Call a function of tests/on_board on real MicroPython, with JSON in and out."""
    program = find_program("micropython")
    if program is None:
        pytest.skip("there is no micropython on PATH")

    def call(function, argument, heap_mb=256):
        (tmp_path / "argument.json").write_text(json.dumps(argument))
        code = (
            f"import json; from {function.__module__} import {function.__name__} as f;"
            f"print(json.dumps(f(json.load(open({str(tmp_path / 'argument.json')!r})))))"
        )
        done = subprocess.run(
            [program, "-X", f"heapsize={heap_mb}m", "-c", code],
            env={"MICROPYPATH": str(ROOT)},
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return json.loads(done.stdout)

    return call
