"""outbid emulate"""

import signal
from argparse import Namespace
from contextlib import closing, suppress

from firmware.linux.transports import HAS_TERMINALS
from host_tools.config.scenario import load_scenario
from host_tools.emulators.terminals import Terminals
from host_tools.files import InputError, at


def run(options: Namespace) -> int:
    if not HAS_TERMINALS:
        raise InputError("emulate needs Linux or macOS. Here, try outbid sim --drivers")
    scenario = load_scenario(options.scenario)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with closing(Terminals(scenario, options.dir)) as terminals, suppress(KeyboardInterrupt):
        try:
            options.dir.mkdir(parents=True, exist_ok=True)
            terminals.step()
        except OSError as error:
            raise at(options.dir, None, f"cannot be written: {error}") from error
        print(*(options.dir / name for name in scenario.config["devices"]), sep="\n", flush=True)
        while True:
            terminals.step()
    return 0
