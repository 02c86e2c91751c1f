"""outbid virtual"""

import sys
from argparse import Namespace
from contextlib import ExitStack, redirect_stdout

from firmware.linux.main import open_service, serve
from firmware.linux.transports import PseudoTerminal
from host_tools.config.scenario import load_scenario
from host_tools.files import InputError
from host_tools.link.flash import image_of
from host_tools.sim.virtual import VirtualMachine
from onboard.slots import Slots


def run(options: Namespace) -> int:
    stdout = sys.stdout
    with ExitStack() as stack:
        stack.enter_context(redirect_stdout(sys.stderr))  # The port must be the first line.
        scenario = load_scenario(options.scenario)
        try:
            machine = VirtualMachine(scenario, options.state, options.behaviors)
            slots = Slots(machine.storage)
            if not any(slot.generation or slot.problem for slot in slots.both):
                for _ in slots.save(image_of(scenario.config | {"start": None})):
                    pass
            service, url = stack.enter_context(
                open_service(machine, options, scenario.config["start"])
            )
            service.server.attach(terminal := PseudoTerminal())
            link = options.state / "port"  # This name stays the same from run to run.
            link.unlink(missing_ok=True)
            link.symlink_to(terminal.mortal_path)
            stack.callback(link.unlink, missing_ok=True)
        except (ValueError, OSError) as error:
            raise InputError(str(error)) from error
        service.add_chore(machine.play_orders(service))
        print(*filter(None, [terminal.path, url]), sep="\n", file=stdout, flush=True)
        print(service.problem or f"Try: outbid tail --live --port {terminal.path}", flush=True)
        serve(service)
    return 0
