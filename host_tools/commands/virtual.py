"""outbid virtual"""

import os
import signal
import sys
from argparse import Namespace
from contextlib import ExitStack, redirect_stdout, suppress
from dataclasses import replace
from typing import IO, Any

from firmware.keys import load_key
from firmware.linux.main import open_service, serve
from firmware.linux.team_post import LinuxPost
from firmware.linux.transports import HAS_TERMINALS, PseudoTerminal, link_to_terminal
from firmware.team_options import files_for_board, membership
from host_tools.config.scenario import Scenario, load_scenario
from host_tools.files import InputError
from host_tools.hil.virtual import serve_micropython
from host_tools.link.code import files_of, with_code
from host_tools.link.flash import image_of
from host_tools.link.port import LinkError
from host_tools.sim.virtual import VirtualMachine
from onboard.service.radio import admit
from onboard.service.slots import Slots


def run(options: Namespace) -> int:
    stdout = sys.stdout
    with ExitStack() as stack:
        stack.enter_context(redirect_stdout(sys.stderr))  # The port must be the first line.
        scenario = _as_member(load_scenario(options.scenario), options.team_id)
        if options.target == "micropython" and (options.listen or options.record):
            raise InputError("a board has only its console: --listen and --record need cpython")
        if options.target == "micropython" and options.accept_code:
            raise InputError(
                "a board gets its code from outbid deploy: --accept-code needs cpython"
            )
        if not HAS_TERMINALS:
            options.listen = options.listen or "127.0.0.1:0"
        try:
            machine = VirtualMachine(
                scenario, options.state, options.behaviors, options.accept_code
            )
            machine.membership = membership(options)
            if "team" in scenario.config:
                admit(dict(scenario.config["team"]), machine.team_post())
            slots = Slots(machine.storage)
            config = scenario.config | {"start": None}
            _install(
                image_of(with_code(config, scenario.robot) if options.accept_code else config),
                slots,
            )
            if machine.storage.read("stopped", 0, 1):
                print("It was stopped when it last ran, and waits for outbid resume.")
            if options.target == "micropython":
                _on_micropython(scenario, options, stack, stdout)
                return 0
            service, url = stack.enter_context(
                open_service(machine, options, scenario.config["start"])
            )
            if HAS_TERMINALS:
                service.server.attach(terminal := PseudoTerminal())
                _announce(terminal.path, url, options, stack, stdout)
            else:
                print(url, file=stdout, flush=True)
                print(f"Try: outbid tail --port {url}", flush=True)
        except LinkError:
            raise
        except (ValueError, OSError) as error:
            raise InputError(str(error)) from error
        if service.problem:
            print(service.problem)
        service.add_chore(machine.play_orders(service))
        serve(service)
    return 0


def _as_member(scenario: Scenario, own_id: int | None) -> Scenario:
    """One robot of a team, alone in its world, at the start that the scenario gives its id."""
    team = scenario.robot.config.get("team", {})
    if not {"peers", "port"} & team.keys():
        if own_id is not None:
            raise InputError('--team-id needs a [team] with "peers" or "port" in the robot file')
        if "team" in scenario.config:
            print('It has no teammates: the robot file has no [team] with "peers" or "port".')
    if scenario.team is None or not team:
        return scenario
    own_id = team["id"] if own_id is None else own_id
    if own_id >= len(scenario.team.starts):
        raise InputError(f'"starts" in {scenario.path} has none for robot {own_id}. Add one')
    start, config = scenario.team.starts[own_id], scenario.config
    changed: Any = {**config, "team": team, "start": config["start"] and start}
    return replace(scenario, config=changed, world=replace(scenario.world, start=start))


def _install(image: bytes, slots: Slots) -> None:
    if not any(slot.generation or slot.problem for slot in slots.both):
        for _ in slots.save(image):
            pass
    for slot in slots.newest_first()[:1]:
        if slot.read(0, slot.length) != image:
            print(
                "It runs its stored config, which is not the scenario's. Flash it to change that."
            )


def _announce(
    port: str, url: str | None, options: Namespace, stack: ExitStack, stdout: IO[str]
) -> None:
    stack.enter_context(link_to_terminal(options.state / "port", port))
    print(*filter(None, [port, url]), sep="\n", file=stdout, flush=True)
    print(f"Try: outbid tail --live --port {port}", flush=True)


def _on_micropython(
    scenario: Scenario, options: Namespace, stack: ExitStack, stdout: IO[str]
) -> None:
    for name, content in {"key": load_key(options.key_file), **files_for_board(options)}.items():
        path = options.state / name  # Where a board keeps it.
        path.unlink(missing_ok=True)
        if content:
            with open(os.open(path, os.O_WRONLY | os.O_CREAT, 0o600), "wb") as file:
                file.write(content)
            stack.callback(path.unlink)
    own = [*scenario.robot.behavior_files, *scenario.robot.driver_files]
    installed = [
        *(path for name, (path, _) in files_of(own).items() if "/" not in name),
        *(f for d in options.behaviors for f in d.glob("*.py")),
    ]
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        serve_micropython(
            scenario,
            options.state,
            installed,
            LinuxPost(*membership(options)),
            lambda port: _announce(port, None, options, stack, stdout),
        )
