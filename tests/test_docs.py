"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from contextlib import closing, suppress

import pytest

from firmware.linux.machine import LinuxMachine
from firmware.linux.transports import PseudoTerminal, link_to_terminal
from host_tools import simulate
from host_tools.cli import parse
from host_tools.config.robot import load_robot
from host_tools.files import find
from tests.conftest import ROOT
from tests.missions import write_scenario
from tests.processes import eventually
from tests.reader import Reader


def examples(page, language):
    found = re.findall(rf"(?s)```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"))
    assert found
    return found


def test_the_scenario_passes(tmp_path):
    (tmp_path / "s.toml").write_text(examples("docs/scenarios.md", "toml")[0])
    assert simulate(tmp_path / "s.toml")["passed"]


def test_the_behaviors_do_their_jobs(outbid, tmp_path):
    outbid("init", tmp_path)
    (tmp_path / "behaviors.py").write_text("\n".join(examples("docs/behaviors.md", "python")))
    block = {"at": [1, 1], "radius": 0.04, "color": "red", "portable": True}
    world = {"size": [6, 6], "start": [2.7, 0, 0], "objects": [block]}
    goals = [{"do": "back_off"}, {"do": "tidy", "after": "back_off"}]
    summary = simulate(write_scenario(tmp_path, robot="robot.toml", world=world, goals=goals))
    assert summary["passed"]
    assert summary["pose"][:2] == pytest.approx([-1, 0], abs=0.2)


def test_the_allocator_example_holds():
    exec(examples("docs/sensing.md", "python")[0], {})


def test_links_lead_to_files_and_headings():
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        for name, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
            target = page.parent / (name or page.name)
            assert target.exists(), (page, name)
            titles = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8")) if anchor else [""]
            slugs = [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
            assert anchor in slugs, (page, name, anchor)


@pytest.fixture
def reader(tmp_path, monkeypatch, outbid):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("OUTBID_KEY", raising=False)
    with closing(Reader(outbid, monkeypatch)) as reader:
        yield reader


def text_of(page):
    return (ROOT / "docs" / page).read_text("utf-8")


def test_the_index_names_every_page():
    index = text_of("README.md")
    for page in set(ROOT.glob("docs/**/*.md")) - {ROOT / "docs/README.md"}:
        name = page.relative_to(ROOT / "docs").as_posix()
        assert re.search(rf"[( ]{re.escape(name)}", index), name


def test_every_command_in_the_guides_is_one_that_outbid_takes(monkeypatch):
    monkeypatch.setenv("OUTBID_PORT", "unopened")
    pages = [ROOT / "README.md", ROOT / "docs/tutorial.md", *ROOT.glob("docs/guides/*.md")]
    text = "".join(page.read_text("utf-8") for page in pages)
    commands = set(re.findall(r"(?m)(?:^|`|&& )outbid ([^`\n]+)", text))
    # These are not whole commands, but words of a sentence or of the robot's.
    for command in commands - {"for", "flash", "goal add"}:
        parse(shlex.split(command))


def test_the_reasons_for_stopping_are_in_the_robots_words():
    files = [*ROOT.glob("onboard/**/*.py"), *ROOT.glob("host_tools/link/*.py")]
    source = "".join(file.read_text("utf-8") for file in files)
    reasons = re.findall(r"(?m)^\| `(.*?)` \|", text_of("guides/why-it-stopped.md"))
    assert reasons and not [reason for reason in reasons if reason not in source]


def test_the_example_of_the_concepts_works_as_typed(reader):
    reader.follow(text_of("concepts.md"))


@pytest.mark.slow
@pytest.mark.parametrize("page", ["guides/mission.md", "guides/why-it-stopped.md"])
def test_the_guide_works_as_typed(reader, page):
    reader.follow(text_of(page))


@pytest.mark.slow
def test_the_tutorial_works_as_typed(reader, micropython):
    reader.follow(text_of("tutorial.md"))


@pytest.mark.slow
def test_the_pi_guide_works_on_emulated_devices(reader):
    guide, rehearsal = text_of("guides/pi-to-goal.md").split("## Rehearse")
    reader.follow(rehearsal)
    reader.edits = {'"/dev/ttyUSB0"': '"dev/base"', '"/dev/serial0"': '"dev/lidar"'}
    reader.follow(guide)
    assert "cut short" not in reader.told["survey"]


@pytest.mark.slow
def test_the_pico_guide_works_on_micropython(reader, micropython):
    guide, rehearsal = text_of("guides/pico.md").split("## Rehearse")
    reader.follow(rehearsal)
    reader.edits = {"full = 8.4": "full = 8.2"}
    reader.follow(guide)


def test_the_fragments_of_robot_files_and_scenarios_load(outbid, tmp_path):
    rover = find("robot", "rover").read_text()
    start, chart = examples("docs/navigation.md", "toml")[0].split("\n\n")
    robot = (
        f"{start}\n"
        + rover.replace("[map]", chart + "#", 1)
        + examples("docs/navigation.md", "toml")[1]
    )
    camera = '[sensors.{}]\nkind = "camera"\nrate = 9\nrange = 3\nfov = 1\n'
    robot += camera.format("front") + camera.format("mast") + '[percepts.faces]\nkind = "blobs"\n'
    (tmp_path / "robot.toml").write_text(robot + examples("docs/robot.md", "toml")[0])
    assert outbid("check", tmp_path / "robot.toml")[0] == 0


def test_the_remote_bidder_stops_at_the_wall(desk):
    desk.ready()
    desk.physics.x, names = 13.5, {}
    exec(examples("docs/laptop.md", "python")[0], names)
    names["approach_the_wall"]("")
    desk.run(1)
    assert desk.physics.x == pytest.approx(15 - 0.17 - 0.5, abs=0.1)


def test_the_plugin_example_passes(mission):
    exec(examples("docs/testing.md", "python")[0], names := {})
    names["test_sonar_takes_over"](mission)


def test_the_driver_reads_a_port_that_comes_and_goes(tmp_path):
    (tmp_path / "mine.py").write_text(examples("docs/hardware.md", "python")[0])
    (tmp_path / "robot.toml").write_text(
        f"""format = 1\nname = "r"\nrate = 50\ndrivers = ["mine.py"]
        body = {{ radius = 0.1, max_speed = 0.1 }}
        devices.gyro = {{ driver = "text_gyro", port = "{tmp_path}/tty", scale = 2 }}
        sensors.imu = {{ kind = "imu", rate = 50, device = "gyro" }}"""
    )
    machine = LinuxMachine(tmp_path / "state", [tmp_path])
    config = load_robot(tmp_path / "robot.toml").config
    machine.library = machine.user_code.load(config, "flash")
    imu = machine.open_devices(config)[0]["imu"]

    def read():
        terminal.write(b"0.25\n")
        machine.poll_devices()
        with suppress(OSError):
            return imu.read()

    for _ in range(2):
        with (
            closing(PseudoTerminal()) as terminal,
            link_to_terminal(tmp_path / "tty", terminal.path),
        ):
            assert eventually(read) == [0.5]


def test_the_navigation_example_holds():
    exec(examples("docs/navigation.md", "python")[0], {})


@pytest.mark.parametrize("page", ["docs/missions.md", "docs/deciding.md"])
def test_the_mission_examples_hold(tmp_path, page):
    exec(examples(page, "python")[0], {})
    (tmp_path / "s.toml").write_text(examples(page, "toml")[0])
    assert simulate(tmp_path / "s.toml")["passed"]
