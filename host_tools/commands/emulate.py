"""outbid emulate"""

import signal
from argparse import Namespace
from contextlib import closing, suppress

from host_tools.config.scenario import load_scenario
from host_tools.emulators.terminals import Terminals
from host_tools.files import at


def run(options: Namespace) -> int:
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
